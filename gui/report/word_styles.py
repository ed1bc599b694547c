"""The styles of the Word file. All of its look is here, so that a consultant can restyle it in one place."""

from typing import Any

from docx.document import Document as WordDocument
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Emu, Length, Pt, RGBColor

from gui.report.grids import PADDING
from gui.report.styles import STYLES, Style
from gui.theme import LIGHT

__all__ = ["STYLE_NAMES", "TABLE_STYLE", "add_styles", "element", "length_of"]

STYLE_NAMES = {
    "title": "Title",
    "section": "Heading 1",
    "heading": "Heading 2",
    "caption": "Caption",
    "lead": "Answer",
    "warning": "Caution",
    "body": "Body Text",
    "point": "List Bullet",
    "small": "Note",
    "key": "Table Note",
}
TABLE_STYLE = "Report Table"
_FONT = "Calibri"
# Calibri is small for its size, so a pixel of the PDF is set as more than its three quarters of a point.
_POINTS_A_PIXEL = 0.9
_EMU_A_PIXEL, _TWIPS_A_PIXEL = 9525, 15
# Word refuses a paragraph's properties out of order. Borders and shading come before all of these.
_AFTER_SHADING = ("w:tabs", "w:spacing", "w:ind", "w:contextualSpacing", "w:jc", "w:outlineLvl")


def length_of(pixels: float) -> Length:
    return Emu(round(pixels * _EMU_A_PIXEL))


def element(tag: str, *children: Any, **attributes: object) -> Any:
    """Return an element of WordprocessingML, for what python-docx has no method for."""
    made = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})
    made.extend(children)
    return made


def add_styles(word: WordDocument, width: float) -> None:
    """`width` is that of the text, in pixels."""
    _style(word, "Normal", Style(STYLES["body"].size, 0))
    for role, name in STYLE_NAMES.items():
        _style(word, name, STYLES[role])
    _style(word, "Subtitle", STYLES["small"])
    _style(word, "TOC Heading", STYLES["section"])
    _style(word, "Figure", Style(STYLES["body"].size, 10))
    for name, look, leader in (("toc 1", "body", WD_TAB_LEADER.DOTS), ("Footer", "key", WD_TAB_LEADER.SPACES)):
        stops = _style(word, name, STYLES[look]).paragraph_format.tab_stops
        stops.clear_all()
        stops.add_tab_stop(length_of(width), WD_TAB_ALIGNMENT.RIGHT, leader)
    for kind, is_bold in (("Text", False), ("Heading", True)):
        for name, side in ((kind, WD_ALIGN_PARAGRAPH.LEFT), (f"{kind} Right", WD_ALIGN_PARAGRAPH.RIGHT)):
            style = _style(word, f"Table {name}", Style(9, 0, bold=is_bold, with_next=is_bold))
            style.paragraph_format.alignment = side
    _add_table_style(word)


def _style(word: WordDocument, name: str, look: Style) -> Any:
    if name not in word.styles:
        word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = word.styles["Normal"]
    style = word.styles[name]
    # The template's own fonts, colours and rules would win over these.
    for old in style.element.xpath("w:rPr | w:pPr/w:pBdr"):
        old.getparent().remove(old)
    font, paragraph = style.font, style.paragraph_format
    font.name, font.size, font.bold = _FONT, Pt(round(2 * look.size * _POINTS_A_PIXEL) / 2), look.bold
    font.color.rgb = RGBColor.from_string(_hex(look.colour))
    paragraph.space_before, paragraph.space_after = length_of(look.space + 1), length_of(1)
    paragraph.line_spacing, paragraph.keep_with_next, paragraph.widow_control = 1, look.with_next, True
    if look.shade:
        paragraph.left_indent = length_of(8)
        bar = element("pBdr", element("left", val="single", sz=18, space=4, color=_hex(look.bar)))
        for part in (bar, element("shd", val="clear", color="auto", fill=_hex(look.shade))):
            style.element.pPr.insert_element_before(part, *_AFTER_SHADING)
    return style


def _add_table_style(word: WordDocument) -> None:
    rules = (element(side, val="single", sz=4, space=0, color=_hex(LIGHT.line)) for side in ("bottom", "insideH"))
    sides = {"top": 1, "left": PADDING, "bottom": 1, "right": PADDING}
    margins = (element(side, w=pixels * _TWIPS_A_PIXEL, type="dxa") for side, pixels in sides.items())
    shade = element("shd", val="clear", color="auto", fill=_hex(LIGHT.selected))
    style = word.styles.add_style(TABLE_STYLE, WD_STYLE_TYPE.TABLE).element
    style.append(element("tblPr", element("tblBorders", *rules), element("tblCellMar", *margins)))
    style.append(element("tblStylePr", element("tcPr", shade), type="firstRow"))


def _hex(colour: str) -> str:
    return colour.removeprefix("#").upper()
