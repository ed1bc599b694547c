"""What a block's neighbours mean for it: whether a table needs a caption, and where a page must not end."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from engine.project.tables import Sheet
from engine.report.document import Block, Figures, Text

__all__ = ["Entry", "entries_of"]


class Entry(NamedTuple):
    """`caption` is for a table. With `with_next`, the block ends on the page on which the next one begins."""

    block: Block
    caption: str
    with_next: bool


def entries_of(blocks: Sequence[Block]) -> Iterator[Entry]:
    """Yield the blocks that have something to show."""
    shown = [block for block in blocks if not _is_empty(block)]
    # Empty roles stand for what is beyond the section's ends.
    roles = ["", *(block.role if isinstance(block, Text) else type(block).__name__ for block in shown), "", ""]
    for place, block in enumerate(shown):
        before, role, after, after_next = roles[place : place + 4]
        caption = block.title if isinstance(block, Sheet) and before != "heading" else ""
        introduces = before in ("", "heading") and role in ("body", "warning") and after in ("Sheet", "Figures")
        # The first and the last point of a list are never alone on a page.
        is_at_an_end_of_a_list = role == after == "point" and (before != "point" or after_next != "point")
        # A doubt stays with the promise that it is about, and a note with what it explains.
        is_qualified = after == "warning" or (role in ("Sheet", "body") and after == "small")
        yield Entry(block, caption, introduces or is_at_an_end_of_a_list or is_qualified)


def _is_empty(block: Block) -> bool:
    if isinstance(block, Text):
        return not block.text.strip()
    if isinstance(block, Figures):
        return not any(block.figures)
    return isinstance(block, Sheet) and not block.rows
