"""A report as one self-contained page of HTML, in the part of it that Qt can also print."""

import base64
import re
from html import escape

from PySide6.QtCore import QBuffer
from PySide6.QtGui import QImage

from engine import Progress
from engine.project.tables import Sheet, cell_text
from engine.report.document import Block, Diagram, Document, Figures, Text
from gui.report.diagram import picture_of_diagram
from gui.report.drawing import SHARPNESS, picture_of
from gui.theme import LIGHT

WIDTH = 680
_FIGURE_HEIGHT = 220
_STYLE = f"""
body {{ color: {LIGHT.text}; background: {LIGHT.surface}; font-size: 12px; max-width: {WIDTH}px; }}
p {{ margin-top: 3px; margin-bottom: 5px; overflow-wrap: anywhere; }}
.title {{ font-size: 24px; font-weight: 600; margin-bottom: 0; }}
.section {{ font-size: 18px; font-weight: 600; color: {LIGHT.accent}; margin-top: 14px; }}
.heading {{ font-size: 13px; font-weight: 600; margin-top: 10px; margin-bottom: 0; }}
.small {{ font-size: 10px; color: {LIGHT.muted}; }}
.code {{ font-size: 7px; color: {LIGHT.muted}; }}
.warning {{ font-weight: 600; color: {LIGHT.bad}; }}
table.data {{ border-collapse: collapse; margin-top: 6px; margin-bottom: 10px; font-size: 10px; }}
table.data th {{ color: {LIGHT.muted}; background: {LIGHT.window}; padding: 3px 5px; font-weight: 600; }}
table.data td {{ border-bottom: 1px solid {LIGHT.line}; padding: 2px 5px; }}
"""
_ON_SCREEN = (
    "html { font-family: sans-serif; zoom: 1.25; } body { margin: 24px auto; padding: 0 16px; line-height: 1.4; }"
)


def html_of(document: Document, progress: Progress) -> tuple[str, list[str]]:
    """The whole page for a browser, and a page of its own for each section."""
    logo = ""
    if re.fullmatch(r"[A-Za-z0-9+/=]+", document.logo) and not (image := logo_image(document.logo)).isNull():
        scale = min(160 / image.width(), 56 / image.height())
        logo = f'<td align="right">{_image(image, "Logo", scale)}</td>'
    names = f'<p class="title" role="heading" aria-level="1">{escape(document.title)}</p>'
    names += f'<p class="small">{escape(document.byline)}</p>'
    parts = [f'<table width="100%" cellspacing="0"><tr><td>{names}</td>{logo}</tr></table>']
    for number, section in enumerate(document.sections):
        progress.report("sections", number, len(document.sections))
        body = f'<p class="section" role="heading" aria-level="2">{escape(section.title)}</p>'
        body += "\n".join(_block(block, progress) for block in section.blocks)
        parts = [*parts, body] if number else [parts[0] + body]
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    head = f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{policy}">'
    head += f"<title>{escape(document.title)}</title><style>{_STYLE}{_ON_SCREEN}</style>"
    whole = f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{"".join(parts)}\n</body></html>\n'
    return whole, [f"<html><head><style>{_STYLE}</style></head><body>{part}</body></html>" for part in parts]


def logo_image(text: str) -> QImage:
    try:
        return QImage.fromData(base64.b64decode(text))
    except ValueError:
        return QImage()


def encoded(image: QImage) -> str:
    buffer = QBuffer()
    image.save(buffer, "PNG", 80)  # type: ignore[call-overload]
    return base64.b64encode(buffer.data().data()).decode()


def _block(block: Block, progress: Progress) -> str:
    progress.check()
    if isinstance(block, Text):
        return f'<p class="{block.role}">{escape(block.text)}</p>' if block.text else ""
    if isinstance(block, Diagram):
        return f"<p>{_image(picture_of_diagram(block, WIDTH - 10), 'The network')}</p>"
    if isinstance(block, Figures):
        figures = [figure for figure in block.figures if figure]
        width = (WIDTH - 10) // max(len(figures), 1)
        return f"<p>{''.join(_image(picture_of(own, width, _FIGURE_HEIGHT), own.title) for own in figures)}</p>"
    return _table(block) if block.rows else ""


def _table(sheet: Sheet) -> str:
    sides = [
        "left" if any(isinstance(row[n], str) for row in sheet.rows) else "right" for n in range(len(sheet.header))
    ]

    def line(cells: list[str], tag: str) -> str:
        return "".join(f'<{tag} align="{side}">{escape(text)}</{tag}>' for text, side in zip(cells, sides, strict=True))

    rows = "\n".join(f"<tr>{line(list(map(cell_text, row)), 'td')}</tr>" for row in sheet.rows)
    width = "100%" if len(sides) > 3 or set(sides) == {"left"} else "60%"
    return f'<table class="data" width="{width}"><thead><tr>{line(list(sheet.header), "th")}</tr></thead>{rows}</table>'


def _image(image: QImage, title: str, scale: float = 1 / SHARPNESS) -> str:
    size = f'width="{image.width() * scale:.0f}" height="{image.height() * scale:.0f}"'
    return f'<img alt="{escape(title)}" {size} src="data:image/png;base64,{encoded(image)}">'
