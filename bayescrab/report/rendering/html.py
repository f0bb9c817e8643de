"""A document as one self-contained HTML page."""

import base64
from importlib.resources import files

import jinja2

from bayescrab.report.rendering.document import Document, runs


def render(document: Document) -> bytes:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"base64": lambda png: base64.b64encode(png).decode(), "runs": runs}
    template = environment.from_string(files(__package__).joinpath("report.html.jinja").read_text("utf-8"))
    blocks = [(type(block).__name__, block) for block in document.blocks()]
    return template.render(document=document, top=document.top, blocks=blocks).encode()
