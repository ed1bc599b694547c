"""A report's contents, apart from how they are laid out. All text here is plain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from engine.figures import Figure
from engine.model import Model
from engine.project.tables import Sheet

# The papers that a report can be set on, with their titles. The first is the default.
PAPERS = {"a4": "A4", "letter": "Letter"}


@dataclass(frozen=True)
class Text:
    """A `lead` is the answer, set apart. A `point` is one of a list."""

    text: str
    role: Literal["body", "heading", "warning", "small", "lead", "point"] = "body"


@dataclass(frozen=True, eq=False)
class Figures:
    """Side by side."""

    figures: Sequence[Figure | None]


@dataclass(frozen=True, eq=False)
class Diagram:
    model: Model
    positions: Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Attachment:
    """A JSON file that travels inside the report. `what` names it for the reader, such as 'The model'."""

    what: str
    name: str
    content: str


Block = Text | Figures | Diagram | Sheet | Attachment


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True, eq=False)
class Document:
    """`logo` is a PNG in base 64, and `paper` a key of `PAPERS`. The contents follow the first section."""

    title: str
    byline: str
    logo: str
    sections: Sequence[Section]
    paper: str = "a4"

    @property
    def sheets(self) -> list[Sheet]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Sheet)]

    @property
    def attachments(self) -> list[Attachment]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Attachment)]

    @property
    def has_contents(self) -> bool:
        """One or two sections need no list."""
        return len(self.sections) > 2
