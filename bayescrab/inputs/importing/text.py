"""Writing the files of an import."""

from typing import Any

import pandas as pd
import tomlkit


def toml(value: Any) -> str:
    return tomlkit.item(value).as_string()


def toml_key(name: str) -> str:
    return tomlkit.key(name).as_string()


def csv(rows: pd.DataFrame) -> str:
    return rows.to_csv(index=False, lineterminator="\n", na_rep="NA", float_format="%.15g")
