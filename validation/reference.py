"""Where the reference data are, and what `bayescrab import` makes of them."""

import os
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

import bayescrab
from bayescrab.inputs import importing

ROOT = Path(__file__).resolve().parent.parent
REFERENCE = Path(os.environ.get("BAYESCRAB_REFERENCE", ROOT.parent / "shared" / "reference"))


MODELS = REFERENCE / "gmacs" / "models"


def _loaded(files: dict[str, str], overrides: dict[str, Any] | None, data: dict[str, pd.DataFrame] | None) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            (Path(folder) / name).write_text(text, "utf-8")
        return bayescrab.load(Path(folder) / "assessment.toml", overrides, data=data)


def imported(file: Path, overrides: dict[str, Any] | None = None, data: dict[str, pd.DataFrame] | None = None) -> Any:
    """What `bayescrab import` makes of a file, loaded without keeping anything on disk."""
    return _loaded(importing.convert(file)[0], overrides, data)


def whole_model(source: Path, overrides: dict[str, Any] | None = None) -> Any:
    """The same for a GMACS model's folder, in the version that it most likely is."""
    return _loaded(importing.whole_model(source)[0][0], overrides, None)
