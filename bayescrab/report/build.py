"""Findings to one self-contained HTML file, with each table as a CSV and each figure as a PNG."""

import base64
import io
import json
import warnings
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib import pyplot
from pandas.api.types import is_numeric_dtype

from bayescrab.report import formatting, plotting
from bayescrab.report.finding import Finding, Plot
from bayescrab.report.headline import Headline
from bayescrab.system import storage

REPORT_FILE = "report.html"
_MANIFEST = ".report-files.json"


def _png(plot: Plot) -> bytes:
    with matplotlib.rc_context(plotting.STYLE), pyplot.ioff(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # missing glyphs and crowded layouts are plain to see in the figure
        figure = plot.draw()
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=120, pil_kwargs={"compress_level": 3})
        pyplot.close(figure)
    return picture.getvalue()


def write_document(path: Path, title: str, subtitle: str, sections: list[Finding], top: Headline | None = None) -> Path:
    """`path` is an HTML file, or a folder for report.html, tables/ and figures/."""
    alone = path.suffix.lower() in (".html", ".htm")
    page = path if alone else path / REPORT_FILE
    storage.claim_folder(page.parent, [], force=True)
    pictures = {plot.name: _png(plot) for section in sections for plot in section.plots}
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["cell"] = formatting.cell
    environment.tests["numeric"] = is_numeric_dtype
    template = environment.from_string(files("bayescrab.report").joinpath("report.html.jinja").read_text("utf-8"))
    encoded = {name: base64.b64encode(picture).decode() for name, picture in pictures.items()}
    html = template.render(title=title, subtitle=subtitle, top=top, sections=sections, pictures=encoded)
    if not alone:
        tables = {f"tables/{table.name}.csv": table.frame for section in sections for table in section.tables}
        figures = {f"figures/{name}.png": picture for name, picture in pictures.items()}
        for name, frame in tables.items():
            storage.write_csv(path / name, frame)
        for name, picture in figures.items():
            storage.write(path / name, picture)
        _remove_stale(path, [*tables, *figures])
    storage.write(page, html)
    return page


def _remove_stale(folder: Path, current: list[str]) -> None:
    """Remove what an earlier report wrote here and this one did not. Users' own files are never touched."""
    try:
        earlier: Any = json.loads((folder / _MANIFEST).read_text("utf-8"))
    except (OSError, ValueError):
        earlier = []
    for file in [*folder.glob("tables/*.csv"), *folder.glob("figures/*.png")]:
        name = file.relative_to(folder).as_posix()
        if name in earlier and name not in current:
            file.unlink()
    storage.write_json(folder / _MANIFEST, current)
