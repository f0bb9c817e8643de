"""The report as a document: the same in HTML and in Word, with every exhibit numbered, labelled and described."""

import html
import json
import re
import shutil
import zipfile

import docx
import pytest
from matplotlib import pyplot

import bayescrab
from bayescrab.report import build, sections
from bayescrab.runs import rounding
from tests.conftest import cli, quiet_fit, survey_stock

KINDS = ["tanner_fit", "st_matthew_fit", "size_fit"]


def word_tables(path):
    return [[[cell.text for cell in row.cells] for row in table.rows] for table in docx.Document(path).tables]


def plain(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", markup)).split())


def html_tables(page):
    return [
        [[plain(cell) for cell in re.findall(r"<t[hd]\b.*?</t[hd]>", row, re.S)] for row in table.split("<tr")[1:]]
        for table in re.findall(r"<table>.*?</table>", page, re.S)
    ]


def numbers(text):
    return [float(found.replace(",", "")) for found in re.findall(r"\d[\d,]*\.?\d*", text.removeprefix("95%"))]


@pytest.fixture(scope="module")
def both_formats(tanner_run, tmp_path_factory):
    folder = shutil.copytree(tanner_run, tmp_path_factory.mktemp("report") / "run")
    assert cli("report", folder, "--format", "docx").returncode == 0
    return folder


def test_both_formats_hold_the_numbers_of_the_summary(both_formats):
    summary, page = json.loads((both_formats / "summary.json").read_text()), (both_formats / "report.html").read_text()
    first, *others = word_tables(both_formats / "report.docx")
    assert others == html_tables(page)
    names = ["ofl", "abc", "mmb", "b_msy", "status", "f_ofl"]
    for name, (title, value, interval) in zip(names, first[1:], strict=True):
        estimate = summary["quantities"].get(name, {"median": summary["advice"]["abc"]})
        assert numbers(value) == pytest.approx([estimate["median"]], rel=5e-3)
        assert name == "abc" or numbers(interval) == pytest.approx([estimate["q025"], estimate["q975"]], rel=5e-3)
        assert all(text in plain(page) for text in (title, value, interval))
    series = next(table for table in others if len(table) > 40 and "MMB" in " ".join(table[0]))
    at = next(at for at, header in enumerate(series[0]) if "mating" in header)
    shown = {row[0][:4]: numbers(row[at])[0] for row in series[1:] if row[at]}
    assert shown == pytest.approx({year: x["median"] for year, x in summary["series"]["mmb"].items()}, rel=0.01)


def test_word_has_real_headings_and_captions_and_places_for_the_author(both_formats):
    file, page = docx.Document(both_formats / "report.docx"), (both_formats / "report.html").read_text()
    headings = [paragraph.text for paragraph in file.paragraphs if paragraph.style.name == "Heading 1"]
    assert headings[0] == "Executive summary" and headings.index("Data") < headings.index("Appendix A. Diagnostics")
    assert file.element.xml.count("SEQ Figure") == len(file.inline_shapes) == page.count("<img")
    assert sum("[For the author:" in own.text for own in file.paragraphs) > 5 and "For the author" not in page


def test_a_users_text_stays_text_in_word(tmp_path):
    name = '</w:t><w:fldSimple w:instr="INCLUDETEXT x"/> & {=1+1} a_{b}'
    spec = survey_stock([10, 12, 9, 11, 10, 13], cv=0.2, stock=name, source=name + "\x07", priors__M__source=name)
    path = quiet_fit(spec, draws=50, tune=100).report(tmp_path / "report.docx")
    assert docx.Document(path).paragraphs[0].text == name
    assert any(name in row for table in word_tables(path) for row in table)
    with zipfile.ZipFile(path) as parts:
        body = parts.read("word/document.xml").decode()
    assert set(re.findall(r'<w:fldSimple w:instr="(\w+)', body)) == {"SEQ"}


@pytest.mark.parametrize("kind", KINDS)
def test_every_exhibit_is_labelled_described_and_has_a_name_that_was_checked(kind, request):
    fit = request.getfixturevalue(kind)
    document = sections.document(fit, sections.diagnostics(fit))
    files = [f"figures/{plot.name}.png" for plot in document.plots]
    files += [f"tables/{table.name}.csv" for table in document.listings if table.has_file]
    assert len(set(files)) == len(files) and [name for name in files if not build.is_output_name(name)] == []
    for plot in document.plots:
        figure = plot.draw()
        across = figure.get_supxlabel() or any(axes.get_xlabel() for axes in figure.axes)
        up = figure.get_supylabel() or any(axes.get_ylabel() for axes in figure.axes)
        pyplot.close(figure)
        assert across and up and len(plot.alt) > 30 and plot.alt != plot.caption, plot.name


@pytest.mark.parametrize("kind", KINDS)
def test_headers_are_words(kind, request, tmp_path):
    page = request.getfixturevalue(kind).report(tmp_path / "report.html").read_text("utf-8")
    words = [word for table in html_tables(page) for header in table[0] for word in header.split()]
    assert [word for word in words if re.search(r"_|q025", word) and word != "F_OFL"] == []


@pytest.mark.parametrize("name", ["adak-red-king", "pribilof-blue-king", "tanner-rebuilding"])
def test_a_stock_with_few_data_has_a_report_in_both_formats(name, tmp_path):
    fit = quiet_fit(name, draws=50, tune=100)
    assert word_tables(fit.report(tmp_path, "docx"))[1:] == html_tables(fit.report(tmp_path).read_text("utf-8"))


def test_a_format_that_contradicts_the_files_ending_is_refused(tanner_fit, tmp_path):
    with pytest.raises(bayescrab.InputError, match="choose html or docx"):
        tanner_fit.report(tmp_path / "report.html", "docx")


def test_rounding_a_large_fit_keeps_its_advice_and_the_digits_that_it_promises(tanner_fit, monkeypatch):
    monkeypatch.setattr(rounding, "_LARGE_FIT", 0)
    monkeypatch.setattr(rounding, "_LARGE_POSTERIOR", 0)
    before = tanner_fit.idata
    after = rounding.to_fit_a_file(before.copy(deep=True), ["relative_biomass"], tanner_fit.spec.parameters)
    assert set(after.children) == set(before.children)
    for group, name, error in (
        ("posterior", "ofl", 0),
        ("posterior", "M", 0),
        ("posterior", "mmb_by_year", 1e-6),
        ("posterior", "relative_biomass", 2e-5),
        ("log_likelihood", "index", 2e-5),
    ):
        found = float(abs(after[group][name] / before[group][name] - 1).max())
        assert error / 10 <= found <= error
