"""Summing finished visits by station and by period of the day.

A plan measures tens of millions of visits, and NumPy would need a pass over them for each sum.
"""

import math

from engine.simulation.kernel import layout as at
from engine.simulation.kernel.layout import Row, Sim
from engine.simulation.kernel.rows import edge_at, handover_at, inlined, period_at, visit_at


@inlined
def _period_of(sim: Sim, time: float, near: int) -> int:
    """Return the period that holds a finite `time`, by walking from the period `near`."""
    while time >= edge_at(sim, near + 1).at:
        near += 1
    while time < edge_at(sim, near).at:
        near -= 1
    return near


@inlined
def _add_spell(sim: Sim, first_row: int, near: int, begins: float, ends: float, is_work: bool) -> None:
    """Share out a spell of work or of waiting among the periods through which it lasts."""
    period = _period_of(sim, begins, near)
    while True:
        until = min(ends, edge_at(sim, period + 1).at)
        if is_work:
            period_at(sim, first_row + period).work_area += until - begins
        else:
            period_at(sim, first_row + period).queue_area += until - begins
        if until == ends:
            return
        begins = until
        period += 1


@inlined
def _add_visit(sim: Sim, visit: Row, first_row: int, period: int) -> None:
    """Add a `visit` that began in `period`. The periods of its station and day start at `first_row` of PERIOD."""
    sums = period_at(sim, first_row + period)
    sums.arrivals += 1
    if visit.outcome == at.BALKED or visit.outcome == at.REJECTED:
        sums.refused += 1
    elif visit.outcome == at.ABANDONED:
        wait = visit.leave - visit.ready
        sums.abandoned += 1
        sums.abandoned_in_time += wait <= sim.in_time
        sums.wait_to_abandon += wait
        _add_spell(sim, first_row, period, visit.ready, visit.leave, False)
    elif not math.isnan(visit.start):
        wait = visit.start - visit.ready
        sums.started += 1
        sums.started_in_time += wait <= sim.in_time
        sums.wait_to_start += wait
        _add_spell(sim, first_row, period, visit.ready, visit.start, False)
        if sim.handovers_size and visit.outcome == at.SERVED:
            handover = handover_at(sim, visit.station * sim.classes + visit.kind)
            taken = visit.start - handover.ring
            freed = visit.leave + handover.wrap_up
            sums.work += freed - taken
            _add_spell(sim, first_row, period, taken, freed, True)


def sum_by_period(sim: Sim, rows_a_day: int) -> None:
    """Add every visit to the table of PERIOD, by day from `sim.day`, by station and by period.

    With 0 for `rows_a_day`, all the days share their rows.
    """
    period = 0
    for index in range(sim.visits_size):
        visit = visit_at(sim, index)
        period = _period_of(sim, visit.ready, period)
        first_row = (visit.day - sim.day) * rows_a_day + visit.station * (sim.edges_size - 1)
        _add_visit(sim, visit, first_row, period)
