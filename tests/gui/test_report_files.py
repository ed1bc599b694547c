import base64
import io
import re
import shutil
import subprocess
import zipfile
from dataclasses import replace
from typing import get_args, get_type_hints
from xml.etree import ElementTree

import docx
import numpy as np
import pytest

from engine import Progress
from engine.figures import Figure, Layer, Scale
from engine.project.tables import Length, Sheet
from engine.report.document import Attachment, Document, Figures, Section, Text
from gui.report.drawing import drawing_of
from gui.report.grids import grids_of
from gui.report.lettering import width_of, wrapped
from gui.report.markup import html_of
from gui.report.paging import pages_of
from gui.report.printing import write_report
from gui.report.shapes import Label, Line, Placed
from gui.report.styles import PAPER_SIZES
from gui.report.svg import svg_of
from gui.report.word import docx_of

pytestmark = pytest.mark.usefixtures("qapp")

MARKUP = '</w:t><w:fldSimple w:instr="DATE"/> { INCLUDETEXT "x" } <b>&amp;'
AWKWARD = f"{MARKUP}\x00\x0b\x13\x15\ud800\uffff"
LINE = Figure(
    "Waits", Scale("Time of day", clock="h"), Scale("Wait", length="s"), [Layer("line", "A", [8, 12], [0, 150])]
)


def rows(count):
    return Sheet(
        "Rows", ["Name", "Words", "Wait"], [[f"row {n}", "word " * 14, Length(201.0, "s")] for n in range(count)]
    )


def report(*blocks, title="Study", paper="a4"):
    others = [Section(name, [Text("Words.")]) for name in ("Second", "Third")]
    return Document(title, "Today", "", [Section("First", blocks), *others], paper)


def awkward_report():
    figure = Figure(AWKWARD, Scale(AWKWARD, names=[AWKWARD]), Scale(AWKWARD), [Layer("bars", AWKWARD, [0], [1])])
    table = Sheet(AWKWARD, [AWKWARD], [[AWKWARD]], {AWKWARD: AWKWARD})
    return report(Text(AWKWARD), table, Figures([figure]), Attachment(AWKWARD, "model.json", "{}"), title=AWKWARD * 5)


def labels(drawing):
    for shape in drawing.shapes:
        if isinstance(shape, Placed):
            yield from labels(shape.drawing)
        elif isinstance(shape, Label):
            yield shape.text


def marks(figure):
    (plot,) = (shape.drawing for shape in drawing_of(figure, 400, 200).shapes if isinstance(shape, Placed))
    return plot


@pytest.mark.parametrize("kind", get_args(get_type_hints(Layer)["kind"]))
def test_every_kind_of_layer_is_drawn_within_its_plot(kind):
    x = [1, 2, 3, 4] if kind in ("steps", "histogram") else [1, 2, 3]
    layer = Layer(kind, "Name", x, [1, 2, 3], colour=9, interval=([0.5, 1, 2], [2, 3, 4]))
    plot = marks(replace(LINE, layers=[layer]))
    points = np.array([point for own in plot.shapes for point in getattr(own, "points", None) or [(own.x, own.y)]])
    assert len(points) >= 3
    assert ((points > -1e-6) & (points < [plot.width + 1e-6, plot.height + 1e-6])).all()


def test_axes_use_their_scales_and_limits():
    assert {"09:00", "30 s", "1:30", "Time of day", "Wait"} <= set(labels(drawing_of(LINE, 400, 200)))
    plot = marks(replace(LINE, limits={"x": (8, 16), "y": (0, 300)}))
    assert plot.shapes[0].points[-1] == pytest.approx((plot.width / 2, plot.height / 2))


def test_a_line_is_not_drawn_across_a_gap_and_no_data_is_no_fault():
    gapped = Layer("line", "", range(5), [1, 2, np.nan, 2, 1])
    assert [type(own) for own in marks(replace(LINE, layers=[gapped])).shapes] == [Line, Line]
    for layers in ([], [Layer("points", "", [1], [np.nan])], [Layer("bars", "")]):
        assert not marks(replace(LINE, layers=layers, limits={"y": (2, 2)})).shapes


def test_charts_are_vectors_and_the_model_is_attached(tmp_path):
    document = report(Figures([LINE]), Attachment("The model", "model.json", '{"name": "Büro"}'))
    write_report(document, tmp_path / "r.pdf", Progress())
    pdf, html = (tmp_path / "r.pdf").read_bytes(), html_of(document, Progress())
    assert b"/EmbeddedFile" in pdf
    assert not re.search(rb"/Subtype\s*/Image", pdf)
    assert "<polyline" in html
    assert "<img" not in html
    assert base64.b64decode(re.search(r'json;base64,([^"]*)', html)[1]).decode() == '{"name": "Büro"}'
    assert re.findall(r'href="#(.*?)"', html) == re.findall(r'<section id="(.*?)"', html) != []


@pytest.mark.parametrize("paper", PAPER_SIZES)
def test_the_contents_give_the_page_of_each_section(paper):
    document = report(Text("Words."), paper=paper)
    document = replace(document, sections=[*document.sections, Section("Long", [rows(130)]), Section("End", [rows(1)])])
    pages = [list(labels(page)) for page in pages_of(document, Progress())]
    listed = pages[0][pages[0].index("Contents") + 1 :]
    number = int(listed[listed.index("End") + 1])
    assert number > 2
    assert "End" in pages[number - 1]


def test_wherever_a_page_ends_nothing_is_stranded_or_lost_and_no_page_is_half_empty():
    for filler in range(0, 50, 3):
        blocks = [*[Text("Filler.")] * filler, Text("Promise."), Text("Doubt.", "warning"), Figures([LINE])]
        pages = pages_of(Document("", "", "", [Section("A", [*blocks, Text("Head", "heading"), rows(30)])]), Progress())
        words = [list(labels(page)) for page in pages]
        counts = [sum(text.startswith("row ") for text in own) for own in words]
        assert sum(counts) == 30
        for own, count in zip(words, counts, strict=True):
            assert count == 0 or (count >= 7 and "Name" in own)
            assert ("Head" in own, "Promise." in own) == ("row 0" in own, "Doubt." in own)
        for page in pages[:-1]:
            # The last strip may be a chart, which starts well above the foot.
            assert 0.6 < max(own.y for own in page.shapes if isinstance(own, Placed)) / page.height < 0.95


def test_the_last_page_is_never_a_line_or_two():
    for count in range(40, 56):
        pages = pages_of(Document("", "", "", [Section("A", [Text("Line.")] * count)]), Progress())
        assert list(labels(pages[-1])).count("Line.") >= 8


def test_a_wide_table_is_parted_and_a_narrow_one_folded():
    wide = Sheet("", ["Day", *(f"Column{n}" for n in range(30))], [["Monday", *range(30)]])
    parts = grids_of(wide, 680)
    assert [title for part in parts for title in part.header[1:]] == wide.header[1:]
    assert all(part.rows[0][0] == "Monday" and sum(part.widths) < 680.01 for part in parts)
    (folded,) = grids_of(Sheet("", ["n"], [[n] for n in range(15)]), 680)
    assert (folded.rows[0], folded.rows[-1]) == (["0", "", "8"], ["7", "", ""])
    assert not folded.may_be_cut(7)


def test_a_word_longer_than_a_line_is_broken_and_kept():
    lines = wrapped("東京" * 300, 200, 11)
    assert "".join(lines) == "東京" * 300
    assert max(width_of(line, 11) for line in lines) <= 200


def test_word_has_real_headings_tables_and_styles():
    word = docx.Document(io.BytesIO(docx_of(report(Text("Part", "heading"), rows(2), Figures([LINE])), Progress())))
    styles = [(own.style.name, own.text) for own in word.paragraphs]
    assert {("Title", "Study"), ("Heading 1", "First"), ("Heading 2", "Part"), ("toc 1", "Third")} <= set(styles)
    (table,) = word.tables
    assert (table.style.name, table.cell(2, 0).text, table.cell(2, 2).text) == ("Report Table", "row 1", "3:21")
    assert table._tbl.xpath("w:tr[1]/w:trPr/w:tblHeader")
    assert len(word.inline_shapes) == 1


def test_users_text_stays_text_in_every_file(tmp_path):
    for suffix in (".pdf", ".html", ".docx"):
        write_report(awkward_report(), tmp_path / f"r{suffix}", Progress())
    word = docx.Document(tmp_path / "r.docx")
    assert word.tables[0].cell(1, 0).text.strip() == MARKUP
    assert ("Body Text", MARKUP) in [(own.style.name, own.text.strip()) for own in word.paragraphs]
    with zipfile.ZipFile(tmp_path / "r.docx") as parts:
        xml = b"".join(parts.read(name) for name in ("word/document.xml", "word/footer1.xml")).decode()
    assert [code.split()[0] for code in re.findall(r"<w:instrText>(.*?)<", xml)] == ["TOC", "PAGE"]
    assert "<w:fldSimple" not in xml
    assert not re.search(r"<b>|<w:|\x00", (tmp_path / "r.html").read_text())
    figure = awkward_report().sections[0].blocks[2].figures[0]
    svg = ElementTree.fromstring(svg_of(drawing_of(figure, 900, 200), AWKWARD))
    assert svg.find("text").text.strip() == MARKUP


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_opens_the_word_file(tmp_path):
    write_report(awkward_report(), tmp_path / "r.docx", Progress())
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "txt:Text (encoded):UTF8", "r.docx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert {MARKUP, "Contents", "Third"} <= {
        line.strip() for line in (tmp_path / "r.txt").read_text("utf-8").splitlines()
    }
