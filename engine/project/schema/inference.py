"""The keys of a saved estimate of demand, of the studies that go with it, and of a model's check."""

from typing import Literal

from pydantic import Field

from engine.fitting import Comparison
from engine.fitting.attendance import Attendance
from engine.fitting.comparison import DayComparison
from engine.inference import Candidate, Demand, Inference, Proof, Ranking, SampleSizes, Selection, Verdict
from engine.inference.funnel import Funnel
from engine.inference.profiles import ArrivalRates, Balking, Patience
from engine.inference.queues import QueueDemand, SiteDemand
from engine.inference.reconciling import Opinion
from engine.inference.scoring import Reproduction
from engine.model import Rushes
from engine.model.units import TimeUnit
from engine.project.schema.base import Array, DistributionText, Number, Saved, SavedEstimate, Warnings

_Route = Literal["exact", "synthetic"]


class SavedCandidate(Saved):
    of = Candidate
    interarrival: DistributionText
    balk_threshold: DistributionText | None
    patience: DistributionText | None


class SavedArrivalRates(Saved):
    of = ArrivalRates
    edges: Array
    band: Array
    joined: Array
    known: Array | None
    varies: bool


class SavedBalking(Saved):
    of = Balking
    levels: Array
    band: Array
    seen_levels: Array
    seen: Array
    free: Array
    known: Array | None


class SavedPatience(Saved):
    of = Patience
    times: Array
    band: Array
    fitted: Array
    tracked: bool


class SavedFunnel(Saved):
    of = Funnel
    customers: SavedEstimate
    tried_again: SavedEstimate
    served: SavedEstimate
    lost_for_good: SavedEstimate
    evidence: Literal["callers", "typed", "model", "timing", "none"]
    chance: SavedEstimate
    delay: DistributionText
    known_share: float
    came_back: SavedEstimate | None


class SavedOpinion(Saved):
    of = Opinion
    arrivals: SavedEstimate
    likelihood: SavedEstimate
    weight: float
    booked: bool


class SavedRushes(Saved):
    of = Rushes
    share: float
    length: float
    every: float


class SavedDemand(Saved):
    of = Demand
    time_unit: TimeUnit
    on_clock: bool
    station: str
    time: float
    observed: int
    route: _Route
    poisson: bool
    gap_cv: Number
    day_cv: Number
    arrivals: SavedEstimate
    balked: SavedEstimate
    abandoned: SavedEstimate
    lost: SavedEstimate
    mean_interarrival: SavedEstimate
    known_balked: int | None
    rates: SavedArrivalRates
    balking: SavedBalking
    patience: SavedPatience | None
    shapes: dict[str, float]
    candidate: SavedCandidate
    tried: tuple[tuple[str, SavedCandidate], ...]
    warnings: Warnings
    funnel: SavedFunnel | None = None
    opinion: SavedOpinion | None = None
    rushes: SavedRushes | None = None
    cue: Literal["line", "wait", "either"] = "either"
    balk_wait: DistributionText | None = None
    marks_counted: bool = False


class SavedReproduction(Saved):
    of = Reproduction
    chance: Number
    joins: Array
    reneges: Array


class SavedVerdict(Saved):
    of = Verdict
    candidates: tuple[SavedCandidate, ...]
    route: _Route
    scores: Array
    cut: float
    adequate: bool
    reproduction: SavedReproduction | None


class SavedRanking(Saved):
    of = Ranking
    candidates: tuple[SavedCandidate, ...]
    levels: Array
    observed_deciles: Array
    errors: Array
    deciles: Array
    failures: tuple[str, ...]


class SavedInference(Saved):
    of = Inference
    estimate: SavedDemand
    verdict: SavedVerdict
    ranking: SavedRanking | None
    eiat_counts: dict[int, int]
    seed: int
    warnings: Warnings


class SavedSelection(Saved):
    of = Selection
    candidates: tuple[SavedCandidate, ...]
    zone: float
    mapes: Array
    replications: Array


class SavedSampleSizes(Saved):
    of = SampleSizes
    replications: Array
    simulated: Array
    observed: Array
    precision: Array


class SavedDayComparison(Saved):
    of = DayComparison
    day: str
    visits: int
    observed: Array
    simulated: Array


class SavedAttendance(Saved):
    of = Attendance
    time_unit: TimeUnit
    on_clock: bool
    days: tuple[str, ...]
    edges: Array
    counts: Array
    servers: tuple[str, ...]
    times: Array


class SavedComparison(Saved):
    of = Comparison
    time_unit: TimeUnit
    on_clock: bool
    days: int
    edges: Array
    observed: Array
    simulated: Array
    visits: Array | None = None
    by_weekday: dict[str, "SavedComparison"] = Field(default_factory=dict)
    by_day: tuple[SavedDayComparison, ...] = ()


class SavedProof(Saved):
    of = Proof
    fitted: SavedComparison
    held_out: SavedComparison | None
    notes: Warnings
    replay: SavedComparison | None = None
    attendance: SavedAttendance | None = None
    balked_share: float = 0.0
    limits: tuple[str, ...] = ()
    by_queue: dict[str, "SavedProof"] = Field(default_factory=dict)
    members: dict[str, str] = Field(default_factory=dict)


class SavedQueueDemand(Saved):
    of = QueueDemand
    observed: int
    demand: SavedEstimate
    first_attempts: SavedEstimate
    customers_lost: SavedEstimate


class SavedSiteDemand(Saved):
    of = SiteDemand
    queues: dict[str, SavedQueueDemand]
    whole: SavedQueueDemand
    warnings: Warnings
