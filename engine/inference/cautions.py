"""Saying in plain words what the log cannot tell."""

from collections.abc import Iterator

import numpy as np

from engine.cautions import Caution, advice_of
from engine.errors import counted
from engine.inference.deviance import misfit
from engine.inference.examination import Examination
from engine.inference.funnel import Funnel
from engine.inference.numerics import band_of
from engine.inference.posterior import Posterior
from engine.inference.reconciling import Opinion

# With fewer joins, a warning says that mild balking would not show.
_FEW_JOINS = 1_000
# With fewer joins at a free server, a warning says that the log cannot tell how many balk.
_HARDLY_ANY_FREE_JOINS = 30
# With fewer than this, a warning says that the estimate leans on the curve's shape, unless the next holds.
_FEW_FREE_JOINS = 400
# There is no such warning if at least 1 in this many joins were at a free server.
_JOINS_PER_FREE_JOIN = 10
# An interval wider than this share of the estimate gets a warning.
_WIDE = 0.2
# If the best curve's p-value is below this, a warning says that no falling curve fits.
_CONTRADICTED = 0.001
# There is a warning if redials that the log cannot rule out could be this share of the attempts.
_REDIALS_THAT_MATTER = 0.05
# The most days that a warning of outages names.
_MOST_DAYS_NAMED = 4


def cautions(
    examination: Examination, posterior: Posterior, funnel: Funnel, opinion: Opinion | None, marks_counted: bool
) -> tuple[str, ...]:
    """Return the warnings on the `posterior` of the log in `examination`. Those with advice are each a `Caution`.

    They are ranked: first what decided the answer, then what calls for action, and last what only informs.
    """
    others = (
        *_of_the_data(examination, posterior),
        *(() if opinion and opinion.weight == 1 else _of_the_assumptions(examination, posterior)),
        *_of_redials(examination, posterior, funnel),
        *examination.study.warnings,
    )
    ranked = sorted(others, key=lambda warning: not advice_of(warning))
    return (*_of_the_marks(examination, marks_counted), *_of_the_second_opinion(opinion), *ranked)


def _of_the_marks(examination: Examination, marks_counted: bool) -> Iterator[str]:
    if marks_counted:
        study = examination.study
        yield (
            f"The log marks {study.known_balks - study.hidden_balks:,} as balked or turned away, which the pattern of "
            "joins alone does not show. They are counted in the answer. Candidates are scored on the joins alone."
        )


def _of_the_second_opinion(opinion: Opinion | None) -> Iterator[str]:
    if opinion is None or not opinion.weight:
        return
    usual = f"{opinion.likelihood.value:,.0f}"
    if opinion.weight == 1:
        why = "Arrivals are as even as appointments" if opinion.booked else "Arrivals are not as the likelihood assumes"
        yield (
            f"{why}, so the line says little of how many are due, and the usual method would give {usual}. The answer "
            "comes instead from whether fewer join after long services. Candidates are still scored in the usual way."
        )
        return
    own = opinion.arrivals.text() if np.isfinite(opinion.arrivals.value) else "far more"
    yield Caution(
        f"Two methods disagree, so the interval is widened. The pattern of joins gives {usual} arrivals, and the drop "
        f"in joins after long services gives {own}. Either arrivals bunch in a way that the first misses, or the "
        "length of a service goes with the demand.",
        "Quote the range, and not one number.",
    )


def _of_redials(examination: Examination, posterior: Posterior, funnel: Funnel) -> Iterator[str]:
    advice = "Give a column of callers' numbers, or the share who try again (--redial)."
    if funnel.evidence == "timing":
        yield Caution(
            f"Joins follow losses as if {funnel.chance.text(percent=True)} of those lost redial. With no callers' "
            "numbers, that rests on the timing alone.",
            advice,
        )
    share = funnel.tried_again.high / np.median(posterior.joins + posterior.lost)
    if funnel.evidence == "none" and share > _REDIALS_THAT_MATTER and examination.study.on_clock:
        yield Caution(
            f"The log cannot tell whether those who are lost redial. None are counted, but up to {share:.0%} of the "
            "attempts could be redials, and there would then be that many fewer customers.",
            advice,
        )


def _of_the_data(examination: Examination, posterior: Posterior) -> Iterator[str]:
    study = examination.study
    joins = study.timeline.joins
    free = examination.exposure.free_joins
    quiet = "a server was free" if study.servers else "the line was empty"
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
    elif free < _HARDLY_ANY_FREE_JOINS:
        yield Caution(
            f"The log cannot tell how many balk: there is hardly any uncongested time, with {counted(free, 'join')} "
            f"while {quiet}. The true demand may lie above the interval.",
            "Add quieter hours or days.",
        )
    elif free < min(_FEW_FREE_JOINS, joins / _JOINS_PER_FREE_JOIN):
        yield Caution(
            f"There is little uncongested time: only {free:,} joined while {quiet}. So the estimate leans on the "
            "shape of the balking curve, and the interval allows for that.",
            "Quieter hours would narrow it.",
        )
    if examination.exposure.outages.any():
        yield (
            f"Nobody came for a long stretch on {_days_with_outages(examination)}. That was taken as an outage or a "
            "closure, and left out of the estimate of balking."
        )
    median, low, high = band_of(posterior.joins + posterior.lost)
    if high - low > _WIDE * median and free >= _HARDLY_ANY_FREE_JOINS and joins >= _FEW_JOINS:
        yield Caution(
            f"The interval spans {(high - low) / median:.0%} of the estimate.", "Quote the range, and not one number."
        )


def _days_with_outages(examination: Examination) -> str:
    timeline = examination.exposure.timeline
    days = [timeline.days[day] for day in np.unique(timeline.instants["day"][examination.exposure.outages])]
    listed = ", ".join(days[:_MOST_DAYS_NAMED])
    if days[0].isdigit():
        listed = f"day {listed}"
    if len(days) > _MOST_DAYS_NAMED:
        listed += " and others"
    return listed


def _of_the_assumptions(examination: Examination, posterior: Posterior) -> Iterator[str]:
    study = examination.study
    if study.reading_gap is not None:
        return  # The warning on its data has said what such a log assumes.
    if examination.obstacle:
        finding = (
            f"The estimate comes from simulation, because {examination.obstacle}. So it also depends on the "
            "model's servers and service times."
        )
        if study.call_backs is not None:
            finding += " Call-backs are taken as ordinary arrivals."
        yield finding
        if not examination.poisson and examination.gap_cv < 1 and np.median(posterior.lost) > 0:
            yield "The gaps between arrivals are taken as independent. If people come by appointment, fewer balk."
    elif misfit(examination, -2 * posterior.curves.best_fit) < _CONTRADICTED:
        yield (
            "The data contradicts the assumption that a longer line only puts people off: no falling curve fits the "
            "rates of joining. Callers who try again at once, or sudden rushes, do this, and hide some balking."
        )
    if examination.has_feedback:
        yield (
            "The site's own work brings calls, through call-backs or customers who call again after being served. No "
            "method here describes when those come, so the interval has a wide allowance for them."
        )
    elif not study.servers and np.median(posterior.lost) > 0:
        yield Caution(
            "The log does not show exactly when a server was free, so an empty line stands in for that. Whatever else "
            "comes more often when it is quiet is counted as demand that balked at other times.",
            "If the site makes call-backs, mark them when importing.",
        )
