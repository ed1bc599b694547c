"""What the estimate of demand adds to a model that is built from the same log."""

import numpy as np

from engine.fitting.station import Unseen
from engine.inference.demand import Demand
from engine.inference.examination import Examination
from engine.inference.numerics import NEGLIGIBLE, SLACK, TINY


def unseen_by(examination: Examination, estimate: Demand, edges: np.ndarray) -> Unseen:
    """`edges` are the limits of the model's periods, as times of day."""
    threshold = estimate.candidate.balk_threshold if estimate.shows_balking else None
    moving, retry = examination.movements, estimate.funnel.retry if estimate.funnel else None
    cells, curve = moving.cells, np.ones(len(examination.exposure.waiting))
    if threshold:
        curve = 1 - threshold.cdf(examination.exposure.waiting + SLACK)
    chances = examination.likelihood.chances(curve[None])[0]

    # Arrivals are weighted by the rushes, in which more come and more of those balk.
    first = moving.first * (moving.rush_fit.factors if moving.rush_fit else 1) + NEGLIGIBLE
    attempts = first
    if retry:
        hang_ups = cells.counted(examination.exposure.timeline.instants["abandons"])
        for _ in ("first losses", "losses of those"):
            losses = hang_ups + attempts * (cells.time @ (1 - chances))
            attempts = first + retry.probability * cells.later(losses, retry.delay)

    def by_period(table: np.ndarray) -> np.ndarray:
        totals = np.pad(np.cumsum(table, axis=1), ((0, 0), (1, 0)))
        return np.diff([np.interp(edges, cells.edges, day) for day in totals])

    joins, customers = by_period(attempts * (cells.time @ chances)), by_period(first * cells.open_time)
    hidden = estimate.balked.value if threshold else 0.0
    again = estimate.funnel.tried_again.value if estimate.funnel and retry else 0.0
    return Unseen(
        joins_per_customer=np.where(customers > TINY, joins / np.maximum(customers, TINY), 1.0),
        customers_per_join=(estimate.observed + hidden - again) / estimate.observed,
        balk_threshold=None if estimate.balk_wait else threshold,
        balk_wait=estimate.balk_wait if threshold else None,
        retry=retry,
        rushes=estimate.rushes,
        dispersion=moving.rush_fit.dispersion if moving.rush_fit else 1.0,
    )
