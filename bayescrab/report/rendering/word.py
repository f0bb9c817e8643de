"""A document for Word, in its own styles: headings, captions that it renumbers, and tables that can be edited."""

import io
import re
from typing import Any

import docx
import numpy as np
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_COLOR_INDEX
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from bayescrab.report.finding import Equation, ForAuthor
from bayescrab.report.headline import Headline
from bayescrab.report.rendering.document import Document, Figure, Heading, Table, runs

_WIDTH, _TALLEST = 6.5, 7.8  # inches, inside the margins of a US letter page
_SHADES = {"pass": "E8F5F0", "warn": "FDF4DF", "fail": "FCE9E7"}
_SHORT = 25  # rows; such a table is kept on one page


def _clean(text: str) -> str:
    """XML has no way to hold a control character."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def _add(parent: Any, tag: str, **attributes: object) -> Any:
    parent.append(element := OxmlElement(f"w:{tag}", {qn(f"w:{key}"): str(x) for key, x in attributes.items()}))
    return element


def _field(paragraph: Any, instruction: str, shown: str) -> None:
    _add(_add(_add(paragraph._p, "fldSimple", instr=instruction), "r"), "t").text = shown


def _blank(document: Document) -> Any:
    file = docx.Document()
    page, styles, about = file.sections[0], file.styles, file.core_properties
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Inches(1)
    about.title, about.author, about.comments = _clean(document.title)[:255], "", ""
    for name in ("Equation", "For the author", "Table text", "Table number", "Verdict"):
        base = "Table text" if name == "Table number" else "Normal"
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles[base]
    sizes = {
        "Normal": 11,
        "Title": 20,
        "Subtitle": 12,
        "Heading 1": 14,
        "Heading 2": 12,
        "Caption": 10,
        "Table text": 8.5,
    }
    for name, size in sizes.items():
        styles[name].font.size, styles[name].font.color.rgb = Pt(size), RGBColor(0, 0, 0)
        styles[name].font.name = "Times New Roman"
        for theme in ("asciiTheme", "hAnsiTheme"):  # which would prevail
            styles[name].element.rPr.rFonts.attrib.pop(qn(f"w:{theme}"), None)
    for name, before, after in (("Normal", 0, 6), ("Table text", 1, 1), ("Caption", 8, 6), ("Heading 2", 12, 4)):
        spacing = styles[name].paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.0
    styles["Caption"].font.bold, styles["Verdict"].font.bold = False, True
    styles["Equation"].paragraph_format.left_indent = Inches(0.4)
    styles["Table number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
    _field(page.footer.paragraphs[0], "PAGE", "1")
    return file


def _caption(file: Any, kind: str, number: int, text: str) -> Any:
    paragraph = file.add_paragraph(f"{kind} ", "Caption")
    _field(paragraph, rf"SEQ {kind} \* ARABIC", str(number))
    paragraph.add_run(f". {_clean(text)}")
    return paragraph


def _widths(headers: list[str], rows: list[list[str]]) -> np.ndarray:
    """In inches. Each column has room for its longest word, and the rest goes to those with the most text."""
    columns = list(zip(headers, *rows))
    least = np.array([min(max(len(word) for text in own for word in [*text.split(), ""]), 24) for own in columns])
    whole = np.maximum([min(max(map(len, own[1:])), 90) for own in columns], least)
    least, whole = (0.19 + 0.062 * letters for letters in (least, whole))
    if whole.sum() <= _WIDTH:
        return whole * min(_WIDTH / whole.sum(), 1.6)
    widths = least + max(_WIDTH - least.sum(), 0) * (whole - least) / max((whole - least).sum(), 1e-9)
    return widths * _WIDTH / widths.sum()


def _table(file: Any, headers: list[str], rows: list[list[str]], numeric: list[bool]) -> None:
    table, widths = file.add_table(len(rows) + 1, len(headers), "Table Grid"), _widths(headers, rows)
    table.autofit = False
    styles = [file.styles["Table number" if is_numeric else "Table text"].style_id for is_numeric in numeric]
    for column, width in zip(table.columns, widths):
        column.width = Inches(width)
    for at, (row, texts) in enumerate(zip(table.rows, [headers, *rows])):
        for flag in ("cantSplit", "tblHeader")[: 1 if at else 2]:
            _add(row._tr.get_or_add_trPr(), flag)
        for cell, text, style, width in zip(row.cells, texts, styles, widths):
            paragraph = cell.paragraphs[0]
            paragraph._p.style, cell.width = style, Inches(width)  # by its id, since a search by name is slow
            paragraph.add_run(_clean(text)).bold = at == 0 or None
            if at < len(rows) and (len(rows) < _SHORT or at < 2):
                paragraph.paragraph_format.keep_with_next = True
    file.add_paragraph(style="Table text")


def _figure(file: Any, figure: Figure) -> None:
    paragraph = file.add_paragraph()
    paragraph.paragraph_format.keep_with_next = True
    picture = paragraph.add_run().add_picture(io.BytesIO(figure.png), width=Inches(_WIDTH))
    if (shrink := Inches(_TALLEST) / picture.height) < 1:
        picture.width, picture.height = int(picture.width * shrink), int(picture.height * shrink)
    picture._inline.docPr.set("descr", _clean(figure.alt))
    _caption(file, "Figure", figure.number, figure.caption)


def _first_page(file: Any, top: Headline, document: Document) -> None:
    verdict = file.add_paragraph(top.judgement, "Verdict")
    _add(verdict._p.get_or_add_pPr(), "shd", val="clear", color="auto", fill=_SHADES[top.verdict])
    for text in top.failures:
        file.add_paragraph(_clean(text), "List Bullet")
    _table(
        file, ["Quantity", "Estimate", "Interval or basis"], [list(row) for row in top.figures], [False, True, False]
    )
    file.add_paragraph(_clean(top.status))
    for text in [*top.leading, *filter(None, [top.others(document.references(["Table cautions"]))]), *top.notes]:
        file.add_paragraph(_clean(text), "List Bullet")


def render(document: Document) -> bytes:
    file, content = _blank(document), io.BytesIO()
    file.add_paragraph(_clean(document.title), "Title")
    file.add_paragraph(_clean(document.subtitle), "Subtitle")
    if document.top:
        _first_page(file, document.top, document)
    for block in document.blocks():
        match block:
            case Heading(level, text, verdict):
                file.add_heading(_clean(text) + {"warn": " (warning)", "fail": " (failed)"}.get(verdict, ""), level)
            case Table(number, caption, headers, rows, numeric):
                _caption(file, "Table", number, caption).paragraph_format.keep_with_next = True
                _table(file, headers, rows, numeric)
            case Figure():
                _figure(file, block)
            case ForAuthor(text):
                run = file.add_paragraph(style="For the author").add_run(f"[For the author: {text}]")
                run.font.highlight_color = WD_COLOR_INDEX.YELLOW
            case Equation():
                paragraph = file.add_paragraph(style="Equation")
                for place, text in runs(block):
                    font = paragraph.add_run(text).font
                    if place:
                        setattr(font, "subscript" if place == "_" else "superscript", True)
            case str():
                file.add_paragraph(_clean(block))
    file.save(content)
    return content.getvalue()
