"""How many days to run of a model that has a week, so that no weekday counts for more than another."""

import math
from collections.abc import Iterator

from engine.cautions import Caution
from engine.model import Model
from engine.model.week import open_weekdays
from engine.model.weekdays import weekdays_text

# Over this many weeks, one more of some weekdays changes their weight by a tenth at most.
_WEEKS_THAT_EVEN_OUT = 10
# A weekday that is run alone gets at least this many days, as fewer give very wide intervals.
_FEWEST_OF_A_WEEKDAY = 20


def whole_weeks(days: int, *models: Model) -> int:
    """Return `days`, rounded up to whole weeks of every one of the models."""
    week = math.lcm(*(len(open_weekdays(model)) or 1 for model in models))
    return math.ceil(days / week) * week


def days_of_one_weekday(days: int, weekdays: int) -> int:
    """Return how many days to run of a weekday alone, beside a run of `days` over that many weekdays."""
    return max(days // weekdays, min(days, _FEWEST_OF_A_WEEKDAY))


def part_week_warnings(model: Model, days: int) -> Iterator[Caution]:
    """Yield a warning if that many days have clearly more of some weekdays than of others."""
    weekdays = open_weekdays(model)
    if weekdays and (extra := days % len(weekdays)) and days < _WEEKS_THAT_EVEN_OUT * len(weekdays):
        yield Caution(
            f"These are not whole weeks, so they lean towards {weekdays_text(weekdays[:extra])}.",
            f"Run {whole_weeks(days, model)} replications.",
        )
