"""What a plan team asks for after the base run. Each analysis keeps plain data with the fit, and can describe it."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bayescrab.diagnostics.finding import Finding
    from bayescrab.result import Fit

ANALYSES = ("sensitivity", "retro", "projection")


def describe(fit: "Fit", name: str) -> "Finding":
    return import_module(f"bayescrab.analyses.{name}_section").describe(fit, fit.analyses[name])


def findings(fit: "Fit") -> list["Finding"]:
    return [describe(fit, name) for name in ANALYSES if name in fit.analyses]
