"""A report as pages. Sections run on, so that no page is left half empty."""

from collections.abc import Iterator, Sequence

from engine import Progress
from engine.report.document import Document
from gui.report.flow import entries_of
from gui.report.lettering import shortened
from gui.report.shapes import Drawing, Label, Placed, Shape
from gui.report.strips import Strip, contents_strips, section_title, strips_of, title_strips
from gui.report.styles import MARGIN, PAPER_SIZES

__all__ = ["pages_of"]

# In pixels: the margins at the top and the foot, the footer's font, and its room for the page number.
_TOP, _FOOT = 48, 60
_FOOTER_SIZE, _NUMBER_ROOM = 9, 90
# Strips are drawn with this much room around them, for a logo or a rule that reaches past their own edges.
_BLEED = 60
# The most that is left empty at the foot of a page without redrawing its charts.
_SMALL_GAP = 70
_LOWEST_CHART, _HIGHEST_CHART = 155, 250


def pages_of(document: Document, progress: Progress) -> list[Drawing]:
    """Return a drawing of each page, with its footer."""
    width, height = PAPER_SIZES[document.paper]
    text_width, text_height = width - 2 * MARGIN, height - _TOP - _FOOT
    parts = []
    for number, section in enumerate(document.sections):
        progress.report("sections", number, len(document.sections))
        strips = section_title(section.title, text_width)
        for entry in entries_of(section.blocks):
            progress.check()
            strips += strips_of(entry, text_width)
        parts.append(strips)
    title = title_strips(document, text_width)

    def laid_out(numbers: Sequence[int]) -> list[list[Strip]]:
        """Return the strips of each page, given the page number of each section."""
        entries = [(section.title, page) for section, page in zip(document.sections, numbers, strict=True)]
        contents = contents_strips(entries, text_width) if document.has_contents else []
        return _filled([strip for part in (title, *parts[:1], contents, *parts[1:]) for strip in part], text_height)

    # The contents are as long whatever their numbers, so a first pass finds those.
    page_of = {id(strip): n for n, page in enumerate(laid_out([0] * len(parts)), 1) for strip in page}
    pages = laid_out([page_of[id(part[0])] for part in parts])
    foot, name = height - _FOOT / 2, shortened(document.title, text_width - _NUMBER_ROOM, _FOOTER_SIZE)
    drawings = []
    for number, page in enumerate(pages, 1):
        shapes = list(_placed(page, text_width))
        shapes.append(Label(MARGIN, foot, name, _FOOTER_SIZE))
        shapes.append(Label(width - MARGIN, foot, f"{number} of {len(pages)}", _FOOTER_SIZE, anchor="end"))
        drawings.append(Drawing(width, height, shapes))
    return drawings


def _filled(strips: Sequence[Strip], height: float) -> list[list[Strip]]:
    """Return the strips of each page. Charts shrink a little to avoid a large gap, or else grow into it."""
    pages: list[list[Strip]] = [[]]
    for group in _groups(strips, height):
        page = pages[-1]
        gap = height - _used(page)
        over = _used([*page, *group]) - height
        if over <= 0 or not page or not any(strip.shapes for strip in group):
            page += group
        elif gap > _SMALL_GAP and _used(squeezed := _resized([*page, *group], -over - 1)) <= height:
            pages[-1] = squeezed
        else:
            pages[-1] = _resized(page, gap) if gap > _SMALL_GAP else page
            pages.append([header, *group] if (header := group[0].header) else group)
    return pages


def _resized(page: Sequence[Strip], change: float) -> list[Strip]:
    """Return the page with that change of height shared among its charts, as far as they allow."""
    each = change / max(sum(bool(strip.redrawn) for strip in page), 1)
    return [
        own.redrawn(min(max(own.height + each, _LOWEST_CHART), _HIGHEST_CHART)) if own.redrawn else own for own in page
    ]


def _used(page: Sequence[Strip]) -> float:
    """Return the height of a page's strips, of which the first has no space above it."""
    return _height_of(page) - (page[0].space if page else 0)


def _placed(page: Sequence[Strip], width: float) -> Iterator[Shape]:
    y = _TOP - (page[0].space if page else 0)
    for strip in page:
        yield Placed(MARGIN, y + strip.space, Drawing(width + _BLEED, strip.height + _BLEED, strip.shapes))
        y += strip.space + strip.height


def _groups(strips: Sequence[Strip], height: float) -> list[list[Strip]]:
    """Return the strips that must share a page. A chain of over half a page is cut, or it would leave that empty."""
    groups: list[list[Strip]] = []
    for strip in strips:
        if groups and groups[-1][-1].with_next and _height_of([*groups[-1], strip]) <= height / 2:
            groups[-1].append(strip)
        else:
            groups.append([strip])
    # The last page must not hold a mere line or two.
    while groups[1:] and _height_of(groups[-1]) < height / 5 and _height_of(groups[-2] + groups[-1]) <= height / 2:
        groups[-2:] = [groups[-2] + groups[-1]]
    return groups


def _height_of(strips: Sequence[Strip]) -> float:
    return sum(strip.space + strip.height for strip in strips)
