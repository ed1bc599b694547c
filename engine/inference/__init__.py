"""Inferring true arrivals, balking and reneging from a log of those who joined."""

from engine.inference.adoption import with_estimate
from engine.inference.answer import Inference, infer
from engine.inference.candidates import Candidate, cross
from engine.inference.demand import Demand, estimate_demand
from engine.inference.grids import propose, refine
from engine.inference.indifference import Selection, select_best
from engine.inference.matching import Proof, match
from engine.inference.own_model import Customer
from engine.inference.queues import SiteDemand, site_demand
from engine.inference.ranking import Ranking, rank
from engine.inference.sample_sizes import SampleSizes, sample_sizes
from engine.inference.scoring import Verdict
from engine.inference.site_matching import match_site
from engine.inference.study import Study, prepare

__all__ = [
    "Candidate",
    "Customer",
    "Demand",
    "Inference",
    "Proof",
    "Ranking",
    "SampleSizes",
    "Selection",
    "SiteDemand",
    "Study",
    "Verdict",
    "cross",
    "estimate_demand",
    "infer",
    "match",
    "match_site",
    "prepare",
    "propose",
    "rank",
    "refine",
    "sample_sizes",
    "select_best",
    "site_demand",
    "with_estimate",
]
