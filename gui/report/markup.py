"""A report as one self-contained page of HTML, with no script and nothing to fetch."""

import base64
from collections.abc import Iterator, Sequence

from engine import Progress
from engine.project.tables import Sheet
from engine.report.document import Attachment, Block, Diagram, Document, Figures, Text
from gui.report.diagram import drawing_of_diagram
from gui.report.drawing import GAP, drawings_of
from gui.report.flow import entries_of
from gui.report.grids import PADDING, Grid, grids_of, key_of
from gui.report.logos import logo_of
from gui.report.styles import MARGIN, PAPER_SIZES, STYLES, Style
from gui.report.svg import escaped, svg_of
from gui.theme import LIGHT

_TAGS = {"title": "h1", "section": "h2", "heading": "h3"}
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_RULES = f"""
html {{ font-family: system-ui, sans-serif; color: {LIGHT.text}; background: {LIGHT.surface}; }}
body {{ margin: 24px auto; padding: 0 16px; line-height: 1.4; overflow-wrap: anywhere; }}
@media screen and (min-width: 960px) {{ body {{ zoom: 1.3; }} }}
@media print {{ body {{ margin: 0 auto; padding: 0; }} }}
header {{ display: flex; justify-content: space-between; align-items: start; gap: {GAP}px; }}
h2 {{ border-bottom: 1px solid; }}
.point {{ display: list-item; position: relative; left: 14px; padding-right: 14px; }}
a {{ color: {LIGHT.accent}; }}
figure {{ display: flex; flex-wrap: wrap; justify-content: space-between; margin: 12px 0 0; break-inside: avoid; }}
figure > svg {{ max-width: 100%; height: auto; }}
table {{ border-collapse: collapse; margin: 5px 0; max-width: 100%; overflow-wrap: break-word; }}
th, td {{ padding: 2px {PADDING}px; text-align: left; vertical-align: top; }}
th {{ background: {LIGHT.selected}; vertical-align: bottom; }}
td {{ border-bottom: 1px solid {LIGHT.line}; }}
.number {{ text-align: right; font-variant-numeric: tabular-nums; }}
td.number {{ white-space: nowrap; }}
"""


def html_of(document: Document, progress: Progress) -> str:
    width = PAPER_SIZES[document.paper][0] - 2 * MARGIN
    parts = []
    for number, section in enumerate(document.sections):
        progress.report("sections", number, len(document.sections))
        lines = [f'<section id="section-{number}">', _text(section.title, "section")]
        for entry in entries_of(section.blocks):
            progress.check()
            lines += _block(entry.block, entry.caption, width)
        parts.append("\n".join([*lines, "</section>"]))
    if document.has_contents:
        parts.insert(1, _contents(document))
    rules = (
        f"{_RULES}body {{ max-width: {width:.0f}px; }} @page {{ size: {document.paper}; margin: {MARGIN - 4}px; }}\n"
    )
    rules += "\n".join(f".{role} {{ {_css(style)} }}" for role, style in STYLES.items())
    head = f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    head += '<meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f"<title>{escaped(document.title)}</title><style>{rules}</style>"
    body = "\n".join([_header(document), *parts])
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'


def _css(style: Style) -> str:
    css = f"font-size: {style.size}px; margin: {style.space}px 0 0; color: {style.colour};"
    if style.bold:
        css += " font-weight: bold;"
    if style.with_next:
        css += " break-after: avoid;"
    if style.shade:
        css += f" background: {style.shade}; border-left: 3px solid {style.bar}; padding: 5px 8px;"
    return css


def _header(document: Document) -> str:
    picture = ""
    if logo := logo_of(document.logo):
        size = f'width="{logo.width:.0f}" height="{logo.height:.0f}"'
        picture = f'<img alt="Logo" {size} src="data:image/png;base64,{base64.b64encode(logo.png).decode()}">'
    return f"<header><div>{_text(document.title, 'title')}{_text(document.byline, 'small')}</div>{picture}</header>"


def _contents(document: Document) -> str:
    links = (f'<li><a href="#section-{n}">{escaped(own.title)}</a></li>' for n, own in enumerate(document.sections))
    return f'<nav>{_text("Contents", "section")}<ol class="body">{"".join(links)}</ol></nav>'


def _text(text: str, role: str) -> str:
    tag = _TAGS.get(role, "p")
    return f'<{tag} class="{role}">{escaped(text)}</{tag}>' if text else ""


def _block(block: Block, caption: str, width: float) -> Iterator[str]:
    match block:
        case Text():
            yield _text(block.text, block.role)
        case Attachment():
            name, content = escaped(block.name), base64.b64encode(block.content.encode()).decode()
            link = f'<a download="{name}" href="data:application/json;base64,{content}">{name}</a>'
            yield f'<p class="body">{escaped(block.what)} is attached as {link}, which QueueLens can open.</p>'
        case Diagram():
            yield f"<figure>{svg_of(drawing_of_diagram(block, width), 'The network')}</figure>"
        case Figures():
            yield f"<figure>{''.join(svg_of(own, figure.title) for figure, own in drawings_of(block, width))}</figure>"
        case Sheet():
            yield _text(caption, "caption")
            yield from map(_table, grids_of(block, width))
            yield _text(key_of(block), "key")


def _table(grid: Grid) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        kinds = (' class="number"' if is_numeric else "" for is_numeric in grid.is_numeric)
        return "".join(f"<{tag}{kind}>{escaped(text)}</{tag}>" for text, kind in zip(cells, kinds, strict=True))

    columns = "".join(f'<col style="width: {width / sum(grid.widths):.1%}">' for width in grid.widths)
    rows = "\n".join(f"<tr>{line(row, 'td')}</tr>" for row in grid.rows)
    head = f"<colgroup>{columns}</colgroup><thead><tr>{line(grid.header, 'th')}</tr></thead>"
    return (
        f'<table style="font-size: {grid.size}px; width: {sum(grid.widths):.0f}px">{head}<tbody>{rows}</tbody></table>'
    )
