"""A report's blocks as strips across the page, each of which says whether a page may end after it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate

from engine.project.tables import Sheet
from engine.report.document import Attachment, Diagram, Document, Figures, Text
from gui.report.diagram import drawing_of_diagram
from gui.report.drawing import GAP, HEIGHT, drawings_of
from gui.report.flow import Entry
from gui.report.grids import PADDING, Grid, grids_of, key_of
from gui.report.lettering import shortened, width_of, wrapped
from gui.report.logos import logo_of
from gui.report.shapes import Box, Label, Line, Placed, Shape
from gui.report.styles import STYLES, Style
from gui.theme import LIGHT

__all__ = ["Strip", "contents_strips", "section_title", "strips_of", "title_strips"]

_MOST_LINES_IN_A_CELL = 24
_INSET, _INDENT = 10, 14


@dataclass(frozen=True)
class Strip:
    """`space` goes above it, except at the top of a page. There, `header` does.

    A chart can be `redrawn` at another height.
    """

    height: float
    shapes: Sequence[Shape]
    space: float = 0.0
    with_next: bool = False
    header: "Strip | None" = None
    redrawn: Callable[[float], "Strip"] | None = None


def title_strips(document: Document, width: float) -> list[Strip]:
    logo = logo_of(document.logo)
    room = width - logo.width - GAP if logo else width
    first, *others = [
        *_paragraph(document.title.strip() or "Queue study", STYLES["title"], room),
        *_paragraph(document.byline, STYLES["small"], room),
        Strip(0, []),
    ]
    if logo:
        first = replace(first, shapes=[*first.shapes, replace(logo, x=width - logo.width)])
        others[-1] = Strip(max(logo.height - sum(own.height for own in (first, *others)), 0), [])
    return [first, *others]


def section_title(title: str, width: float) -> list[Strip]:
    rule = Strip(4, [Line([(0, 1), (width, 1)], LIGHT.accent, 0.7)], with_next=True)
    return [*_paragraph(title, STYLES["section"], width), rule] if title else [Strip(0, [], with_next=True)]


def contents_strips(entries: Sequence[tuple[str, int]], width: float) -> list[Strip]:
    """Each entry is a section's title and its page."""
    strips, size = section_title("Contents", width), STYLES["body"].size
    for title, page in entries:
        words = shortened(title, width - 60, size)
        leader = Line([(width_of(words, size) + 6, 15), (width - 22, 15)], LIGHT.line, 0.7, dashed=True)
        labels = [Label(0, 15, words, size, LIGHT.text), Label(width, 15, str(page), size, LIGHT.text, "end")]
        strips.append(Strip(19, [leader, *labels], with_next=True))
    return [*strips, Strip(0, [])]


def strips_of(entry: Entry, width: float) -> list[Strip]:
    match block := entry.block:
        case Text():
            strips = _paragraph(block.text, STYLES[block.role], width)
        case Attachment():
            words = f"{block.what} is attached to this PDF as {block.name}, which QueueLens can open."
            strips = _paragraph(words, STYLES["body"], width)
        case Diagram():
            drawing = drawing_of_diagram(block, width)
            strips = [Strip(drawing.height, [Placed(0, 0, drawing)], space=8)]
        case Figures():
            strips = [_figures(block, width, HEIGHT)]
        case Sheet():
            strips = _sheet(block, entry.caption, width)
    return [*strips[:-1], *(replace(last, with_next=last.with_next or entry.with_next) for last in strips[-1:])]


def _figures(block: Figures, width: float, height: float) -> Strip:
    drawings = [drawing for _, drawing in drawings_of(block, width, height)]
    shapes = [Placed(place * (own.width + GAP), 0, own) for place, own in enumerate(drawings)]
    return Strip(height, shapes, space=12, redrawn=partial(_figures, block, width))


def _paragraph(text: str, style: Style, width: float) -> list[Strip]:
    inset = _INSET * bool(style.shade)
    left = inset + _INDENT * style.is_bulleted
    lines, height = wrapped(text, width - left - inset, style.size, style.bold), round(1.4 * style.size)
    strips = []
    for place, line in enumerate(lines):
        above, below = (inset / 2 * (place == end) for end in (0, len(lines) - 1))
        whole = above + height + below
        shapes: list[Shape] = []
        if style.shade:
            # Each line's shade overlaps the next, or a hairline would show between them.
            shapes += [Box(0, 0, width, whole + 0.7, style.shade), Box(0, 0, 3, whole + 0.7, style.bar)]
        if style.is_bulleted and not place:
            shapes.append(Box(3, 0.55 * style.size, 3.5, 3.5, LIGHT.muted, radius=1.75))
        shapes.append(Label(left, above + 1.05 * style.size, line, style.size, style.colour, bold=style.bold))
        is_last = place == len(lines) - 1
        # No line is left alone at the foot or the head of a page.
        with_next = style.with_next or (not is_last and (place in (0, len(lines) - 2) or bool(style.shade)))
        strips.append(Strip(whole, shapes, 0 if place else style.space, with_next))
    return strips


def _sheet(sheet: Sheet, caption: str, width: float) -> list[Strip]:
    strips = _paragraph(caption, STYLES["caption"], width)
    for grid in grids_of(sheet, width):
        header = replace(_row(grid, grid.header, is_header=True), space=5, with_next=True)
        strips.append(header)
        for above, row in enumerate(grid.rows, 1):
            strips.append(replace(_row(grid, row), with_next=not grid.may_be_cut(above), header=header))
    strips[-1] = replace(strips[-1], with_next=True)
    return [*strips, *_paragraph(key_of(sheet), STYLES["key"], width), Strip(3, [])]


def _row(grid: Grid, cells: Sequence[str], is_header: bool = False) -> Strip:
    leading = grid.size + 3
    texts = [
        _cut_short(wrapped(cell, width - 2 * PADDING, grid.size, is_header))
        for cell, width in zip(cells, grid.widths, strict=True)
    ]
    most = max([1, *map(len, texts)])
    height, whole = most * leading + (6 if is_header else 4), sum(grid.widths)
    shapes: list[Shape] = [
        Box(0, 0, whole, height, LIGHT.selected) if is_header else Line([(0, height), (whole, height)], LIGHT.line, 0.5)
    ]
    for place, (lines, right) in enumerate(zip(texts, accumulate(grid.widths), strict=True)):
        width, is_numeric = grid.widths[place], grid.is_numeric[place]
        if place in grid.gutters:
            shapes.append(Box(right - width + PADDING, -1, width - 2 * PADDING, height + 2, LIGHT.surface))
        x = right - PADDING if is_numeric else right - width + PADDING
        top = grid.size + 2 + (1 + (most - len(lines)) * leading) * is_header
        for number, line in enumerate(lines):
            y = top + number * leading
            shapes.append(Label(x, y, line, grid.size, LIGHT.text, "end" if is_numeric else "start", is_header))
    return Strip(height, shapes)


def _cut_short(lines: list[str]) -> list[str]:
    """A row must fit on a page."""
    return lines if len(lines) <= _MOST_LINES_IN_A_CELL else [*lines[: _MOST_LINES_IN_A_CELL - 1], "…"]
