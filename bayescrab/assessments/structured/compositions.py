"""Rows of a composition table as samples, of which each has one part or several joined side by side."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescrab.assessments import observations
from bayescrab.assessments.reading import Remarks
from bayescrab.assessments.structured import series, timing
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.rows import identify, name_series
from bayescrab.assessments.structured.settings import Observation
from bayescrab.inputs.errors import suggest
from bayescrab.inputs.tables import Table


@dataclass(frozen=True)
class Samples:
    rows: pd.DataFrame  # one for each sample; `top` is its last cell
    proportions: np.ndarray  # sample, cell
    parts: pd.DataFrame  # one for each row of the table; `top` is its last bin
    cells: np.ndarray | None  # sample, cell: positions among the parts' bins end to end, if any sample is joined


def _parts(layout: Layout, whole: Table, remarks: Remarks) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Blank bins at the end of a row are pooled into the last one that is filled."""
    table, when = timing.place(layout, "composition", whole, remarks)
    parts = identify(layout, "composition", table, layout.fleets.main_survey).join(when)
    parts = series.with_weight("composition", parts, remarks)
    table, stated = table.keep(table.rows.index.isin(parts.index)), layout.named.composition
    parts = parts.assign(joined=np.array([bool(name) and stated[name].joined for name in parts["named"]], bool))
    sample = parts["named"] + " " + parts["year"].astype(str) + " " + table.column("sample", "")
    parts["sample"], parts["sample_size"] = (
        sample.where(parts["joined"], parts["row"].astype(str)),
        table.rows["sample_size"],
    )
    cells = table.rows[layout.bin_columns]
    has_crab, has_size = (
        (x > 0).groupby(parts["sample"]).transform("any") for x in (cells.sum(axis=1), parts["sample_size"])
    )
    if (empty := ~(has_crab & has_size)).any():
        remarks.notes.append(f"{table.name}: {empty.sum()} rows with no crab or no sample size are not fitted.")
    table, cells, parts = table.keep(~empty), cells[~empty], parts[~empty]

    top = cells.notna().sum(axis=1) - 1
    holes = (cells.isna().to_numpy() & (np.arange(cells.shape[1]) <= top.to_numpy()[:, None])).any(axis=1)
    table.reject(holes | (top < 1 - parts["joined"]), "a bin is blank. Write 0 where no crab were seen.")
    table.reject(parts["sample_size"].isna(), "sample_size is blank. Write 0 for a part that adds nothing to it.")
    parts = name_series(layout, parts.assign(top=top, mask=[(1.0,) * len(layout.bins)] * len(parts)))
    ragged = ~parts["joined"] & (top != parts.groupby("series")["top"].transform("max"))
    table.reject(ragged, "its last bins are blank, unlike the rest of its series. Write 0 where no crab were seen.")
    for name, last in parts[top < len(layout.bins) - 1].groupby("series")["top"].first().items():
        remarks.notes.append(f"In the compositions of {name}, bin {layout.bins[last]} holds every larger crab too.")
    parts["index"] = table.column("index", "")
    for row, name in parts["index"][~parts["index"].isin(["", *layout.named.index])].items():
        table.fail(row, f"index '{name}' is not under [indices]. {suggest(name, layout.named.index)}")
    return parts, cells.fillna(0)


def _weighted(rule: str, parts: pd.DataFrame, cells: np.ndarray) -> np.ndarray:
    """The cells of joined parts, in proportion to what each adds to its sample."""
    sizes, totals = parts["sample_size"].to_numpy(), cells.sum(axis=1)
    factor = {"values": np.ones(len(sizes)), "sample-size": sizes / np.where(totals > 0, totals, 1), "both": sizes}[
        rule
    ]
    return cells * np.where(parts["joined"], factor, 1)[:, None]


def _labels(layout: Layout, parts: pd.DataFrame) -> tuple[str, ...]:
    """Of a sample's cells. A joined one's say what tells its parts apart."""
    words = parts[["fleet", "type", "maturity", "shell"]].assign(
        sex=[layout.groups[groups[0]] if len(groups) == 1 else "both" for groups in parts["groups"]]
    )
    prefixes = ["".join(f"{word} " for word in row) for row in words.loc[:, words.nunique() > 1].to_numpy()]
    return tuple(f"{prefix}{size}" for prefix, top in zip(prefixes, parts["top"]) for size in layout.bins[: top + 1])


def _join(layout: Layout, table: Table, parts: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    bins, parts = len(layout.bins), parts.assign(position=range(len(parts)))
    samples = [own.sort_index() for _, own in parts.groupby("sample", sort=False)]
    places = [
        [at * bins + size for at, top in zip(own["position"], own["top"]) for size in range(top + 1)] for own in samples
    ]
    rows = parts.loc[[own.index[0] for own in samples]].assign(
        top=[len(cells) - 1 for cells in places], sample_size=[own["sample_size"].sum() for own in samples]
    )
    rows["series"] = rows["named"].where(rows["joined"], rows["series"])
    ragged = rows["top"] != rows.groupby("series")["top"].transform("max")
    table.reject(ragged, "this sample has fewer parts or bins than others in its series. Add rows of zeros.")
    labels = {name: _labels(layout, own) for name, own in dict(zip(rows["series"], samples)).items()}
    width = max(map(len, places))
    cells = np.array([own + [len(parts) * bins] * (width - len(own)) for own in places])
    return rows.assign(labels=rows["series"].map(labels)), cells


def read(observation: Observation, layout: Layout, table: Table, remarks: Remarks) -> Samples:
    parts, values = _parts(layout, table, remarks)
    rows, counts, cells = parts, values.to_numpy(float), None
    if parts["joined"].any():
        rows, cells = _join(layout, table, parts)
        counts = np.append(_weighted(observation.joining, parts, counts), 0.0)[cells]
        table.reject(pd.Series(counts.sum(axis=1) == 0, rows.index), "only parts with no sample size have any crab.")

    stated = [layout.named.composition.get(name, series.CompositionSeries()) for name in rows["named"]]
    rows = rows.assign(
        likelihood=[own.likelihood or observation.composition for own in stated],
        floor=[observation.composition_floor if own.floor is None else own.floor for own in stated],
    )
    # A weight on a multinomial is a multiple of its sample size. Any other likelihood is raised to that power.
    as_size = rows["power"].where(rows["likelihood"] == "multinomial", 1.0)
    weight = observations.weights(observation, "composition", rows["fleet"]) * [own.multiplier for own in stated]
    rows = rows.assign(sample_size=rows["sample_size"] * weight * as_size, power=rows["power"] / as_size)
    return Samples(rows, counts / counts.sum(axis=1, keepdims=True), parts, cells)


def thetas(rows: pd.DataFrame, draws: Mapping[str, np.ndarray]) -> np.ndarray:
    """Each row's median Dirichlet-multinomial weight, which is infinite under any other likelihood."""
    if "composition_theta" in draws:
        return np.median(draws["composition_theta"], axis=0)[pd.factorize(rows["series"])[0]]
    logs = {name: np.median(draws.get(f"log_theta_{name}", np.inf)) for name in rows["named"].unique()}
    return np.exp(rows["named"].map(logs).to_numpy(float))
