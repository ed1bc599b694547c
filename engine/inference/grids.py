"""Proposing candidates: a first grid from the log, and a finer one around a round's best.

These are steps 2 and 6 in section 4 of Negahban (2019), which leaves both to the analyst's judgement.
"""

from collections.abc import Sequence

import numpy as np

from engine.inference.answer import Inference
from engine.inference.candidates import INPUTS, Candidate, Given, cross
from engine.inference.eiat import FEWEST, uncensored_gaps
from engine.inference.ranking import Ranking
from engine.inference.study import Study
from engine.inference.unknowns import plain_patience
from engine.model import Distribution

# Proposed parameters are rounded to this many significant digits, so that they are easy to read.
_DIGITS = 3
_PATIENCE_DIGITS = 2

# A grid's points, in steps from its centre. Demand is the answer, so the mean gap gets more of them.
_GAP_STEPS = (-2, -1, 0, 1, 2)
_OTHER_STEPS = (-1, 0, 1)
# In refining, means within this share of the best's count as the same mean, as rounding moves them that far.
_SAME_MEAN = 0.005
# The spacing that is halved, as a share of the best's mean, if no other candidate is nearer.
_WIDEST_SPACING = 0.2

# The first grid's mean gaps are a standard error apart, but at least this share, so that the grid has some width.
_LEAST_GAP_SPACING = 0.03
# Their spacing when there are too few uncensored gaps to give a standard error.
_DEFAULT_GAP_SPACING = 0.07
# Gaps are taken as exponential unless their CV is further from 1 than this, plus so many standard errors.
_CV_TOLERANCE = 0.1
_CV_STANDARD_ERRORS = 2
# The range of CVs that a proposed gamma distribution may have.
_LEAST_CV = 0.01
_MOST_CV = 10
# Without uncensored gaps, the rate comes from this many joins at the shortest queues: an error of about 4.5%.
_JOINS_AT_SHORT_QUEUES = 5 * FEWEST

# The longest queue is this quantile of those that joins left behind, so that one freak does not set the scale.
_LONGEST_QUEUE_QUANTILE = 0.998
# It is taken as at least this, so that a triangle has room for three whole numbers.
_LEAST_LONGEST_QUEUE = 2
# Triangular balking thresholds (low, mode, high) as shares of the longest queue: early, middling and late balking.
_THRESHOLD_TRIANGLES = ((0, 1 / 2, 1), (1 / 3, 2 / 3, 1), (1 / 2, 1, 3 / 2))
# The mean of an exponential threshold in longest queues: mild balking at every length.
_MILD_THRESHOLD = 3

# Patience that runs out only after about as long as a wait lasts: its shape, and its modes in mean waits.
_LATE_PATIENCE = Distribution("tri", (2 / 3, 1, 5 / 3))
_LATE_PATIENCE_MODES = (1.2, 1.5, 2)
# Keeps the scale of that patience above 0 when nobody waited.
_TINY_TIME = 1e-9


def propose(
    study: Study,
    interarrivals: Sequence[Given] = (),
    balk_thresholds: Sequence[Given] = (),
    patiences: Sequence[Given] = (),
) -> tuple[Candidate, ...]:
    """Return every combination of the three inputs. For one that is left empty, values are proposed from the log.

    Args:
        study: The observed queue.
        interarrivals: Distributions of the gap between arrivals, in the model's time unit.
        balk_thresholds: Distributions of the number waiting at which a customer balks. None is no balking.
        patiences: Distributions of the wait at which a customer reneges, in the model's time unit. None is no reneging.
    """
    return cross(
        interarrivals or _interarrivals(study),
        balk_thresholds or _balk_thresholds(study),
        patiences or _patiences(study),
    )


def refine(result: Inference | Ranking) -> tuple[Candidate, ...]:
    """Return a grid around the best candidate of `result`, at half its spacing.

    It varies the mean gap, and whichever of the other inputs varied in `result`.
    """
    place = result.best if isinstance(result, Ranking) else result.verdict.best
    best = result.candidates[place]
    return cross(*(_refined(name, best, result.candidates) for name in INPUTS))


def _refined(name: str, best: Candidate, candidates: Sequence[Candidate]) -> list[Distribution | None]:
    """Return the values of the input `name` for the next round."""
    centre: Distribution | None = getattr(best, name)
    others = {getattr(candidate, name) for candidate in candidates} - {centre}
    if centre is None or (not others and name != "interarrival"):
        return [centre]
    spacings = [_WIDEST_SPACING]
    if 0 < centre.mean < np.inf:
        distances = [abs(other.mean / centre.mean - 1) for other in others if other]
        spacings += [distance for distance in distances if distance > _SAME_MEAN]
    step = min(spacings) / 2
    steps = _GAP_STEPS if name == "interarrival" else _OTHER_STEPS
    return [centre.scaled(1 + step * n, digits=_DIGITS) if n else centre for n in steps]


def _interarrivals(study: Study) -> list[Distribution]:
    """Around the gaps seen while a server was free; with too few, around the joins at the shortest queues."""
    gaps = uncensored_gaps(study.timeline.instants, study.servers or 0)
    shape = Distribution("exp", (1,))
    if len(gaps) >= FEWEST and gaps.mean() > 0:
        mean = gaps.mean()
        cv = gaps.std() / mean
        spacing = max(cv / np.sqrt(len(gaps)), _LEAST_GAP_SPACING)
        if abs(cv - 1) > _CV_TOLERANCE + _CV_STANDARD_ERRORS / np.sqrt(len(gaps)):
            shape = Distribution("gamma", (1, max(min(cv, _MOST_CV), _LEAST_CV)))
    else:
        mean = _mean_gap_at_short_queues(study)
        spacing = _DEFAULT_GAP_SPACING
    # Balking can only hide arrivals, so the centre lies at least one step below the log's own mean gap.
    mean = min(mean, study.time / study.timeline.joins / (1 + spacing))
    return [shape.scaled(mean * (1 + spacing) ** n, digits=_DIGITS) for n in _GAP_STEPS]


def _mean_gap_at_short_queues(study: Study) -> float:
    """Return the time for each join at the shortest queues, where fewest balk. It uses at most about half the joins."""
    instants = study.timeline.instants
    joins_by_level = np.bincount(instants["waiting"][:-1], instants["joins"][1:])
    wanted = min(_JOINS_AT_SHORT_QUEUES, joins_by_level.sum() / 2)
    top_level = np.searchsorted(np.cumsum(joins_by_level), wanted)
    time = study.timeline.durations @ (instants["waiting"] <= top_level)
    return time / joins_by_level[: top_level + 1].sum()


def _balk_thresholds(study: Study) -> list[Given]:
    """Nobody balking, and curves that fall over the queue lengths that the log reached."""
    instants = study.timeline.instants
    queues_after_joins = instants["waiting"][instants["joins"] > 0]
    longest = max(int(np.quantile(queues_after_joins, _LONGEST_QUEUE_QUANTILE)), _LEAST_LONGEST_QUEUE) + 1
    thresholds: list[Given] = [None]
    for shares in _THRESHOLD_TRIANGLES:
        thresholds.append(Distribution("tri", tuple(round(share * longest) for share in shares)))
    thresholds.append(Distribution("exp", (_MILD_THRESHOLD * longest,)))
    return thresholds


def _patiences(study: Study) -> list[Given]:
    """The patience that the log shows. If it is hidden: giving up at any time, or only late in a wait."""
    if not study.patience_is_hidden:
        return [study.patience]
    instants = study.timeline.instants
    total_wait = study.timeline.durations @ instants["waiting"] + _TINY_TIME
    customers_who_waited = instants["joins"][instants["waiting"] > 0].sum()
    mean_wait = total_wait / max(customers_who_waited, 1)
    late = [_LATE_PATIENCE.scaled(mean_wait * mode, digits=_PATIENCE_DIGITS) for mode in _LATE_PATIENCE_MODES]
    return [plain_patience(study), *late]
