"""The answer: how many really came, when, and what became of them.

Equation numbers refer to docs/demand-method.md.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from engine.arrays import Number
from engine.estimate import Estimate
from engine.inference.candidates import Candidate
from engine.inference.cautions import cautions
from engine.inference.examination import Examination, examine
from engine.inference.funnel import Funnel, count_of, funnel_of
from engine.inference.numerics import band_of, rng_of
from engine.inference.posterior import Posterior, exact_posterior, synthetic_posterior, with_patience_of
from engine.inference.profiles import ArrivalRates, Balking, Patience, arrival_rates, balking_of, patience_curve
from engine.inference.proposals import tried_candidates
from engine.inference.reconciling import Opinion, with_allowance, with_known_losses, with_second_opinion
from engine.inference.replicas import Replicas
from engine.inference.shapes import NO_BALKING, SHAPES
from engine.inference.study import FEWEST_JOINS, Study
from engine.inference.unknowns import FEWEST_ABANDONS
from engine.inference.wait_balking import Cue, cue_of
from engine.model import Distribution, Rushes
from engine.progress import Progress

Route = Literal["exact", "synthetic"]

# A log shows balking if the posterior chance that nobody balks is below this.
_UNLIKELY = 0.025


@dataclass(frozen=True, eq=False)
class Demand:
    """The estimate of true demand. Counts are over the whole log, and each `Estimate` has a 95% interval.

    Attributes:
        time_unit: The unit of every time and rate here.
        on_clock: Whether times are times of day.
        station: The observed station's name in the model.
        time: The time that the log covers, over all its days.
        observed: The number who joined.
        route: The likelihood that gave the estimate.
        poisson: Whether the arrivals passed as Poisson (equation 10).
        gap_cv: The CV of the rescaled gaps between joins, on which that test rests.
        day_cv: The CV of a day's total arrivals (equation 7).
        arrivals: The number who came (equation 22).
        balked: Those who did not join, with any turned away from a full room.
        abandoned: Those who joined and gave up.
        lost: The last two added up.
        mean_interarrival: The source's long-run mean time between arrivals (equation 23).
        known_balked: The truth, where the log marks its balks.
        rates: The arrivals by time of day.
        balking: The chance of joining by queue length.
        patience: The chance of still waiting by time, or None if nobody gave up.
        shapes: The posterior weight of each shape of balking curve (equation 14).
        candidate: The estimate as inputs to a model.
        tried: That and other candidates, each after a word on where it came from.
        warnings: What the log cannot tell.
        funnel: The customers behind the attempts. `arrivals` and the counts that follow it are of attempts.
        opinion: What the surprise in service times says, where it can be asked.
        rushes: As a model has them, if the log shows any.
        cue: What those who balk go by: the "line", the "wait", or "either" if the log cannot tell.
        balk_wait: For the wait, the longest for which a customer joins.
        marks_counted: Whether the estimate was raised to the losses that the log marks.
    """

    time_unit: str
    on_clock: bool
    station: str
    time: float
    observed: int
    route: Route
    poisson: bool
    gap_cv: Number
    day_cv: Number
    arrivals: Estimate
    balked: Estimate
    abandoned: Estimate
    lost: Estimate
    mean_interarrival: Estimate
    known_balked: int | None
    rates: ArrivalRates
    balking: Balking
    patience: Patience | None
    shapes: Mapping[str, float]
    candidate: Candidate
    tried: tuple[tuple[str, Candidate], ...]
    warnings: tuple[str, ...]
    funnel: Funnel | None = None
    opinion: Opinion | None = None
    rushes: Rushes | None = None
    cue: Cue = "either"
    balk_wait: Distribution | None = None
    marks_counted: bool = False

    @property
    def shows_balking(self) -> bool:
        """Whether a model should have it. An interval that was widened for other doubts may still reach 0."""
        return self.balked.low > 0 or (self.balked.value > 0 and self.shapes.get(NO_BALKING.name, 1) < _UNLIKELY)

    @property
    def first_attempts(self) -> Estimate:
        """The number of customers who came, however often each tried."""
        return self.funnel.customers if self.funnel else self.arrivals

    @property
    def customers_lost(self) -> Estimate:
        """The number who were never served, however often each tried."""
        return self.funnel.lost_for_good if self.funnel else self.lost

    @property
    def range(self) -> tuple[float, float]:
        """The 95% interval of the long-run rate, as multiples of the estimate."""
        gap = self.mean_interarrival
        return gap.value / gap.high, gap.value / gap.low

    def lost_revenue(self, value_per_customer: float) -> Estimate:
        """Return the worth of the customers lost for good, in the currency of `value_per_customer`."""
        return self.customers_lost.times(value_per_customer)


def estimate_demand(
    study: Study, *, seed: int = 1, threads: int | None = None, progress: Progress | None = None
) -> Demand:
    """Estimate true demand: test the Poisson assumption, pick the route, and search shapes and families.

    Args:
        study: The log and its model, from `prepare`. No candidates are needed.
        seed: Fixes every random draw.
        threads: How many to simulate on, or None for the default. The result does not depend on it.
        progress: Is sent an early answer where there is one, and checked for cancellation.

    Raises:
        QueueLensError: If the log is too small, or the model cannot be simulated where that is needed.
    """
    progress = progress or Progress()
    return demand_of(examined(study, progress), seed, threads, progress)


def examined(study: Study, progress: Progress) -> Examination:
    """Return the examination of `study`, or raise `QueueLensError` if it is too small. `progress` is told of it."""
    if study.timeline.joins < FEWEST_JOINS:
        study.require_eiats()
    progress.report("Fitting the arrival rate")
    return examine(study, progress)


def demand_of(examination: Examination, seed: int, threads: int | None, progress: Progress) -> Demand:
    """Return the estimate for an `examination`. `seed` and `threads` are as in `estimate_demand`.

    Where the exact likelihood holds, `progress` is sent its answer before anything is simulated.
    """
    study = examination.study
    if examination.obstacle:
        posterior = synthetic_posterior(examination, Replicas(examination, threads, progress), seed, progress)
    else:
        posterior = exact_posterior(examination, seed, progress)
    posterior, opinion = with_second_opinion(examination, posterior, seed, progress)
    posterior = with_allowance(examination, posterior)
    demand = _answer(examination, posterior, opinion, seed)
    if not examination.obstacle:
        progress.report("Checking the answer", partial=demand)
        if study.patience_is_hidden and demand.abandoned.value >= FEWEST_ABANDONS:
            simulated = synthetic_posterior(examination, Replicas(examination, threads, progress), seed, progress)
            demand = _answer(examination, with_patience_of(posterior, simulated), opinion, seed)
    if not demand.shows_balking or demand.marks_counted:
        return demand
    cue, balk_wait = cue_of(examination, demand.balked.value, progress)
    return replace(demand, cue=cue, balk_wait=balk_wait)


def _answer(examination: Examination, blind: Posterior, opinion: Opinion | None, seed: int) -> Demand:
    posterior = with_known_losses(examination, blind) or blind
    study = examination.study
    day_cv = examination.intensity.day_cv
    rng = rng_of(seed)
    rates = posterior.rates
    if not examination.obstacle:
        # Equation 23: the days in the log are only a sample of days.
        rates = rates * np.exp(
            examination.day_cv_of_a_weekday / np.sqrt(len(study.timeline.days)) * rng.standard_normal(len(rates))
        )
    tried = tried_candidates(examination, posterior)
    funnel, rush_fit = funnel_of(examination, posterior, rng_of(seed)), examination.movements.rush_fit
    balked, abandoned = count_of(posterior.lost), count_of(posterior.abandoned)
    return Demand(
        time_unit=study.time_unit,
        on_clock=study.on_clock,
        station=study.station,
        time=study.time,
        observed=study.timeline.joins,
        route="synthetic" if examination.obstacle else "exact",
        poisson=examination.poisson,
        gap_cv=examination.gap_cv,
        day_cv=day_cv,
        arrivals=count_of(posterior.joins + posterior.lost),
        balked=balked,
        abandoned=abandoned,
        lost=count_of(posterior.lost + posterior.abandoned, balked.value + abandoned.value),
        mean_interarrival=Estimate(*band_of(1 / rates).tolist()),
        known_balked=study.known_balks or None,
        rates=arrival_rates(examination, posterior, rng),
        balking=balking_of(examination, posterior),
        patience=patience_curve(study, posterior),
        shapes={shape.name: float(weight) for shape, weight in zip(SHAPES, posterior.curves.weights, strict=True)},
        candidate=tried[0][1],
        tried=tried,
        warnings=cautions(examination, posterior, funnel, opinion, posterior is not blind),
        funnel=funnel,
        opinion=opinion,
        rushes=rush_fit.rushes if rush_fit else None,
        marks_counted=posterior is not blind,
    )
