"""The table and the figure that set a proposal beside today."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from engine import Estimate
from engine.figures import Figure
from engine.prediction.plan_plots import plan_figures
from engine.prediction.plan_wording import period, share_lost
from engine.prediction.targets import HANG_UPS
from engine.project.tables import Cell, Change, Length, Share, Sheet
from engine.report.proposal import Proposal, Side

__all__ = ["comparison_note", "comparison_table", "staff_figure"]


class _Row(NamedTuple):
    """`value_of` reads the measure from a side, and `cell` makes a table's cell of that, or of a difference."""

    title: str
    value_of: Callable[[Side], float]
    cell: Callable[[float], Estimate | Share | Length]


def comparison_table(proposal: Proposal) -> Sheet:
    """Return a row for each measure, with a column for each side and one for the change from today."""
    today, chosen = proposal.today, proposal.chosen
    rows: list[list[Cell]] = []
    for title, value_of, cell in _rows(proposal):
        rows.append([title, *(cell(value_of(side)) for side in proposal.sides)])
        if today:
            # Rounding drops the floating-point error of the subtraction.
            rows[-1].append(Change(cell(round(value_of(chosen) - value_of(today), 9))))
    header = ["Measure", *(side.title for side in proposal.sides)]
    if today:
        header.append("Change" if len(proposal.sides) == 2 else f"Change with the {chosen.title.lower()}")
    return Sheet("Summary", header, rows)


def comparison_note(proposal: Proposal) -> str:
    """Return how the table's figures are counted."""
    sentences = ["Every column is simulated, on the same demand." if proposal.today else "These are simulated."]
    if level := next((target for target in proposal.plan.targets if target.kind == "service_level"), None):
        sentences.append(f"The service level is {HANG_UPS[level.hang_ups][1]}.")
    if share_lost(proposal.plan) and any(own.kind in ("mean_wait", "quantile") for own in proposal.plan.targets):
        sentences.append("The wait is that of someone who never abandons.")
    if proposal.chosen.stay_away != 1:
        sentences.append("Shares count each attempt.")
    sentences.append("Server-hours are time at work, without breaks or absence.")
    if proposal.today:
        sentences.append("A share changes by percentage points.")
    return " ".join(sentences)


def staff_figure(proposal: Proposal) -> Figure:
    """Return the staff at work, without the lines that only an analyst would ask for."""
    figure = plan_figures(proposal.plan)[0]
    proposed, *others = figure.layers
    today = others[-1:] if proposal.today else []
    return replace(figure, layers=[replace(proposed, name=proposal.chosen.title), *today])


def _rows(proposal: Proposal) -> Iterator[_Row]:
    plan, unit, each = proposal.plan, proposal.plan.time_unit, period(proposal.plan)
    for place, target in enumerate(plan.targets):

        def result(side: Side, place: int = place) -> float:
            return float(side.outcome.results[place, -1, 0])

        if target.kind == "mean_wait":
            yield _Row("Mean wait", result, lambda value: Length(value, unit))
        elif target.kind == "service_level":
            yield _Row(f"Service level (within {target.time_text(unit)})", _to_a_tenth(result), Share)
        elif target.kind == "quantile":
            yield _Row(target.title(unit), _to_a_tenth(result), Share)
    if any(side.lost for side in proposal.sides):
        yield _Row("Abandonment and balking", _to_a_tenth(lambda side: share_lost(side.plan, side.whose)), Share)
        those_lost = proposal.chosen.those_lost
        yield _Row(f"{those_lost[0].upper()}{those_lost[1:]}", lambda side: side.lost, _amount)
        if proposal.worth:
            yield _Row("Their value", lambda side: round(side.lost * proposal.worth), _amount)
    if all(side.outcome.occupancy is not None for side in proposal.sides):
        yield _Row("Occupancy", _to_a_tenth(_occupancy), Share)
    yield _Row(f"Server-hours {each}", lambda side: side.hours, _amount)
    if plan.costs.has_wages:
        yield _Row(f"Staff cost {each}", lambda side: side.staff_cost, _amount)


def _occupancy(side: Side) -> float:
    assert side.outcome.occupancy is not None
    return float(side.outcome.occupancy[-1])


def _to_a_tenth(share_of: Callable[[Side], float]) -> Callable[[Side], float]:
    """Round a share to a tenth of a per cent, so that its change is the difference of what is printed."""
    return lambda side: round(share_of(side), 3)


def _amount(value: float) -> Estimate:
    return Estimate(float(value))
