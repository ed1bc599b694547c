"""How near a model is to a log, in all, by hour and by weekday, and the verdict that follows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from statistics import NormalDist

import numpy as np

from engine.arrays import Array, require_shape
from engine.figures import Figure, Layer, Scale, time_scale
from engine.model.units import format_length
from engine.model.weekdays import FULL_NAMES

MEASURES = {"mean_wait": "Mean wait", "p_abandon": "Abandonment", "mean_queue": "Mean queue"}
MATCHES = "The model matches the log"
CANNOT_TELL = "They differ, but so little data could by chance"
CANNOT_CONFIRM = "The totals cannot confirm the model"
DOES_NOT_MATCH = "The model does not match the log"

# Over the whole log, the mean wait must be within this share of the log's, and abandonment within this much.
NEAR_IN_WAIT = 0.15
NEAR_IN_ABANDONMENT = 0.03
# An hour or a weekday may be out by this share of its own figure. Abandonment may always be out by that much.
_NEAR_IN_A_PART = 0.25
_LEAST_ABANDONMENT_MISS = 0.025
# A part misses only if it is this many standard errors out, as there are some forty chances to miss.
_BEYOND_CHANCE = 3
# A part with a smaller share of the visits than this, or with fewer, is not judged.
_LEAST_SHARE = 0.01
_FEWEST_VISITS = 30
# With this many visits, chance is no excuse for a mean wait that is that many times too long or too short.
_PLENTY_OF_VISITS = 1_000
_GROSS_RATIO = 2
_MOST_NAMED = 4


@dataclass(frozen=True, eq=False)
class DayComparison:
    """One day of a replay. `observed` and `simulated` have a value for each of the `MEASURES`."""

    day: str
    visits: int
    observed: Array
    simulated: Array


@dataclass(frozen=True, eq=False)
class Comparison:
    """By measure and period, with the whole day as a last period. Times are the log's.

    `simulated` has three layers: the model's long-run value, and the range that holds 95% of its logs of `days` days.
    `visits` are the log's in each period. `by_weekday` has the same for each weekday, and a replay has `by_day`.
    """

    time_unit: str
    on_clock: bool
    days: int
    edges: Array
    observed: Array
    simulated: Array
    visits: Array | None = None
    by_weekday: Mapping[str, "Comparison"] = field(default_factory=dict)
    by_day: tuple[DayComparison, ...] = ()

    def __post_init__(self) -> None:
        require_shape(self.observed, len(MEASURES), len(self.edges))
        require_shape(self.simulated, 3, len(MEASURES), len(self.edges))
        require_shape(self._visits, len(self.edges) - 1)

    def totals(self, simulated: bool) -> dict[str, float]:
        return dict(zip(MEASURES, (self.simulated[0] if simulated else self.observed)[:, -1].tolist(), strict=True))

    @property
    def matches(self) -> bool:
        """Near in wait and in abandonment: over the whole log, in each hour and on each weekday."""
        return self.verdict == MATCHES

    @property
    def is_near_in_all(self) -> bool:
        """Near in wait and in abandonment over the whole log, whatever its hours do."""
        return not self._too_far()[:, -1].any()

    @property
    def verdict(self) -> str:
        if self.misses:
            return DOES_NOT_MATCH
        if np.isnan(self.observed[:2, -1]).all():
            return CANNOT_CONFIRM
        wait_error, abandonment_error = self.hourly_errors
        near_by_hour = not (wait_error > _NEAR_IN_A_PART or abandonment_error > NEAR_IN_ABANDONMENT)
        return MATCHES if near_by_hour and self.is_near_in_all else CANNOT_TELL

    @property
    def hourly_errors(self) -> tuple[float, float]:
        """The mean absolute errors over the periods, weighted by their visits.

        The wait's is a share of the log's mean wait, and that of abandonment is a share of those who joined.
        """
        return _errors(self.observed[:2, :-1], self.simulated[0, :2, :-1], self._visits)

    @property
    def daily_errors(self) -> tuple[float, float]:
        """The same over the days of a replay."""
        observed, simulated = (
            np.array([getattr(day, side)[:2] for day in self.by_day]).T for side in ("observed", "simulated")
        )
        return _errors(observed, simulated, np.array([day.visits for day in self.by_day]))

    @property
    def misses(self) -> list[str]:
        """Where the model is out by more than matters and more than chance, such as 'the wait from 09:00 to 11:00'."""
        return list(self._misses())

    def is_out_by(self, wait: float, abandonment: float) -> bool:
        """Return whether, beyond chance, the mean wait is out by over that share or abandonment by over that much."""
        seen, value = self.observed[:2, -1], self.simulated[0, :2, -1]
        return bool(np.any(self._missed()[:, -1] & (np.abs(value - seen) > [wait * seen[0], abandonment])))

    def as_one_of(self, count: int) -> "Comparison":
        """Return it with ranges so wide that all of `count` such comparisons hold together 95% of the time."""
        value, factor = self.simulated[0], NormalDist().inv_cdf(1 - 0.025 / count) / 1.96
        return replace(self, simulated=np.maximum(value + (self.simulated - value) * factor, 0))

    def figures(self) -> list[Figure]:
        across, figures = time_scale(self.time_unit, self.on_clock), []
        scales = (
            Scale("Wait", length=self.time_unit),
            Scale("Share of those who joined", percent=True),
            Scale("Number waiting"),
        )
        # A handful of calls at night must not set the scale.
        shown = np.where(self._visits >= min(_FEWEST_VISITS, _LEAST_SHARE * self._visits.sum()), 1, np.nan)
        first, last = np.flatnonzero(shown == 1)[[0, -1]]
        edges, periods = self.edges[first : last + 2], slice(first, last + 1)
        for place, (title, scale) in enumerate(zip(MEASURES.values(), scales, strict=True)):
            value, low, high = (self.simulated[:, place, :-1] * shown)[:, periods]
            layers = [
                Layer("steps", "Replay" if self.by_day else "Model", edges, value),
                Layer("band", "95%", edges, interval=(low, high)),
                Layer("points", "Log", (edges[1:] + edges[:-1]) / 2, (self.observed[place, :-1] * shown)[periods], 1),
            ]
            figures.append(Figure(title, across, scale, layers))
        return figures

    @property
    def _visits(self) -> np.ndarray:
        """A comparison that was saved without its visits gives each period the same weight."""
        return np.full(len(self.edges) - 1, _FEWEST_VISITS) if self.visits is None else self.visits

    def _too_far(self, whole: "Comparison | None" = None) -> np.ndarray:
        """Return whether the wait and the abandonment are out by more than matters, of shape (2, periods + 1)."""
        seen = self.observed[:2]
        least = np.array([[NEAR_IN_WAIT * (whole or self).observed[0, -1] + 1e-9], [_LEAST_ABANDONMENT_MISS]])
        allowed = np.maximum(_NEAR_IN_A_PART * seen, least)
        if whole is None:
            allowed[:, -1] = least[0, 0], NEAR_IN_ABANDONMENT
        return np.abs(self.simulated[0, :2] - seen) > allowed

    def _missed(self, whole: "Comparison | None" = None) -> np.ndarray:
        """Return where that is also beyond chance. `whole` is the comparison of which this is a weekday."""
        seen, (value, low, high) = self.observed[:2], self.simulated[:, :2]
        errors = np.abs(seen - value) / (np.abs(np.where(seen > value, high, low) - value) / 1.96 + 1e-300)
        beyond_chance = errors > _BEYOND_CHANCE
        visits = np.append(self._visits, self._visits.sum())
        judged = visits >= max(_FEWEST_VISITS, _LEAST_SHARE * (whole or self)._visits.sum())
        if whole is None:
            is_gross = seen[0, -1] < value[0, -1] / _GROSS_RATIO or seen[0, -1] > value[0, -1] * _GROSS_RATIO
            beyond_chance[:, -1] = (seen[:, -1] < low[:, -1]) | (seen[:, -1] > high[:, -1])
            beyond_chance[0, -1] |= is_gross and visits[-1] >= _PLENTY_OF_VISITS
            judged[-1] = True
        return self._too_far(whole) & beyond_chance & judged

    def _misses(self) -> Iterator[str]:
        missed, clock = self._missed(), time_scale(self.time_unit, self.on_clock).text
        for measure, title in enumerate(("the wait", "abandonment")):
            places = ["over the whole log"] if missed[measure, -1] else []
            changes = np.flatnonzero(np.diff(missed[measure, :-1].astype(int), prepend=0, append=0)).reshape(-1, 2)
            places += [f"from {clock(self.edges[start])} to {clock(self.edges[stop])}" for start, stop in changes]
            places += [
                f"on {FULL_NAMES[day]}s" for day, own in self.by_weekday.items() if own._missed(self)[measure, -1]
            ]
            if places:
                more = " and elsewhere" if len(places) > _MOST_NAMED else ""
                yield f"{title} {', '.join(places[:_MOST_NAMED])}{more}"

    def totals_text(self) -> str:
        """Such as 'Its mean wait is 48 s where the log has 45 s, and 12% give up where the log has 11%.'"""
        seen, own = self.totals(False), self.totals(True)
        waits = [format_length(side["mean_wait"], self.time_unit) for side in (own, seen)]
        parts = {
            "mean_wait": f"its mean wait is {waits[0]} where the log has {waits[1]}",
            "p_abandon": f"{own['p_abandon']:.1%} give up where the log has {seen['p_abandon']:.1%}",
        }
        text = ", and ".join(part for name, part in parts.items() if not np.isnan(seen[name]))
        return text and f"{text[0].upper()}{text[1:]}."


def _errors(observed: np.ndarray, simulated: np.ndarray, visits: np.ndarray) -> tuple[float, float]:
    wait, abandonment = np.nansum(np.abs(simulated - observed) * visits, axis=1)
    return float(wait / (np.nansum(observed[0] * visits) + 1e-9)), float(abandonment / max(visits.sum(), 1))
