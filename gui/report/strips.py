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
# In pixels: from the edge of a shade to its text, and from the margin to the text after a bullet.
_INSET, _INDENT = 10, 14
# In font sizes: the height of a line, and how far down it the baseline and a bullet are.
_LINE_HEIGHT, _BASELINE, _BULLET = 1.4, 1.05, 0.55
# In pixels. Each line's shade overlaps the next, or a hairline would show between them.
_OVERLAP = 0.7


@dataclass(frozen=True)
class Strip:
    """A piece that is never cut between pages: a line of text, a row of a table, or a row of charts.

    Attributes:
        height: In pixels, without `space`.
        shapes: Placed from its own top left.
        space: The gap above it, which is dropped at the top of a page.
        with_next: Whether the next strip must be on the same page.
        header: For a row of a table, what is repeated above it if it starts a page.
        redrawn: For charts, what makes the strip again at another height.
    """

    height: float
    shapes: Sequence[Shape]
    space: float = 0.0
    with_next: bool = False
    header: "Strip | None" = None
    redrawn: Callable[[float], "Strip"] | None = None


def title_strips(document: Document, width: float) -> list[Strip]:
    """Return the title and the byline, with any logo at their right and room for the logo's height."""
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
    if strips and entry.with_next:
        strips[-1] = replace(strips[-1], with_next=True)
    return strips


def _figures(block: Figures, width: float, height: float) -> Strip:
    drawings = [drawing for _, drawing in drawings_of(block, width, height)]
    shapes = [Placed(place * (own.width + GAP), 0, own) for place, own in enumerate(drawings)]
    return Strip(height, shapes, space=12, redrawn=partial(_figures, block, width))


def _paragraph(text: str, style: Style, width: float) -> list[Strip]:
    """Return a strip for each line of the text."""
    inset = _INSET if style.shade else 0
    left = inset + _INDENT if style.is_bulleted else inset
    lines = wrapped(text, width - left - inset, style.size, style.bold)
    strips = []
    for place, line in enumerate(lines):
        is_first, is_last = place == 0, place == len(lines) - 1
        above = inset / 2 if is_first else 0.0
        below = inset / 2 if is_last else 0.0
        height = above + round(_LINE_HEIGHT * style.size) + below
        shapes: list[Shape] = []
        if style.shade:
            shapes += [Box(0, 0, width, height + _OVERLAP, style.shade), Box(0, 0, 3, height + _OVERLAP, style.bar)]
        if style.is_bulleted and is_first:
            shapes.append(Box(3, _BULLET * style.size, 3.5, 3.5, LIGHT.muted, radius=1.75))
        shapes.append(Label(left, above + _BASELINE * style.size, line, style.size, style.colour, bold=style.bold))
        # No line is left alone at the foot or the head of a page, and shaded text is never cut.
        holds_on = is_first or place == len(lines) - 2 or bool(style.shade)
        with_next = style.with_next or (holds_on and not is_last)
        strips.append(Strip(height, shapes, style.space if is_first else 0, with_next))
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
    most_lines = max([1, *map(len, texts)])
    height = most_lines * leading + (6 if is_header else 4)
    row_width = sum(grid.widths)
    shapes: list[Shape] = [
        Box(0, 0, row_width, height, LIGHT.selected)
        if is_header
        else Line([(0, height), (row_width, height)], LIGHT.line, 0.5)
    ]
    for place, (lines, right) in enumerate(zip(texts, accumulate(grid.widths), strict=True)):
        width, is_numeric = grid.widths[place], grid.is_numeric[place]
        if place in grid.gutters:
            shapes.append(Box(right - width + PADDING, -1, width - 2 * PADDING, height + 2, LIGHT.surface))
        x = right - PADDING if is_numeric else right - width + PADDING
        top = grid.size + 2
        if is_header:  # A title stands at the foot of its cell.
            top += 1 + (most_lines - len(lines)) * leading
        for number, line in enumerate(lines):
            y = top + number * leading
            shapes.append(Label(x, y, line, grid.size, LIGHT.text, "end" if is_numeric else "start", is_header))
    return Strip(height, shapes)


def _cut_short(lines: list[str]) -> list[str]:
    """Return as many of a cell's lines as leave its row room on a page."""
    return lines if len(lines) <= _MOST_LINES_IN_A_CELL else [*lines[: _MOST_LINES_IN_A_CELL - 1], "…"]
