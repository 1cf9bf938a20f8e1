"""Any report as a Word paper."""

import re
import shutil
import subprocess
from io import BytesIO

import docx
import nbformat
import pandas as pd
import pytest
from docx.enum.section import WD_ORIENT

import mselib as mse
from mselib import plots
from mselib.plots.style import png_of
from mselib.workbook.commands.export import export_results
from mselib.workbook.reporting.blocks import blocks_of
from mselib.workbook.reporting.markup import figure_html, table_html
from mselib.workbook.reporting.page import page_of
from mselib.workbook.reporting.word import word_of
from tests.reporting.awkward import NAMES

PNG = png_of(plots.panels(height=1)[0])
TABLE = pd.DataFrame({"procedure": [*NAMES, "管理方式\x07"], "catch": [1.5, 2, 3, 4, 12345]})


def page(*shown, prose="# Title"):
    outputs = [nbformat.v4.new_output("display_data", {"text/html": html}) for html in shown]
    cells = [nbformat.v4.new_markdown_cell(prose), nbformat.v4.new_code_cell("code()", outputs=outputs)]
    return page_of(nbformat.v4.new_notebook(cells=cells), "A title")


def paper(*shown, **prose):
    return docx.Document(BytesIO(word_of(blocks_of(page(*shown, **prose)), "A title")))


def texts(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def test_tables_are_real_and_names_stay_text():
    (table,) = paper(table_html(TABLE, "Table 1", "Catches.")).tables
    assert texts(table) == [
        ["procedure", "catch"],
        *map(list, zip([*NAMES, "管理方式\ufffd"], ["1.5", "2", "3", "4", "12,345"], strict=True)),
    ]
    assert [bool(row._tr.xpath(".//w:tblHeader")) for row in table.rows[:2]] == [True, False]


def test_a_heading_over_several_columns_is_one_cell():
    columns = pd.MultiIndex.from_product([["A", "B"], ["ours", "paper"]])
    (table,) = paper(table_html(pd.DataFrame([[1, 2, 3, 4]], columns=columns))).tables
    assert texts(table) == [["A", "A", "B", "B"], ["ours", "paper"] * 2, ["1", "2", "3", "4"]]
    assert len(table.rows[0]._tr.tc_lst) == 2


def test_captions_keep_the_reports_numbers_and_number_the_rest_apart():
    document = paper(
        *(figure_html(PNG, title, "Seen.") for title in ("Figure 1", "", "Figure 4b", "Figure A2.1")),
        table_html(TABLE, "Table 1", "Whole."),
        table_html(TABLE, caption="Continued."),
        table_html(TABLE, caption="Another."),
    )
    assert [each.text for each in document.paragraphs if each.style.name == "Caption"] == [
        *(f"Figure {number}. Seen." for number in ("1", "S1", "4b", "A2.1")),
        *("Table 1. Whole.", "Table 1, continued. ", "Table S1. Another."),
    ]
    fields = [code.text for code in document.element.xpath("//w:instrText")]
    assert fields[:3] == [r"SEQ Figure \* ARABIC", r"SEQ Figure_S \* ARABIC", r"SEQ Figure \* ARABIC \r 4"]
    assert len(document.inline_shapes) == 4


def test_prose_keeps_its_form_and_its_equations():
    prose = "# Title\n\n## Part\n\nIf *so*, $B_y = 2$.\n\n- one\n\n1. first\n\n| a |\n|---|\n| b |\n\n"
    document = paper('<div class="headline"><p>Result.</p></div>', prose=prose + r"$$\frac{a+b}{\sqrt{c}}$$")
    assert [(each.style.name, each.text) for each in document.paragraphs if each.text][:5] == [
        ("Title", "Title"),
        ("Heading 1", "Part"),
        ("Normal", "If so, By = 2."),
        ("List Bullet", "one"),
        ("List", "1.\tfirst"),
    ]
    assert [run.text for run in document.paragraphs[2].runs if run.font.subscript] == ["y"]
    assert texts(document.tables[0]) == [["a"], ["b"]]
    assert document.element.xpath("//m:f/m:num//m:t/text()") == ["a", "+", "b"]
    assert document.element.xpath("//m:f/m:den/m:rad/m:e//m:t/text()") == ["c"]
    assert "".join(document.element.xpath("//*[local-name()='Fallback']//w:t/text()")) == "((a + b)/(√c))"
    assert [each.text for each in document.paragraphs if each.style.name == "Headline"] == ["Result."]


def test_only_a_table_that_cannot_fit_turns_the_page():
    wide = pd.DataFrame([[123456.0] * 18])
    document = paper(table_html(wide.iloc[:, :8]), "<p>a</p>", table_html(wide), "<p>b</p>")
    turned = [section.orientation == WD_ORIENT.LANDSCAPE for section in document.sections]
    assert turned == [False, True, False]
    for table, section in zip(document.tables, document.sections, strict=False):
        assert (
            sum(column.width for column in table.columns) <= section.page_width - 1.99 * section.left_margin
        )


def test_the_export_needs_a_report_and_takes_whichever_the_folder_has(book):
    with pytest.raises(mse.MseError, match=r"has no report\.html"):
        export_results(book.folder.path, "docx")
    book.folder.write("report.html", page(table_html(TABLE)))
    assert "report.docx" in export_results(book.folder.path, "docx")
    document = docx.Document(book.folder / "export/docx/report.docx")
    assert (document.core_properties.title, len(document.tables)) == ("<b>=$x$", 1)


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("soffice") and shutil.which("pdftotext")), reason="needs LibreOffice")
def test_libreoffice_opens_it_and_counts_the_captions_as_we_do(tmp_path):
    shown = [figure_html(PNG, f"Figure {number}", "Seen.") for number in ("1", "4a", "4b", "5", "A2.1")]
    paper(*shown, table_html(TABLE, "Table 2", "Catches.")).save(tmp_path / "paper.docx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--convert-to", "pdf", "paper.docx"], cwd=tmp_path, check=True)
    text = subprocess.check_output(["pdftotext", "paper.pdf", "-"], cwd=tmp_path, encoding="utf-8")
    assert re.findall(r"(?:Figure|Table) (\S+)\.", text) == ["1", "4a", "4b", "5", "A2.1", "2"]
    assert "12,345" in text
