"""How each kind of text looks, in the PDF, the Word file and the HTML alike. Sizes are in pixels at 96 to the inch."""

from dataclasses import dataclass

from gui.theme import LIGHT

__all__ = ["MARGIN", "PAPER_SIZES", "STYLES", "Style"]

PAPER_SIZES = {"a4": (793.7, 1122.5), "letter": (816.0, 1056.0)}
MARGIN = 57


@dataclass(frozen=True)
class Style:
    """`space` goes above. Text with a `shade` is set on it, with a `bar` of colour down its left side."""

    size: int
    space: int
    colour: str = LIGHT.text
    bold: bool = False
    with_next: bool = False
    shade: str = ""
    bar: str = ""
    is_bulleted: bool = False


STYLES = {
    "title": Style(24, 0, bold=True),
    "section": Style(18, 22, LIGHT.accent, bold=True, with_next=True),
    "heading": Style(13, 11, bold=True, with_next=True),
    "caption": Style(11, 11, bold=True, with_next=True),
    "lead": Style(13, 7, shade="#eaf3fa", bar=LIGHT.accent),
    "warning": Style(11, 6, shade="#fdf3e6", bar=LIGHT.bad),
    "body": Style(11, 5),
    "point": Style(11, 3, is_bulleted=True),
    "small": Style(10, 5, LIGHT.muted),
    "key": Style(9, 4, LIGHT.muted),
}
