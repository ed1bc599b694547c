"""Inferring true arrivals, balking and reneging from a log of those who joined."""

from engine.inference.answer import Inference, infer
from engine.inference.candidates import Candidate, cross
from engine.inference.grids import propose, refine
from engine.inference.ranking import Ranking, rank
from engine.inference.study import Study, prepare

__all__ = [
    "Candidate",
    "Inference",
    "Ranking",
    "Study",
    "cross",
    "infer",
    "prepare",
    "propose",
    "rank",
    "refine",
]
