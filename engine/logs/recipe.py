"""How to read a log: every choice of the import wizard and of the command line, as one value."""

import datetime
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import Field, field_validator

from engine.errors import QueueLensError, choices
from engine.files import PathLike
from engine.model.fields import checked
from engine.model.network import Frozen
from engine.model.storage import read_json, write_json
from engine.model.units import SECONDS, TimeUnit, convert, parse_clock, parse_duration

Role = Literal[
    "date", "day", "arrival", "start", "end", "leave", "wait", "service", "ring", "hold", "wrap_up", "handle",
    "outcome", "customer", "class", "server", "station", "time", "event", "queue_length", "caller", "call", "direction",
    "menu", "stay", "offered", "answered", "gave_up", "agents", "abandon_wait", "appointment",
]  # fmt: skip
ROLES: tuple[Role, ...] = get_args(Role)
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
FORMAT = 1

_FULL_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Recipe(Frozen):
    """Whatever is left out is guessed. In `map`, an empty column name means that nothing has that role.

    `call_backs` is a condition like those of `where`, for the visits that the site itself began. Empty means none.
    `layout` names a vendor's layout, and empty means none. The last three are for totals: how long a row's interval
    is, the mean handle time where no column has it, and the opening hours where a row is a whole day or more.
    """

    format: int = Field(FORMAT, strict=True)
    sheets: tuple[str, ...] = ()
    encoding: str | None = None
    separator: str | None = Field(None, min_length=1, max_length=1)
    header_row: int | None = Field(None, ge=0)
    map: Mapping[Role, str] = {}
    abandoned: tuple[str, ...] = ()
    time_unit: TimeUnit | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    time_zone: str | None = None
    where: tuple[str, ...] = ()
    window: str | None = None
    weekdays: tuple[str, ...] = ()
    skip_days: tuple[str, ...] = ()
    drop: tuple[Literal["duplicates", "outliers", "early_starts"], ...] = ()
    hide_abandons_within: str | None = None
    call_backs: str | None = None
    layout: str | None = None
    totals_every: str | None = None
    handle_time: str | None = None
    open_hours: str | None = None

    @field_validator("format")
    @classmethod
    def _known_format(cls, number: int) -> int:
        if number != FORMAT:
            raise ValueError(f"this version reads recipes of format {FORMAT}. Use a newer version")
        return number

    def check(self) -> None:
        """Refuse what is wrong whatever the file, before the time is spent on reading it."""
        self.conditions()
        if self.call_backs:
            condition_of(self.call_backs, "call_backs")
        self.window_in("s")
        self.weekday_numbers()
        self.hidden_within("s")
        self.zone()
        self.seconds_of("totals_every")
        self.seconds_of("handle_time")
        self.opening()

    def seconds_of(self, field: Literal["totals_every", "handle_time"]) -> float | None:
        text = getattr(self, field)
        try:
            seconds = parse_duration(text, "s") if text else None
        except QueueLensError as error:
            raise QueueLensError(str(error), field) from None
        if seconds is not None and not 1 <= seconds <= 366 * 86400:
            raise QueueLensError(f"'{text}' is too short or too long. Give 1 second to 366 days, such as 15min.", field)
        return seconds

    def opening(self) -> tuple[float, float] | None:
        """The `open_hours` in seconds since midnight."""
        try:
            hours = Recipe(window=self.open_hours).window_in("s")
        except QueueLensError:
            hours = 0, 0
        if hours and not 1800 <= hours[1] - hours[0] <= 86400:
            cure = "Write them like 08:00-18:00, and from 30 minutes to 24 hours long."
            raise QueueLensError(f"'{str(self.open_hours)[:40]}' are no opening hours. {cure}", "open_hours")
        return hours

    def conditions(self) -> list[tuple[str, bool, str]]:
        """Each of `where` as its column, whether it must be equal, and its value."""
        return [condition_of(text, "where") for text in self.where]

    def window_in(self, unit: str) -> tuple[float, float] | None:
        """A window of clock times that ends before it starts runs on past midnight."""
        if not self.window:
            return None
        parts = re.split(r"[-–]", self.window)
        try:
            start, end = (
                convert(parse_clock(part), "s", unit) if ":" in part else parse_duration(part, unit) for part in parts
            )
        except (QueueLensError, ValueError):
            message = f"'{self.window}' is not a window. Write it like 09:00-11:00, or like 100min-500min."
            raise QueueLensError(message, "window") from None
        if end < start and ":" in parts[1]:
            end += 86400 / SECONDS[unit]
        if end <= start:
            message = f"The window {self.window} has no length. Give an end that is after its start."
            raise QueueLensError(message, "window")
        return start, end

    def weekday_numbers(self) -> set[int]:
        """From 0 for Monday. An entry may be a range, such as 'sun-thu'."""
        numbers: set[int] = set()
        for entry in self.weekdays:
            ends = [weekday_named(word) for word in entry.split("-", 1)]
            if None in ends:
                raise QueueLensError(f"'{entry}' is not a weekday. {choices(entry, WEEKDAYS)}", "weekdays")
            first, last = ends[0] or 0, ends[-1] or 0
            numbers |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
        return numbers

    def hidden_within(self, unit: str) -> float | None:
        try:
            return parse_duration(self.hide_abandons_within, unit) if self.hide_abandons_within else None
        except QueueLensError as error:
            raise QueueLensError(str(error), "hide_abandons_within") from None

    def zone(self) -> datetime.tzinfo | None:
        import zoneinfo

        try:
            return zoneinfo.ZoneInfo(self.time_zone) if self.time_zone else None
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            message = f"'{self.time_zone}' is not a time zone. Write it like Europe/Berlin or UTC."
            raise QueueLensError(message, "time_zone") from None


def condition_of(text: str, field: str) -> tuple[str, bool, str]:
    match = re.fullmatch(r"(.+?)(!=|==?)(.*)", text, re.DOTALL)
    if match is None:
        raise QueueLensError(f"'{text}' is not a filter. Write it like type=PS or type!=IN.", field)
    return match[1].strip(), match[2] != "!=", match[3].strip()


def weekday_named(word: str) -> int | None:
    word = word.strip().lower()
    return next((n for n, name in enumerate(_FULL_WEEKDAYS) if len(word) > 1 and name.startswith(word)), None)


def recipe_to_dict(recipe: Recipe) -> dict[str, Any]:
    return {"format": recipe.format, **recipe.model_dump(mode="json", exclude_defaults=True)}


def read_recipe(path: PathLike) -> Recipe:
    data = read_json(path)
    try:
        return checked(Recipe, data)
    except QueueLensError as error:
        raise QueueLensError(f"In the recipe '{Path(path).name}': {error}", error.field) from None


def write_recipe(recipe: Recipe, path: PathLike) -> None:
    write_json(recipe_to_dict(recipe), path)
