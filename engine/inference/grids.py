"""Proposing candidates: a first grid from the log, and a finer one around a round's best."""

from collections.abc import Sequence

import numpy as np

from engine.inference.answer import Inference
from engine.inference.candidates import INPUTS, Candidate, Given, cross
from engine.inference.eiat import FEWEST, uncensored_gaps
from engine.inference.ranking import Ranking
from engine.inference.study import Study
from engine.inference.unknowns import plain_patience
from engine.model import Distribution


def propose(
    study: Study,
    interarrivals: Sequence[Given] = (),
    balk_thresholds: Sequence[Given] = (),
    patiences: Sequence[Given] = (),
) -> tuple[Candidate, ...]:
    """The given values crossed, with values from the log for whichever of the three has none."""
    return cross(
        interarrivals or _interarrivals(study),
        balk_thresholds or _balk_thresholds(study),
        patiences or _patiences(study),
    )


def refine(result: Inference | Ranking) -> tuple[Candidate, ...]:
    """Around the best, at half the spacing, for each input that varied."""
    best, lists = result.candidates[result.best if isinstance(result, Ranking) else result.verdict.best], []
    for name in INPUTS:
        centre: Distribution | None = getattr(best, name)
        others = {getattr(candidate, name) for candidate in result.candidates} - {centre}
        if centre is None or (not others and name != "interarrival"):
            lists.append([centre])
            continue
        apart = [abs(other.mean / centre.mean - 1) for other in others if other and 0 < centre.mean < np.inf]
        step = min([distance for distance in apart if distance > 0.005] + [0.2]) / 2
        steps = (-2, -1, 0, 1, 2) if name == "interarrival" else (-1, 0, 1)
        lists.append([centre.scaled(1 + step * n, digits=3) if n else centre for n in steps])
    return cross(*lists)


def _interarrivals(study: Study) -> list[Distribution]:
    """Around the gaps seen while a server was free; with too few, around the joins at the shortest queues."""
    instants, durations = study.timeline.instants, study.timeline.durations
    gaps = uncensored_gaps(instants, study.servers or 0)
    cv, error = 1.0, 0.07
    if len(gaps) >= FEWEST and gaps.mean() > 0:
        mean, error = gaps.mean(), max(gaps.std() / gaps.mean() / np.sqrt(len(gaps)), 0.03)
        if abs(gaps.std() / mean - 1) > 0.1 + 2 / np.sqrt(len(gaps)):
            cv = min(gaps.std() / mean, 10)
    else:
        joins = np.bincount(instants["waiting"][:-1], instants["joins"][1:])
        short = np.searchsorted(np.cumsum(joins), min(5 * FEWEST, joins.sum() / 2))
        mean = durations @ (instants["waiting"] <= short) / joins[: short + 1].sum()
    # Balking can only hide arrivals, so the log's own mean gap is the longest worth trying.
    mean = min(mean, study.time / study.timeline.joins / (1 + error))
    shape = Distribution("exp", (1,)) if cv == 1 else Distribution("gamma", (1, max(cv, 0.01)))
    return [shape.scaled(mean * (1 + error) ** n, digits=3) for n in range(-2, 3)]


def _balk_thresholds(study: Study) -> list[Given]:
    """Nobody balking, and curves that fall over the queue lengths that the log reached."""
    instants = study.timeline.instants
    longest = max(int(np.quantile(instants["waiting"][instants["joins"] > 0], 0.998)), 2) + 1
    triangles = [(0, 1 / 2, 1), (1 / 3, 2 / 3, 1), (1 / 2, 1, 3 / 2)]
    return [
        None,
        *(Distribution("tri", tuple(round(share * longest) for share in shares)) for shares in triangles),
        Distribution("exp", (3 * longest,)),
    ]


def _patiences(study: Study) -> list[Given]:
    if not study.patience_is_hidden:
        return [study.patience]
    instants = study.timeline.instants
    waited = study.timeline.durations @ instants["waiting"] + 1e-9
    # Giving up at any time, or only after about as long as a wait lasts.
    wait = waited / max(instants["joins"][instants["waiting"] > 0].sum(), 1)
    late = [Distribution("tri", (2 / 3, 1, 5 / 3)).scaled(wait * factor, digits=2) for factor in (1.2, 1.5, 2)]
    return [plain_patience(study), *late]
