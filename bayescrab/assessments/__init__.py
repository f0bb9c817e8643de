"""Each assessment turns its specification and data into a plain PyMC model, and has a classical point estimate."""

from importlib import import_module
from typing import TYPE_CHECKING

from bayescrab.inputs.errors import InputError, suggest

if TYPE_CHECKING:
    from bayescrab.assessments.base import Specification

MODELS = {"tier4": "Tier4", "csa": "CatchSurvey", "size": "SizeStructured", "tier5": "Tier5"}


def assessment_type(model: object, origin: str) -> type["Specification"]:
    if model is None:
        raise InputError(f'{origin}: model is missing. Add a line such as model = "tier4".')
    if not isinstance(model, str) or model not in MODELS:
        raise InputError(f"{origin}: model cannot be {model!r}. {suggest(str(model), MODELS)}")
    return getattr(import_module(f"bayescrab.assessments.{model}.assessment"), MODELS[model])
