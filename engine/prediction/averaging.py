"""The trials of a week's days, as one trial of an average open day."""

from collections.abc import Mapping

import numpy as np

from engine.prediction.plan_days import KindOfDay
from engine.prediction.trials import Trial


def places_in(edges: np.ndarray, kind: KindOfDay) -> np.ndarray:
    """Return which of the intervals between `edges` holds the middle of each of that day's own."""
    own = kind.judged_edges
    return np.searchsorted(edges, (own[1:] + own[:-1]) / 2) - 1


def average_day(
    trials: Mapping[str | None, Trial], kinds: Mapping[str | None, KindOfDay], edges: np.ndarray | None = None
) -> Trial:
    """Return the mean over the weekdays of `trials`, in which every customer counts alike.

    It has the intervals between `edges`, or with None one interval for the whole day.
    """
    edges = np.array([-np.inf, np.inf]) if edges is None else edges
    # For each weekday, a matrix that adds its intervals into the week's, and its whole day into the whole.
    shares = {weekday: np.eye(len(edges))[[*places_in(edges, kinds[weekday]), -1]] / len(trials) for weekday in trials}

    def mean(amounts: Mapping[str | None, np.ndarray]) -> np.ndarray:
        return np.sum([np.nan_to_num(amounts[weekday]) @ shares[weekday] for weekday in amounts], axis=0)

    def error(errors: Mapping[str | None, np.ndarray]) -> np.ndarray:
        """Weekdays of one kind share their random numbers, so their errors add up. Kinds are independent."""
        by_kind = [
            mean({weekday: own for weekday, own in errors.items() if kinds[weekday] is kind})
            for kind in dict.fromkeys(kinds[weekday] for weekday in errors)
        ]
        return np.sqrt(np.square(by_kind).sum(axis=0))

    def with_a_whole_day(name: str) -> dict[str | None, np.ndarray]:
        return {weekday: np.append(getattr(trial, name), 0) for weekday, trial in trials.items()}

    bases = mean({weekday: trial.bases for weekday, trial in trials.items()})
    divisors = np.where(bases > 0, bases, np.nan)
    first = next(iter(trials.values()))
    return Trial(
        targets=first.targets,
        values=mean({weekday: trial.values * trial.bases for weekday, trial in trials.items()}) / divisors,
        errors=error({weekday: trial.errors * trial.bases for weekday, trial in trials.items()}) / divisors,
        bases=bases,
        **{name: mean(with_a_whole_day(name))[:-1] for name in ("arrivals", "balked", "lost", "work", "busy")},
        busy_errors=error(with_a_whole_day("busy_errors"))[:-1],
        overtime=float(np.mean([trial.overtime for trial in trials.values()])),
        queues={
            name: average_day({weekday: trial.queues[name] for weekday, trial in trials.items()}, kinds, edges)
            for name in first.queues
        },
        each_queue=first.each_queue,
    )
