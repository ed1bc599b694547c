"""Forecasting the dates after a log: arrivals, first attempts and handle times, for the site and for each queue."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.logs import Log
from engine.planning import forecast_wording as wording
from engine.planning.backtest import Backtest, backtest
from engine.planning.components import Days
from engine.planning.days_off import AS_USUAL, DaysOff, days_off
from engine.planning.handle_times import handle_times
from engine.planning.history import History, history_of
from engine.planning.methods import Prediction, count_limits, forecaster
from engine.planning.open_hours import weekday_numbers
from engine.planning.outlooks import Counts, Forecast, Outlook
from engine.planning.special_days import OWN_DAY, Campaign, days_around, holidays_of, uplifts
from engine.progress import Progress

__all__ = ["LONGEST_HORIZON", "USUAL_HORIZON", "Campaign", "Forecast", "forecast"]

USUAL_HORIZON, LONGEST_HORIZON = 28, 366
_MOST_QUEUES = 20
# As a share, in a month.
_MOST_GROWTH = 0.5
_DAYS_A_MONTH = 365.25 / 12
# The days of history that are kept to be drawn beside the forecast.
_DAYS_SHOWN = 84
# Making the queues add up leaves each at least this share of its own forecast.
_LEAST_KEPT = 0.2
# A queue is new if this many would have come, at its mean rate, before its first did.
_DUE_BEFORE_A_START = 20


def forecast(
    log: Log,
    days: int = USUAL_HORIZON,
    interval: float | None = None,
    station: str | None = None,
    *,
    country: str = "",
    special_days: Sequence[str] = (),
    growth: float = 0.0,
    campaigns: Sequence[Campaign] = (),
    first_attempts: bool = False,
    redial: float | None = None,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Forecast:
    """Forecast the calendar days after a log of visits, events or totals.

    Args:
        log: It must have dates.
        days: How many, up to `LONGEST_HORIZON`.
        interval: In the log's unit. By default it is that of the totals, or 30 minutes.
        station: One queue, or None for them all.
        country: Whose public holidays to allow for, such as 'DE' or 'GB-SCT'.
        special_days: Further holidays, past or coming, such as '2026-12-24'.
        growth: A month, such as 0.02, on top of any trend that the history shows.
        campaigns: Coming ones are laid over the forecast, and past ones are taken out of the history.
        first_attempts: Whether to estimate the true demand, and forecast that too.
        redial: For that estimate, the chance that someone who is lost tries again.
        seed: Fixes that estimate's random numbers.
        threads: How many it uses, or None for every core.
        progress: Told of each stage, and can cancel.
    """
    progress = progress or Progress()
    if not 1 <= days <= LONGEST_HORIZON:
        raise QueueLensError(f"A forecast cannot be for {days:,} days. Give 1 to {LONGEST_HORIZON}.", "days")
    if not abs(growth) <= _MOST_GROWTH:
        cure = f"Give -{_MOST_GROWTH:.0%} to {_MOST_GROWTH:.0%}, such as 2%."
        raise QueueLensError(f"Growth of {growth:.0%} a month is out of range. {cure}", "growth")
    if first_attempts and log.shape == "totals":
        raise QueueLensError("Totals cannot show balking or redials. Forecast the logged arrivals alone.", "counting")
    progress.report("Reading the history")
    history = history_of(log, station, interval)
    dates = np.arange(history.dates[0], history.dates[-1] + days + 1)
    names = {**dict.fromkeys(special_days, OWN_DAY), **(holidays_of(country, dates) if country else {})}
    calendar = _calendar_of(history, dates, names, growth, campaigns)
    tested = backtest(calendar.past, calendar.ordinary_part(history.counts), history.is_open, days, progress)
    whole, surprising = calendar.predict(history.counts, tested)
    if not whole.means.any():
        raise QueueLensError("The site is closed on all those dates. Forecast more days.", "days")

    stations = [log.station(station)] if station or len(log.stations) < 2 else log.stations
    several = 1 < len(stations) <= _MOST_QUEUES
    parts = {name: history.of_queue(log, name) for name in stations} if several else {}
    parts = {name: own for name, own in parts.items() if calendar.ordinary_part(own.counts).any()}
    found = _outlooks(calendar, tested, whole, history, parts, progress)
    unknown: list[str] = []
    if first_attempts:
        from engine.planning.first_attempts import first_attempts_of  # It loads the simulator.

        histories = parts or ({} if stations[1:] else {stations[0]: history})
        hidden = {
            name: first_attempts_of(log, name, own, redial, seed, threads, progress) for name, own in histories.items()
        }
        unknown = [name for name in stations if not hidden.get(name)]
        if any(hidden.values()):
            tables = {name: own.counts if (own := hidden[name]) else histories[name].counts for name in hidden}
            errors = {name: own.error if own else 0.0 for name, own in hidden.items()}
            found = _with_first_attempts(found, calendar, tested, tables, errors)
    return Forecast(
        first_date=str(dates[len(history.dates)]),
        edges=history.edges,
        time_unit=log.time_unit,
        whole=found.pop(None),
        backtest=tested,
        queues={name: own for name, own in found.items() if name is not None},
        station=stations[0] if station and len(log.stations) > 1 else "",
        special_days=wording.special_days(calendar.coming, calendar.off, names, campaigns),
        notes=tuple(wording.notes(history, calendar.off, surprising, growth, campaigns)),
        warnings=(
            *wording.warnings(history, calendar.off, surprising, tested, days),
            *wording.on_the_campaigns(calendar.coming.dates[whole.means.any(axis=1)], calendar.coming.dates, campaigns),
            *wording.on_the_queues(len(stations) > _MOST_QUEUES, unknown),
        ),
    )


@dataclass(frozen=True, eq=False)
class _Calendar:
    """The dates of one forecast, past and coming, which all its series share.

    Attributes:
        is_open: By weekday and interval.
        off: The holidays and quiet days.
        ordinary: Whether each date of the history is learnt from.
        past: Those dates.
        lifted: By how many times campaigns raised each of them.
        coming: The dates to forecast.
        factors: By how many times holidays, growth and campaigns raise each of those.
    """

    is_open: np.ndarray
    off: DaysOff
    ordinary: np.ndarray
    past: Days
    lifted: np.ndarray
    coming: Days
    factors: np.ndarray

    def ordinary_part(self, counts: np.ndarray) -> np.ndarray:
        """Return the counts of the dates that are learnt from, with any campaign taken out."""
        return counts[self.ordinary] / self.lifted[:, None]

    def predict(self, counts: np.ndarray, tested: Backtest) -> tuple[Prediction, np.ndarray]:
        """Return the coming dates by the method that was picked, and the past ones that it would not learn from."""
        counts = self.ordinary_part(counts)
        # A new queue's history starts when it does.
        began = int(np.argmax(np.nansum(counts, axis=1) > 0))
        daily = np.nansum(counts) / len(counts)
        since = slice(began if began * daily > _DUE_BEFORE_A_START else 0, None)
        fit = forecaster(tested.method, self.past[since], counts[since], self.is_open)
        found = fit.predict(self.coming).widened(tested.widening).times(self.factors[:, None])
        holidays = np.diag(self.off.errors[-len(self.coming) :] ** 2)
        return replace(found, covariance=found.covariance + holidays), fit.left_out

    def counts(self, found: Prediction, history: np.ndarray) -> Counts:
        """Return a prediction with its intervals, beside the last totals of its `history` of counts."""
        totals = found.means.sum(axis=1)
        variances, in_all = found.variances_of_totals()
        total = count_limits(np.array(totals.sum()), np.array(in_all))
        weekdays = weekday_numbers(self.coming.dates[0] - np.arange(len(history), 0, -1))
        is_whole = (np.isfinite(history) == self.is_open[weekdays]).all(axis=1) & np.isfinite(history).any(axis=1)
        return Counts(
            by_interval=count_limits(found.means, found.variances),
            by_date=count_limits(totals, variances),
            total=Estimate(*total.tolist()),
            level_errors=np.sqrt(np.diag(found.covariance)),
            past=np.where(is_whole, np.nansum(history, axis=1), np.nan)[-_DAYS_SHOWN:],
        )

    def handle_times(self, history: History, found: Prediction) -> np.ndarray | None:
        share = min(history.handled.sum() / max(np.nansum(history.counts), 1), 1)
        known = np.isfinite(history.counts)
        handled, times = ((own * known)[self.ordinary] for own in (history.handled, history.handle_time))
        return handle_times(self.past, handled, times, self.coming, found.means * share)


def _calendar_of(
    history: History, dates: np.ndarray, names: Mapping[str, str], growth: float, campaigns: Sequence[Campaign]
) -> _Calendar:
    """`dates` are the history's and then the coming ones. `names` has the listed special days, by date."""
    known, lifts = len(history.dates), uplifts(campaigns, dates)
    # A past campaign of -100% is a closure, and cannot be divided out.
    names = {**dict.fromkeys(dates[:known][lifts[:known] == 0].astype(str).tolist(), OWN_DAY), **names}
    lifts[:known][lifts[:known] == 0] = 1
    off = days_off(replace(history, counts=history.counts / lifts[:known, None]), dates, names)
    # The user's word on one date stands in place of a guess at a holiday.
    typed = np.isin(dates.astype(str), [own.first for own in campaigns if own.first == own.last])
    typed[:known] = False
    guessed = tuple(date for date in off.guessed if date not in dates[typed].astype(str))
    off = replace(off, shares=np.where(typed, 1, off.shares), guessed=guessed)
    ordinary = history.seen & ~off.is_special[:known]
    if not np.nansum(history.counts[ordinary]):
        raise QueueLensError("Every day of the log is a special one. Take some off the list.", "holidays")
    weekdays, totals = weekday_numbers(history.dates), np.nansum(history.counts, axis=1)
    usual = np.array([totals[own].mean() if (own := ordinary & (weekdays == day)).any() else 0 for day in range(7)])
    usual = np.where(history.is_open.any(axis=1), np.maximum(usual, 1e-9), 0)
    described = days_around(dates, off.is_off | (off.is_special & typed & (lifts < AS_USUAL)) | (lifts == 0), usual)
    grown = (1 + growth) ** (np.arange(1, len(dates) - known + 1) / _DAYS_A_MONTH)
    factors = (off.shares * lifts)[known:] * grown
    past = described[:known][ordinary]
    return _Calendar(history.is_open, off, ordinary, past, lifts[:known][ordinary], described[known:], factors)


def _reconciled(parts: Mapping[str, Prediction], whole: Prediction) -> dict[str, Prediction]:
    """Return the queues' predictions, scaled to add up to the whole in every interval.

    The whole is forecast best, as it has the most data. The difference is shared in proportion to the queues'
    variances.
    """
    if not parts:
        return {}
    means, variances = (np.array([getattr(own, name) for own in parts.values()]) for name in ("means", "variances"))
    shares = variances / np.maximum(variances.sum(axis=0), 1e-300)
    moved = np.maximum(means + shares * (whole.means - means.sum(axis=0)), _LEAST_KEPT * means)
    moved *= whole.means / np.maximum(moved.sum(axis=0), 1e-300)
    factors = moved / np.maximum(means, 1e-300)
    return {name: own.times(factor) for (name, own), factor in zip(parts.items(), factors, strict=True)}


def _outlooks(
    calendar: _Calendar,
    tested: Backtest,
    whole: Prediction,
    history: History,
    parts: Mapping[str, History],
    progress: Progress,
) -> dict[str | None, Outlook]:
    """Return each queue's outlook by its name, and under None that of the whole."""
    found: dict[str, Prediction] = {}
    for name, own in parts.items():
        progress.report("queues forecast", len(found), len(parts))
        found[name] = calendar.predict(own.counts, tested)[0]
    series = [(None, history, whole), *((name, parts[name], own) for name, own in _reconciled(found, whole).items())]
    return {
        name: Outlook(calendar.counts(own, past.counts), None, calendar.handle_times(past, own))
        for name, past, own in series
    }


def _with_first_attempts(
    outlooks: Mapping[str | None, Outlook],
    calendar: _Calendar,
    tested: Backtest,
    tables: Mapping[str, np.ndarray],
    errors: Mapping[str, float],
) -> dict[str | None, Outlook]:
    """Return the outlooks with a forecast of first attempts added.

    `tables` has each queue's history of first attempts. `errors` has the standard deviation of the logarithm of its
    total, which all the coming dates share.
    """

    def predicted(table: np.ndarray, error: float) -> Prediction:
        found = calendar.predict(table, tested)[0]
        return replace(found, covariance=found.covariance + error**2)

    together = np.sum(list(tables.values()), axis=0)
    whole = predicted(
        together, sum(errors[name] * np.nansum(own) for name, own in tables.items()) / np.nansum(together)
    )
    parts = {name: predicted(own, errors[name]) for name, own in tables.items() if name in outlooks}
    counts = {name: calendar.counts(own, tables[name]) for name, own in _reconciled(parts, whole).items()}
    return {
        name: replace(own, first_attempts=calendar.counts(whole, together) if name is None else counts[name])
        for name, own in outlooks.items()
    }
