"""The section on a likelihood profile."""

import re
from typing import Any

import pandas as pd

from bayescrab.advice.estimates import public_name
from bayescrab.analyses.profile import REST, RISE_95, TOTAL, Profile, assess
from bayescrab.assessments.specification import Specification
from bayescrab.report import plotting
from bayescrab.report.finding import Finding, Listing, Plot
from bayescrab.report.formatting import listing, number
from bayescrab.report.labels import KINDS, capital, parameter_words, unit_name

_FLAT = 0.5  # a kind of data whose log-likelihood changes by less has no preference


def _words(column: str) -> str:
    return KINDS.get(column) or capital(column)


def _draw(found: Profile, name: str) -> Any:
    figure, (axes,) = plotting.panels()
    for at, (column, rise) in enumerate(found.by_kind.items()):
        style = {"color": "black", "linewidth": 2} if column == TOTAL else {"color": plotting.colour(at)}
        axes.plot(rise.index, rise, ".-", label=_words(str(column)), **style)
    axes.axhline(RISE_95, color=plotting.GREY, linestyle=":", linewidth=0.8)
    axes.set(xlabel=capital(name), ylabel="Rise in the negative log-likelihood", ylim=(0, None))
    axes.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def _sentence(found: Profile, name: str) -> str:
    values, (low, high) = found.by_kind.index, found.interval()
    if found.by_kind[TOTAL].max() < _FLAT:
        return f"The profile is flat from {number(values[0])} to {number(values[-1])}: the data say nothing of {name}."
    ends = [
        f"below {number(values[0])}" if low is None else number(low),
        f"above {number(values[-1])}" if high is None else number(high),
    ]

    def best(column: str) -> str:
        at = found.best(column)
        return number(at) + " or less" * bool(at == values[0]) + " or more" * bool(at == values[-1])

    kinds = [kind for kind in found.by_kind if kind != TOTAL and found.by_kind[kind].max() >= _FLAT]
    pulls = [f"{_words(kind).lower()} favour {best(kind)}" for kind in kinds]
    sentence = f"The fit is best with {name} at {best(TOTAL)}, and the 95% interval runs from {ends[0]} to {ends[1]}."
    return sentence + f" The {listing(pulls, 9)}." * bool(pulls)


def describe(spec: Specification, content: dict[str, Any]) -> Finding:
    found, name = assess(content), parameter_words(spec, content["element"])
    stem = "profile-" + re.sub(r"\W+", "-", content["element"], flags=re.ASCII).strip("-")
    figures = pd.DataFrame([point["figures"] for point in content["points"]], found.by_kind.index)
    table = found.by_kind.join(figures.rename(columns=lambda column: public_name(spec, column))).reset_index()
    page = table.rename(columns={kind: _words(kind) for kind in found.by_kind}).round(
        dict.fromkeys(map(_words, found.by_kind), 2)
    )
    held = "their posterior medians" if content["held_at_medians"] else "their priors' centres"
    method = f" Its own prior is left out. Other variance parameters are held at {held}."
    method += f" '{capital(REST)}' includes the volume that integrating out the rest adds." * content["is_variance"]
    method += " This is the model without its departures." * bool(getattr(spec.settings, "departures", None))
    caption = (
        f"The profile of {name}: the rise in the negative log-likelihood of each kind of data, and the advice "
        f"({unit_name(spec)})."
    )
    by_series = found.by_series.stack(["kind", "series"]).rename("rise").reset_index()
    tables = [
        Listing(stem, caption, table, page=page),
        Listing(f"{stem}-by-series", "The same by series.", by_series, 0),
    ]
    sentence = _sentence(found, name)
    plot = Plot(
        stem,
        f"The profile of {name}, by kind of data. The total is inside its 95% interval below the dotted line.",
        lambda: _draw(found, name),
        f"A curve for each kind of data against {name}. {sentence}",
    )
    return Finding(f"Likelihood profile of {name}", "", sentence + method, tables, [plot])
