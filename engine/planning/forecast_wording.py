"""What is said of a forecast: its headline, how it was tested, what it left out, and when to doubt it."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from engine.cautions import Caution
from engine.errors import counted
from engine.planning.backtest import LAST_FOUR, LAST_WEEK, Backtest
from engine.planning.components import Days
from engine.planning.days_off import DaysOff
from engine.planning.history import History
from engine.planning.open_hours import weekday_numbers
from engine.planning.outlooks import Forecast
from engine.planning.special_days import Campaign, uplifts

__all__ = ["date_text", "headline", "notes", "on_the_campaigns", "on_the_queues", "special_days", "summary", "warnings"]

_MOST_LISTED = 6
# A rule of thumb has beaten the forecast if its error is this much lower.
_CLEARLY_LOWER = 0.95
# Past this error in the days' totals, the history has moved in a way that no method foresaw.
_LARGE_DAILY_ERROR = 0.2
# In days: a forecast further ahead than the first needs the second of history, to have seen its season.
_A_SEASON, _OVER_A_YEAR = 91, 400


def date_text(date: datetime.date, year: bool = False) -> str:
    return f"{date.day} {date:%b} {date.year}" if year else f"{date.day} {date:%b}"


def headline(found: Forecast) -> str:
    first, last = found.dates[0], found.dates[-1]
    when = f"from {date_text(first)} to {date_text(last, True)}" if first < last else f"on {date_text(last, True)}"
    place = found.station or (f"{len(found.queues)} queues" if found.queues else "")
    where = f" at {place}" if place else ""
    if customers := found.whole.first_attempts:
        return f"Expect {customers.total.text()} customers{where} {when}"
    return f"Expect {found.whole.arrivals.total.text()} arrivals{where} {when}"


def summary(found: Forecast) -> str:
    tested, sentences = found.backtest, []
    if found.whole.first_attempts:
        logged = found.whole.arrivals.total.text()
        sentences.append(f"Those are first attempts. At today's service, the log would show {logged} arrivals.")
    if tested.scores:
        own, rule = tested.score(tested.method), tested.score(LAST_WEEK)
        sentences.append(
            f"Tried on the last {counted(tested.days, 'open day')}, up to {tested.ahead} days ahead, it was out by "
            f"{own.mean_error:.1%} in an interval, against {rule.mean_error:.1%} for the same weekday last week."
        )
    return " ".join(sentences)


def special_days(coming: Days, off: DaysOff, names: Mapping[str, str], campaigns: Sequence[Campaign]) -> dict[str, str]:
    """Return what sets each coming date apart, for those that anything does."""
    found, shares = {}, off.shares[-len(coming) :]
    for date, share, reopens, lift in zip(
        coming.dates.astype(str).tolist(), shares, coming.reopens, uplifts(campaigns, coming.dates), strict=True
    ):
        parts = [names[date] + (", closed" if not share else "")] if date in names else []
        if reopens:
            parts.append("After a holiday")
        if lift != 1:
            parts.append(f"{lift - 1:+.0%} as typed")
        if parts:
            found[date] = "; ".join(parts)
    return found


def notes(
    history: History, off: DaysOff, surprising: np.ndarray, growth: float, campaigns: Sequence[Campaign]
) -> Iterator[str]:
    special = history.dates[off.is_special[: len(history.dates)]]
    for what, items in (("Holidays and quiet days", special), ("Outages", history.outages), ("Odd days", surprising)):
        if len(items):
            yield f"{what} left out of the history: {_listed(items)}."
    if growth:
        yield f"Growth of {growth:+.1%} a month is laid over any trend that the history shows."
    if growth or campaigns:
        yield "The intervals take the typed changes to be exact."


def warnings(history: History, off: DaysOff, surprising: np.ndarray, tested: Backtest, horizon: int) -> Iterator[str]:
    yield from history.warnings
    length = len(history.dates) - int(np.argmax(history.seen))
    if not tested.scores:
        yield Caution(
            f"A history of {counted(length, 'day')} is too short to test a forecast on. This is a plain profile, "
            "with no trend.",
            "Use three weeks or more, and months if you have them.",
        )
    elif horizon > length:
        yield Caution(f"It looks {horizon} days ahead from only {length} of history.", "Forecast again as they pass.")
    elif horizon > _A_SEASON and length < _OVER_A_YEAR:
        yield Caution("The history is too short to show the seasons.", "Lay a known season over it as a campaign.")
    unseen = history.is_open.any(axis=1) & ~np.isin(np.arange(7), weekday_numbers(history.dates[history.seen]))
    if unseen.any():
        yield f"The log lacks {counted(int(unseen.sum()), 'weekday')}, taken to be like the others."
    if tested.scores:
        yield from _on_the_backtest(tested)
    last = np.flatnonzero(history.seen)[-1]
    if history.dates[last] in surprising or off.is_special[last]:
        yield Caution(
            f"The last day, {history.dates[last]}, is unlike the others and is left out.",
            "If it began a lasting change, lay that over the forecast.",
        )
    if off.guessed:
        how = "as busy as the history's other holidays" if off.has_examples else "closed"
        yield Caution(
            f"The history does not show what to expect on {_listed(off.guessed)}, taken to be {how}.",
            f"If you know better, give a campaign such as {off.guessed[0]} -50%, or -100% if it is closed.",
        )


def on_the_campaigns(open_dates: np.ndarray, dates: np.ndarray, campaigns: Sequence[Campaign]) -> Iterator[str]:
    for own in campaigns:
        if own.uplift > -1 and (uplifts([own], dates) != 1).any() and (uplifts([own], open_dates) == 1).all():
            yield f"The campaign from {own.first} changes nothing, as the site is closed then."


def on_the_queues(too_many: bool, not_estimated: Sequence[str]) -> Iterator[str]:
    if too_many:
        yield Caution("The queues are too many to forecast each.", "Choose one, to have it alone.")
    if not_estimated:
        yield f"The log cannot show first attempts at {_listed(not_estimated)}, so the logged arrivals stand for them."


def _on_the_backtest(tested: Backtest) -> Iterator[str]:
    own = tested.score(tested.method)
    rule = min(map(tested.score, (LAST_WEEK, LAST_FOUR)), key=lambda score: score.rmse)
    if rule.rmse < _CLEARLY_LOWER * own.rmse:
        yield Caution(
            f"'{rule.method}' did better on the last weeks, so something may have changed.",
            "Look at the daily totals, and leave out the days before any change.",
        )
    if tested.widening > 1:
        yield f"The 95% intervals held {own.coverage:.0%} of the last weeks' counts, and have been widened to match."
        if own.daily_error > _LARGE_DAILY_ERROR:
            yield f"Whole days were out by {own.daily_error:.0%} on average: this demand is hard to foresee."


def _listed(items: Iterable[object]) -> str:
    texts = [str(item) for item in items]
    return ", ".join(texts[:_MOST_LISTED]) + (f" and {len(texts) - _MOST_LISTED} more" if texts[_MOST_LISTED:] else "")
