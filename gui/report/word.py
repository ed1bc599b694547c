"""A report as a Word file, of real headings, tables and styles.

Text goes in only as the text of a run, so nothing that a user types can become markup or a field.
"""

import datetime
import io

import docx
from docx.document import Document as WordDocument
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.table import _Cell
from docx.text.paragraph import Paragraph

from engine import Progress, __version__
from engine.project.tables import Sheet
from engine.report.document import Attachment, Diagram, Document, Figures, Text
from gui.report.diagram import drawing_of_diagram
from gui.report.drawing import drawings_of
from gui.report.flow import Entry, entries_of
from gui.report.grids import Grid, grids_of, key_of
from gui.report.lettering import printable
from gui.report.logos import logo_of
from gui.report.painting import image_of, png_of
from gui.report.shapes import Drawing
from gui.report.styles import MARGIN, PAPER_SIZES
from gui.report.word_styles import STYLE_NAMES, TABLE_STYLE, add_styles, element, length_of

__all__ = ["docx_of"]

# Charts are pictures with this many dots to a pixel, which is 288 to the inch.
_SHARPNESS = 3
# Word cannot shrink a chart to fit a page, so they are low enough to leave small gaps.
_CHART_HEIGHT = 180
# In characters.
_LONGEST_PROPERTY, _LONGEST_FOOTER = 255, 90
# Without this, Word opens python-docx's template in compatibility mode.
_WORD_2013 = {"name": "compatibilityMode", "uri": "http://schemas.microsoft.com/office/word", "val": 15}


def docx_of(document: Document, progress: Progress) -> bytes:
    word, width = docx.Document(), PAPER_SIZES[document.paper][0] - 2 * MARGIN
    add_styles(word, width)
    _set_up(word, document)
    if logo := logo_of(document.logo):
        paragraph = word.add_paragraph()
        paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        _add_picture(paragraph, logo.png, logo.width, "Logo")
    _add_text(word, document.title, "Title")
    _add_text(word, document.byline, "Subtitle")
    for number, section in enumerate(document.sections):
        progress.report("sections", number, len(document.sections))
        if heading := _add_text(word, section.title, STYLE_NAMES["section"]):
            heading._p.insert(1, element("bookmarkStart", id=number, name=_bookmark(number)))
            heading._p.append(element("bookmarkEnd", id=number))
        for entry in entries_of(section.blocks):
            progress.check()
            _add_block(word, entry, width)
        if number == 0 and document.has_contents:
            _add_contents(word, document)
    content = io.BytesIO()
    word.save(content)
    return content.getvalue()


def _set_up(word: WordDocument, document: Document) -> None:
    page, about = word.sections[0], word.core_properties
    page.page_width, page.page_height = map(length_of, PAPER_SIZES[document.paper])
    page.left_margin = page.right_margin = page.top_margin = length_of(MARGIN)
    page.bottom_margin, page.footer_distance = length_of(MARGIN + 8), length_of(MARGIN / 2)
    about.title, about.author = printable(document.title)[:_LONGEST_PROPERTY], ""
    about.comments = f"Made with QueueLens {__version__}"
    about.created = about.modified = datetime.datetime.now(datetime.UTC)
    for compatibility in word.settings.element.xpath("w:compat"):
        compatibility.clear()
        compatibility.append(element("compatSetting", **_WORD_2013))
    footer = page.footer.paragraphs[0]
    footer.add_run(f"{printable(document.title)[:_LONGEST_FOOTER]}\t")
    _begin_field(footer, "PAGE")
    footer.add_run("1")
    _end_field(footer)


def _add_contents(word: WordDocument, document: Document) -> None:
    """Only Word knows where its pages break, so the entries are links until the user updates the field."""
    word.add_paragraph("Contents", "TOC Heading")
    for number, section in enumerate(document.sections):
        entry = word.add_paragraph(style="toc 1")
        if number == 0:
            _begin_field(entry, r'TOC \o "1-1" \h \z')
        entry._p.append(element("hyperlink", entry.add_run(printable(section.title))._r, anchor=_bookmark(number)))
        entry.paragraph_format.keep_with_next = number < len(document.sections) - 1
    _end_field(entry)


def _bookmark(section: int) -> str:
    return f"_Toc{section + 1:09}"


def _begin_field(paragraph: Paragraph, code: str) -> None:
    instruction = element("instrText")
    instruction.text = code
    for part in (element("fldChar", fldCharType="begin"), instruction, element("fldChar", fldCharType="separate")):
        paragraph.add_run()._r.append(part)


def _end_field(paragraph: Paragraph) -> None:
    paragraph.add_run()._r.append(element("fldChar", fldCharType="end"))


def _add_block(word: WordDocument, entry: Entry, width: float) -> None:
    match block := entry.block:
        case Text():
            if (paragraph := _add_text(word, block.text, STYLE_NAMES[block.role])) and entry.with_next:
                paragraph.paragraph_format.keep_with_next = True
        case Attachment():
            words = f"{block.what} is attached to the PDF and HTML editions of this report, as {block.name}."
            _add_text(word, words, STYLE_NAMES["body"])
        case Diagram():
            _add_drawings(word, [("The network", drawing_of_diagram(block, width))])
        case Figures():
            drawings = drawings_of(block, width, _CHART_HEIGHT)
            _add_drawings(word, [(figure.title, drawing) for figure, drawing in drawings])
        case Sheet():
            _add_text(word, entry.caption, STYLE_NAMES["caption"])
            for place, grid in enumerate(grids_of(block, width)):
                if place:  # Word would also join two tables that touch.
                    _add_text(word, f"{block.title}, continued", STYLE_NAMES["caption"])
                _add_table(word, grid, with_next=entry.with_next or bool(key_of(block)))
            _add_text(word, key_of(block), STYLE_NAMES["key"])


def _add_text(word: WordDocument, text: str, style: str) -> Paragraph | None:
    return word.add_paragraph(printable(text), style) if text else None


def _add_drawings(word: WordDocument, drawings: list[tuple[str, Drawing]]) -> None:
    paragraph = word.add_paragraph(style="Figure")
    for place, (title, drawing) in enumerate(drawings):
        if place:
            paragraph.add_run("  ")
        _add_picture(paragraph, png_of(image_of(drawing, _SHARPNESS)), drawing.width, title)


def _add_picture(paragraph: Paragraph, png: bytes, width: float, title: str) -> None:
    picture = paragraph.add_run().add_picture(io.BytesIO(png), width=length_of(width))
    for side in "TBLR":  # LibreOffice would put a margin around it, and two would no longer fit side by side.
        picture._inline.set(f"dist{side}", "0")
    picture._inline.docPr.set("descr", printable(title))


def _add_table(word: WordDocument, grid: Grid, with_next: bool) -> None:
    table = word.add_table(0, len(grid.widths), TABLE_STYLE)
    table.autofit = False
    for column, width in zip(table.columns, grid.widths, strict=True):
        column.width = length_of(width)
    # Looking a style up by name is slow, and a table has thousands of cells.
    sides = [" Right" if is_numeric else "" for is_numeric in grid.is_numeric]
    header_styles = [word.styles[f"Table Heading{side}"].style_id for side in sides]
    text_styles = [word.styles[f"Table Text{side}"].style_id for side in sides]
    for number, texts in enumerate([grid.header, *grid.rows]):
        row = table.add_row()._tr
        is_header = number == 0
        row.get_or_add_trPr().append(element("cantSplit"))
        if is_header:
            row.get_or_add_trPr().append(element("tblHeader"))
        for cell, text, style in zip(row.tc_lst, texts, header_styles if is_header else text_styles, strict=True):
            paragraph = _Cell(cell, table).paragraphs[0]
            paragraph._p.style = style
            paragraph.add_run(text)
            if not grid.may_be_cut(number) or (with_next and number == len(grid.rows)):
                paragraph.paragraph_format.keep_with_next = True
