"""A report's contents, apart from how they are laid out. All text here is plain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from engine.figures import Figure
from engine.model import Model
from engine.project.tables import Sheet


@dataclass(frozen=True)
class Text:
    text: str
    role: Literal["body", "heading", "warning", "small", "code"] = "body"


@dataclass(frozen=True, eq=False)
class Figures:
    """Side by side."""

    figures: Sequence[Figure | None]


@dataclass(frozen=True, eq=False)
class Diagram:
    model: Model
    positions: Mapping[str, tuple[float, float]]


Block = Text | Figures | Diagram | Sheet


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True, eq=False)
class Document:
    """`logo` is a PNG in base 64. The first section follows the title, and each other starts a page."""

    title: str
    byline: str
    logo: str
    sections: Sequence[Section]

    @property
    def sheets(self) -> list[Sheet]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Sheet)]
