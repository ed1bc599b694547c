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

_TOP, _FOOT, _FOOTER_SIZE = 48, 60, 9
# Strips are drawn with this much room around them, for a logo or a rule that reaches past their own edges.
_BLEED = 60
# The most that is left empty at the foot of a page without redrawing its charts, and how low and high they may be.
_SMALL_GAP, _CHART_HEIGHTS = 70, (155, 250)


def pages_of(document: Document, progress: Progress) -> list[Drawing]:
    width, height = PAPER_SIZES[document.paper]
    across, down = width - 2 * MARGIN, height - _TOP - _FOOT
    parts = []
    for number, section in enumerate(document.sections):
        progress.report("sections", number, len(document.sections))
        parts.append(strips := section_title(section.title, across))
        for entry in entries_of(section.blocks):
            progress.check()
            strips += strips_of(entry, across)
    title = title_strips(document, across)

    def laid_out(numbers: Sequence[int]) -> list[list[Strip]]:
        entries = [(section.title, page) for section, page in zip(document.sections, numbers, strict=True)]
        contents = contents_strips(entries, across) if document.has_contents else []
        return _filled([strip for part in (title, *parts[:1], contents, *parts[1:]) for strip in part], down)

    # The contents are as long whatever their numbers, so a first pass finds those.
    page_of = {id(strip): n for n, page in enumerate(laid_out([0] * len(parts)), 1) for strip in page}
    pages = laid_out([page_of[id(part[0])] for part in parts])
    foot, name = height - _FOOT / 2, shortened(document.title, across - 90, _FOOTER_SIZE)
    drawings = []
    for number, page in enumerate(pages, 1):
        shapes = list(_placed(page, across))
        shapes.append(Label(MARGIN, foot, name, _FOOTER_SIZE))
        shapes.append(Label(width - MARGIN, foot, f"{number} of {len(pages)}", _FOOTER_SIZE, anchor="end"))
        drawings.append(Drawing(width, height, shapes))
    return drawings


def _filled(strips: Sequence[Strip], height: float) -> list[list[Strip]]:
    """Return the strips of each page. Charts shrink a little to avoid a large gap, or else grow into it."""
    pages: list[list[Strip]] = [[]]
    for group in _groups(strips, height):
        page = pages[-1]
        gap, over = height - _used(page), _used([*page, *group]) - height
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
    lowest, highest = _CHART_HEIGHTS
    return [own.redrawn(min(max(own.height + each, lowest), highest)) if own.redrawn else own for own in page]


def _used(page: Sequence[Strip]) -> float:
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
