"""Bayesian stock assessment of Alaska's crab.

The names in `__all__` are the public interface; modules below this one may change. Each is imported on first use,
so that a command that does not sample does not wait for PyMC.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayescrab.api.analyses import calibrate, compare, profile, project, retro, sensitivity
    from bayescrab.api.cache import cache
    from bayescrab.api.fits import Fit, fit, load_fit
    from bayescrab.api.importing import import_model
    from bayescrab.api.point import point
    from bayescrab.api.replay import replay
    from bayescrab.assessments.loading import load
    from bayescrab.inputs.errors import InputError

__all__ = [
    "Fit",
    "InputError",
    "cache",
    "calibrate",
    "compare",
    "fit",
    "import_model",
    "load",
    "load_fit",
    "point",
    "profile",
    "project",
    "replay",
    "retro",
    "sensitivity",
]

_HOMES = dict.fromkeys(["Fit", "fit", "load_fit"], "api.fits")
_HOMES |= {"point": "api.point", "load": "assessments.loading", "InputError": "inputs.errors", "cache": "api.cache"}
_HOMES |= {"import_model": "api.importing", "replay": "api.replay"}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("bayescrab")
    if name not in __all__:
        raise AttributeError(f"module 'bayescrab' has no attribute {name!r}")
    return getattr(import_module(f"bayescrab.{_HOMES.get(name, 'api.analyses')}"), name)


def __dir__() -> list[str]:
    return __all__
