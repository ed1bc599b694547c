"""What page one proposes, beside today: a plan's staff, or the shifts that put them at work."""

from dataclasses import dataclass

from engine.model.units import convert
from engine.planning.rosters import CHEAPEST, Rosters
from engine.prediction import Plan
from engine.prediction.plan_wording import period
from engine.prediction.plans import Outcome, Whose
from engine.project import Project
from engine.project.analyses.plan import plan_to_show
from engine.project.analyses.shifts import SHIFTS

__all__ = ["Proposal", "Side", "proposal_of", "shifts_to_show"]

# From these sizes up, hours and customers are given as whole numbers.
_WHOLE_HOURS, _WHOLE_CUSTOMERS = 100, 10


@dataclass(frozen=True, eq=False)
class Side:
    """One column of the comparison: a way to staff the site, over the plan's whole period.

    Its figures are rounded as they are printed, so that their differences add up.

    Attributes:
        title: 'Today', 'Plan' or 'Shifts'.
        plan: The plan that has its outcome.
        whose: Which of that plan's outcomes it is.
        overtime_price: For an hour. Shifts are planned without it, and must be compared with it.
        stay_away: The share of the lost who do not try again, or None if that differs between the queues.
    """

    title: str
    plan: Plan
    whose: Whose
    overtime_price: float
    stay_away: float | None

    @property
    def outcome(self) -> Outcome:
        return getattr(self.plan, self.whose)

    @property
    def hours(self) -> float:
        return _rounded(self.plan.hours(self.whose), _WHOLE_HOURS)

    @property
    def staff_cost(self) -> float:
        """The cost of the hours at work and of overtime. An outcome's own cost also has the customers lost."""
        costs = self.plan.costs
        # What a unit of overtime costs beyond what the outcome has already counted.
        unpriced = (self.overtime_price - costs.overtime) * convert(1, self.plan.time_unit, "h")
        return round(sum(day.cost - day.lost * costs.lost_customer + day.overtime * unpriced for day in self._days))

    @property
    def lost(self) -> float:
        """The customers who are lost for good or, where that cannot be told, the attempts that are."""
        attempts = sum(own.lost for own in self._days)
        return _rounded(attempts * (1 if self.stay_away is None else self.stay_away), _WHOLE_CUSTOMERS)

    @property
    def those_lost(self) -> str:
        """What `lost` counts. A model with no redials may only be unable to see them, so it claims nothing of that."""
        who = {None: "attempts lost", 1.0: "customers lost"}.get(self.stay_away, "customers lost for good")
        return f"{who} {period(self.plan).replace('a ', 'each ')}"

    @property
    def _days(self) -> list[Outcome]:
        return [getattr(day, self.whose) for day in self.plan.each_day]


@dataclass(frozen=True, eq=False)
class Proposal:
    """What page one recommends, and what it is compared with.

    Attributes:
        sides: The columns of the comparison, in order.
        today: The first of them, or None if the model has no staff of its own to compare.
        chosen: The one that is proposed.
        analysis: The name of the result that it comes from.
        worth: The value of a customer, or 0 if losses cannot be priced.
    """

    sides: tuple[Side, ...]
    today: Side | None
    chosen: Side
    analysis: str
    worth: float

    @property
    def plan(self) -> Plan:
        return self.chosen.plan

    @property
    def is_shifts(self) -> bool:
        return self.analysis == SHIFTS.name


def shifts_to_show(project: Project) -> Rosters | None:
    result = project.result(SHIFTS.name)
    return SHIFTS.shown(result.value, project) if result else None


def proposal_of(project: Project) -> Proposal | None:
    """Return what to propose, or None if there is neither a plan nor a roster for the usual week.

    Shifts are preferred to the plan if they are the cheapest that meet the target. A forecast's shifts are for other
    demand than today's, so they are never compared.
    """
    plan, shifts = plan_to_show(project), shifts_to_show(project)
    of_shifts = shifts.weeks[0].plan if shifts and not shifts.weeks[0].dates else None
    if plan and of_shifts and not (project.is_current("plan") and project.is_current(SHIFTS.name)):
        # They may be for different targets or queues, and so cannot share a table.
        plan, of_shifts = (None, of_shifts) if project.is_current(SHIFTS.name) else (plan, None)
    if (first := plan or of_shifts) is None:
        return None
    stay_away = _share_who_stay_away(project, first)

    def side(title: str, own: Plan, whose: Whose = "outcome") -> Side:
        return Side(title, own, whose, first.costs.overtime, stay_away)

    today = side("Today", first, "today") if first.today else None
    options = [side(title, own) for title, own in (("Plan", plan), ("Shifts", of_shifts)) if own]
    chosen = options[-1] if shifts and shifts.question == CHEAPEST else options[0]
    worth = (plan.costs.lost_customer if plan else project.value_per_customer) or 0.0
    analysis = "plan" if chosen.plan is plan else SHIFTS.name
    return Proposal((*filter(None, [today]), *options), today, chosen, analysis, 0.0 if stay_away is None else worth)


def _rounded(amount: float, whole_from: float) -> float:
    return round(amount) if amount >= whole_from else round(amount, 1)


def _share_who_stay_away(project: Project, plan: Plan) -> float | None:
    """Return the share of the lost who do not try again, or None if the planned stations differ in that."""
    names = {name for stations in plan.teams.values() for name in stations}
    stations = [own for own in project.model.stations if own.name in names] if project.model else []
    shares = {1 - own.retry.probability if own.retry else 1.0 for own in stations}
    return None if len(shares) > 1 else max(shares, default=1.0)
