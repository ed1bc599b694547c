"""The picker between a result for the whole week and those for each weekday."""

from collections.abc import Callable, Mapping
from typing import Protocol, Self, TypeVar

from engine.model.weekdays import FULL_NAMES
from gui.widgets.basics import Choice, explained


class _ByWeekday(Protocol):
    @property
    def by_weekday(self) -> Mapping[str, Self]: ...


_Result = TypeVar("_Result", bound=_ByWeekday)


class WeekdayChoice(Choice):
    """It shows only while there are weekdays to choose between."""

    def __init__(self, on_choice: Callable[[], object]) -> None:
        super().__init__([("Whole week", None)], lambda _: on_choice())
        explained(self, "Show the whole week, or one weekday").setAccessibleName("Weekday")
        self.hide()

    def follow(self, result: _ByWeekday | None) -> None:
        """Offer the weekdays of that result. The chosen one stays, if it is among them."""
        weekdays = list(result.by_weekday) if result and len(result.by_weekday) > 1 else []
        self.offer([("Whole week", None), *((FULL_NAMES[day], day) for day in weekdays)], self.value)
        self.setVisible(bool(weekdays))

    def part_of(self, result: _Result | None) -> _Result | None:
        """Return the chosen weekday's result, or the whole."""
        return result.by_weekday.get(self.value, result) if result else None
