"""Saying in plain words what the log cannot tell."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from engine.cautions import Caution
from engine.errors import counted
from engine.inference.examination import Examination
from engine.inference.posterior import Posterior

_FEW_JOINS, _FEW_FREE_JOINS, _HARDLY_ANY = 1_000, 400, 30
_WIDE = 0.2
# Past this many joins, a test would reject any curve for departures too small to matter.
MOST_TELLING_JOINS = 20_000


def cautions(examination: Examination, posterior: Posterior) -> tuple[str, ...]:
    found = (*_of_the_data(examination, posterior), *_of_the_assumptions(examination, posterior))
    return (*found, *examination.study.warnings)


def misfit(examination: Examination, deviance: float, more_freedom: int = 0) -> float:
    """The chance of so large an exact deviance from a curve that is right."""
    joins, freedom = examination.study.timeline.joins, np.count_nonzero(examination.exposure.state_joins) + more_freedom
    return float(chdtrc(max(freedom, 1), deviance * min(MOST_TELLING_JOINS / joins, 1)))


def _of_the_data(examination: Examination, posterior: Posterior) -> Iterator[str]:
    study, free = examination.study, examination.exposure.free_joins
    joins, quiet = study.timeline.joins, "a server was free" if study.servers else "the line was empty"
    if joins < _FEW_JOINS:
        yield Caution(
            f"There is too little data for a firm answer: {counted(joins, 'join')}. Mild balking would not show.",
            "Add days, or widen the window.",
        )
    if study.reading_gap is not None:
        yield (
            "The log has only queue lengths. It does not show who joined, so the estimate leans on the model's service "
            "times, assumes Poisson arrivals, and can hardly tell balking from giving up."
        )
    elif free < _HARDLY_ANY:
        yield Caution(
            f"The log cannot tell how many balk: there is hardly any uncongested time, with {counted(free, 'join')} "
            f"while {quiet}. The true demand may lie above the interval.",
            "Add quieter hours or days.",
        )
    elif free < min(_FEW_FREE_JOINS, joins / 10):
        yield Caution(
            f"There is little uncongested time: only {free:,} joined while {quiet}. So the estimate leans on the "
            "shape of the balking curve, and the interval allows for that.",
            "Quieter hours would narrow it.",
        )
    if (outages := examination.exposure.outages).any():
        days = [study.timeline.days[day] for day in np.unique(study.timeline.instants["day"][outages])]
        listed = "day " * days[0].isdigit() + ", ".join(days[:4]) + " and others" * (len(days) > 4)
        yield (
            f"Nobody came for a long stretch on {listed}. That was taken as an outage or a closure, and left out of "
            "the estimate of balking."
        )
    low, middle, high = np.quantile(posterior.joins + posterior.lost, [0.025, 0.5, 0.975])
    if high - low > _WIDE * middle and free >= _HARDLY_ANY and joins >= _FEW_JOINS:
        yield Caution(
            f"The interval spans {(high - low) / middle:.0%} of the estimate.", "Quote the range, and not one number."
        )


def _of_the_assumptions(examination: Examination, posterior: Posterior) -> Iterator[str]:
    study = examination.study
    if examination.obstacle:
        if study.reading_gap is None:
            yield (
                f"The estimate comes from simulation, because {examination.obstacle}. So it also depends on the "
                "model's servers and service times."
                + " Call-backs are taken as ordinary arrivals."
                * (study.call_backs is not None)
            )
    elif misfit(examination, -2 * posterior.curves.best_fit) < 0.001:
        yield (
            "The data contradicts the assumption that a longer line only puts people off: no falling curve fits the "
            "rates of joining. Callers who try again at once, or sudden rushes, do this, and hide some balking."
        )
    if not study.servers and study.reading_gap is None and np.median(posterior.lost) > 0:
        yield Caution(
            "The log does not show exactly when a server was free, so an empty line stands in for that. Whatever else "
            "comes more often when it is quiet is counted as demand that balked at other times.",
            "If the site makes call-backs, mark them when importing." if study.call_backs is None else "",
        )
