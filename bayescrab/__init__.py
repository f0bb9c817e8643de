"""Bayesian stock assessment of Alaska's crab.

The names in `__all__` are the public interface; modules below this one may change. Each is imported on first use,
so that a command that does not sample does not wait for PyMC.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayescrab.api import calibrate, compare, project, retro, sensitivity
    from bayescrab.fitting import fit, point
    from bayescrab.inputs.errors import InputError
    from bayescrab.loading import load
    from bayescrab.result import Fit, load_fit

__all__ = [
    "Fit",
    "InputError",
    "calibrate",
    "compare",
    "fit",
    "load",
    "load_fit",
    "point",
    "project",
    "retro",
    "sensitivity",
]

_HOMES = {"fit": "fitting", "point": "fitting", "load": "loading", "Fit": "result", "load_fit": "result"}
_HOMES["InputError"] = "inputs.errors"


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("bayescrab")
    if name not in __all__:
        raise AttributeError(f"module 'bayescrab' has no attribute {name!r}")
    return getattr(import_module(f"bayescrab.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
