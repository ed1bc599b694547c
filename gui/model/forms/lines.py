"""The lines of which a form is made: entries, headings, and a fold for what only experts set."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from engine import QueueLensError
from engine.errors import choices
from engine.model import Model, Source, Station, Team
from gui.widgets.fields import CheckField, Field

ANY_OF = " | "


@dataclass(frozen=True)
class Entry:
    """One line of a form about a subject, which is a node or the whole model.

    Attributes:
        name: The subject's field. Problems with that field are shown here. A part after a colon tells apart several
            entries for one field.
        title: The caption at its left.
        make: Makes its widget.
        tip: Its tooltip.
        get: Returns the value to show, given the subject. By default that is the field `name`.
        put: Returns the subject's changed fields, given the subject and a new value. By default it sets `name`.
        wide: Whether it takes the form's whole width, with no caption.
    """

    name: str
    title: str
    make: Callable[[], Field]
    tip: str = ""
    get: Callable[[Any], Any] | None = None
    put: Callable[[Any, Any], Mapping[str, Any]] | None = None
    wide: bool = False


@dataclass(frozen=True)
class Folded:
    """The lines after this one are behind a button. `in_use` names those that are set, so that none acts unseen."""

    in_use: tuple[str, ...]

    @classmethod
    def of(cls, settings: Mapping[str, object]) -> "Folded":
        """`settings` has each folded value by its title."""
        return cls(tuple(title for title, value in settings.items() if value))


# A plain text is a heading.
Line = Entry | Folded | str


def parse_targets(text: str, model: Model) -> list[str]:
    """Return the stations in a text such as 'A | B'."""
    known = [station.name for station in model.stations]
    names = [text.strip()] if text.strip() in known else [name.strip() for name in text.split("|") if name.strip()]
    for name in names:
        if name not in known:
            raise QueueLensError(f"There is no station '{name}'. {choices(name, known) if known else 'Add one.'}")
    return names


def optional_group(
    node: Source | Station | Team,
    name: str,
    text: str,
    start: Mapping[str, Any],
    *parts: tuple[str, str, Callable[[], Field]],
) -> Iterator[Entry]:
    """Yield a tick with that `text` for the optional field `name` and, while it is on, an entry for each of its parts.

    Ticking it sets the field to `start`. Each of the `parts` is a name, a title, and what makes its widget.
    """
    yield Entry(name, "", lambda: CheckField(text), put=lambda _, on: {name: start if on else None}, wide=True)
    if getattr(node, name):
        yield from (part_of(name, *part) for part in parts)


def part_of(name: str, part: str, title: str, make: Callable[[], Field], tip: str = "") -> Entry:
    """Return the entry for one part of the field `name`, such as the delay of a retry."""

    def put(node: Source | Station | Team, value: Any) -> dict[str, Any]:
        return {name: getattr(node, name).replace(**{part: value})}

    return Entry(f"{name}:{part}", title, make, tip, lambda s: getattr(getattr(s, name), part), put)
