"""Figures as PNG files."""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib import pyplot
from matplotlib.figure import Figure

from bayescrab.report import plotting
from bayescrab.system import helper

_DPI = 120


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(plotting.STYLE), pyplot.ioff(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # missing glyphs and crowded layouts are plain to see in the figure
        yield


def _png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    with _styled():
        figure.set_dpi(_DPI)  # before the layout, since the width of text depends on it
        if figure.get_layout_engine() is None:
            figure.tight_layout(pad=0.7)  # once, where a layout engine would draw everything twice
            figure.set_layout_engine(None)
        figure.savefig(picture, format="png", dpi=_DPI, pil_kwargs={"compress_level": 3})
    return picture.getvalue()


def _built(draw: Callable[[], Figure]) -> Figure:
    with _styled():
        figure = draw()
    pyplot.close(figure)  # pyplot lets go of it, and it can still be saved
    return figure


def as_pngs(draws: Iterable[Callable[[], Figure]], helped: bool) -> list[bytes]:
    """Laying a figure out and painting it take most of the time. If `helped`, a second process shares that."""
    figures = map(_built, draws)
    return helper.shared(_png, figures) if helped else [_png(figure) for figure in figures]
