"""Shifts for the usual week or for the forecast's dates: the cheapest, the best within some means, or given ones."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.figures import Figure
from engine.model import Model
from engine.planning import roster_plots as plots
from engine.planning import roster_wording as wording
from engine.planning.dated_weeks import DatedWeek, dated_weeks, hides_demand
from engine.planning.given_rosters import parse_roster, try_roster
from engine.planning.rosters import BEST, CHEAPEST, GIVEN, Means, Roster, Rosters, Shift
from engine.planning.shift_types import ShiftType
from engine.planning.shifts import plan_shifts
from engine.planning.timetable import runs_overnight
from engine.prediction.plan_making import Brief
from engine.progress import Progress
from engine.project.analyses.forecast import FORECAST, ForecastInputs
from engine.project.analyses.plan import PLAN, PlanInputs, doubt_about_the_model
from engine.project.analysis import Analysis
from engine.project.project import Project
from engine.project.roster_tables import days_table, shifts_table
from engine.project.schema.rosters import SavedRosters
from engine.project.settings import Question, asked
from engine.project.shift_table import text_of, types_in, usual_rows
from engine.project.tables import Sheet
from engine.project.typed import amounts_by_name, whole

TYPES, ROSTER = "shifts.types", "shifts.roster"
_STOPPED = Caution(
    "The search was stopped early, so better shifts may exist.", "Let it finish before you rely on these."
)


def people_in(text: str) -> dict[str, float]:
    """Read '24' or 'Sales=10; Both=4' as people by team. All together are under an empty name."""
    return amounts_by_name(text) if "=" in text else {"": whole(text)}


@dataclass(frozen=True)
class ShiftsSettings:
    question: str = asked(
        "Find",
        CHEAPEST,
        options=[
            ("The cheapest shifts", CHEAPEST),
            ("The best within my means", BEST),
            ("What my roster gives", GIVEN),
        ],
    )
    dates: str | None = asked(
        "For",
        "",
        "The dates are those of the Forecast page",
        options=[("The usual week", ""), ("The forecast's dates", "forecast")],
    )
    people: dict[str, float] | None = asked(
        "People", "", "On the payroll, such as 24, or Sales=10; Both=4", read=people_in, empty="no limit"
    )
    budget: float | None = asked(
        "Budget", "", "For a week, or a day if the model has no week. With no costs it is in hours.", empty="no limit"
    )
    working_days: float = asked("Working days", "5", "The shifts that one person works in a week")


@dataclass(frozen=True)
class ShiftsInputs:
    """A `roster` is tried as it is. Otherwise shifts are chosen from the `types`, within any `means`."""

    plan: PlanInputs
    types: Sequence[ShiftType] = ()
    means: Means | None = None
    roster: Sequence[Shift] = ()
    working_days: float = 5.0
    forecast: ForecastInputs | None = None


class ShiftsAnalysis(Analysis[ShiftsSettings, ShiftsInputs, Rosters]):
    name = "shifts"
    title = "Shifts"
    doing = "Planning shifts"
    settings = ShiftsSettings
    saved = SavedRosters
    own_section = True
    method = (
        "Shifts. An integer program chooses shifts and breaks to cover each interval's need. That very roster is "
        "simulated, the needs are corrected by what it shows, and it is solved again until it passes on fresh days."
    )

    def questions(self, project: Project) -> list[Question]:
        questions = super().questions(project)
        left_out = []
        if questions[0].text_in(project.tools, self.name) != BEST:
            left_out += ["people", "budget"]
        if not (project.log and project.log.dates):
            left_out.append("dates")
        return [question for question in questions if question.name not in left_out]

    def inputs(self, project: Project) -> ShiftsInputs:
        plan, settings = PLAN.inputs(project), self.answers(project)
        means = Means(settings.people or {}, settings.budget)
        if settings.question == BEST and not means:
            raise QueueLensError("Give the people or the budget that you have.", "people")
        is_given = settings.question == GIVEN
        return ShiftsInputs(
            plan=replace(plan, costs=replace(plan.costs, lost_customer=0, overtime=0)),
            types=() if is_given else types_in(types_text(project)),
            means=means or None,
            roster=parse_roster(project.tools.get(ROSTER, "")) if is_given else (),
            working_days=settings.working_days,
            forecast=FORECAST.inputs(project) if settings.dates else None,
        )

    def work_out(self, inputs: ShiftsInputs, progress: Progress, threads: int | None = None) -> Rosters:
        question = GIVEN if inputs.roster else BEST if inputs.means else CHEAPEST
        weeks, warnings = _weeks(inputs, progress, threads)
        done: list[Roster] = []

        def so_far(roster: Roster) -> None:
            progress.report("Trying shifts", partial=Rosters((*done, roster), question, (_STOPPED, *warnings)))

        for week in weeks:
            done.append(_roster(inputs, week, progress, threads, so_far))
        return Rosters(tuple(done), question, tuple(warnings))

    def is_wanted(self, project: Project) -> bool:
        """It is in a report only once it has been asked for."""
        return project.model is not None and project.result(self.name) is not None

    def headline(self, value: Rosters) -> str:
        return wording.headline(value)

    def summary(self, value: Rosters) -> list[str]:
        return [*(wording.service(value, week) for week in value.weeks), *wording.remarks(value, value.weeks[0])]

    def warnings(self, value: Rosters) -> list[str]:
        return wording.warnings(value)

    def tables(self, value: Rosters) -> list[Sheet]:
        return [days_table(value), shifts_table(*value.weeks, in_brief=True)]

    def figures(self, value: Rosters) -> list[Figure]:
        week = value.weeks[0]
        day = week.plan.by_weekday.get(week.plan.weekday or "", week.plan)
        return [plots.bars_figure(week, day), plots.need_figure(value, week, day)]

    def shown(self, value: Rosters, project: Project) -> Rosters:
        """With what is now known of the model. An outdated result also keeps its own doubt."""
        doubt, is_current = doubt_about_the_model(project) if project.model else "", project.is_current(self.name)
        weeks = (
            replace(own, plan=own.plan.with_doubt(doubt if is_current else own.plan.doubt or doubt))
            for own in value.weeks
        )
        return replace(value, weeks=tuple(weeks))


SHIFTS = ShiftsAnalysis()


def types_text(project: Project) -> str:
    """Return the table of shift types as it was typed, or else the usual one."""
    return project.tools.get(TYPES) or (text_of(usual_rows(project.model)) if project.model else "")


def _weeks(
    inputs: ShiftsInputs, progress: Progress, threads: int | None
) -> tuple[Sequence[DatedWeek | None], list[str]]:
    """Return the weeks of the forecast with their warnings, or None for the usual week."""
    model, asked_for = inputs.plan.model, inputs.forecast
    if asked_for is None:
        return [None], []
    asked_for = replace(
        asked_for,
        first_attempts=hides_demand(model) and asked_for.log.shape != "totals",
        days=7 * math.ceil(asked_for.days / 7) if runs_overnight(model) else asked_for.days,
    )
    found = FORECAST.work_out(asked_for, progress, threads)
    if not (weeks := list(dated_weeks(model, found))):
        raise QueueLensError("The model is closed on all the forecast's dates. Forecast more days.", "dates")
    return weeks, [*found.warnings, *_on_the_weeks(model, weeks, bool(found.whole.first_attempts))]


def _on_the_weeks(model: Model, weeks: Sequence[DatedWeek], of_first_attempts: bool) -> Iterator[str]:
    if left_out := max(week.left_out for week in weeks):
        yield Caution(
            f"Up to {left_out:.0%} of a week's forecast comes while the model is closed, and gets no staff.",
            "Build the model from the whole log, or widen its hours.",
        )
    if hides_demand(model) and not of_first_attempts:
        yield "The model has balking or redials, which this log cannot show. Its arrivals are taken as first attempts."
    if runs_overnight(model):
        yield "Each week is planned to follow itself, so its last night's shifts are sized for its own first morning."


def _roster(
    inputs: ShiftsInputs,
    week: DatedWeek | None,
    progress: Progress,
    threads: int | None,
    so_far: Callable[[Roster], None],
) -> Roster:
    """Return the roster of one week of the forecast, or with None that of the usual week."""
    plan = inputs.plan
    brief: Brief = replace(plan.brief, demand_range=week.demand_range) if week else plan.brief
    model, steady = (week.model, week.steady) if week else (plan.model, None)

    def finished(roster: Roster) -> Roster:
        return replace(
            roster, plan=roster.plan.with_doubt(plan.doubt or roster.plan.doubt), dates=week.dates if week else {}
        )

    if inputs.roster:
        given = [own for own in inputs.roster if not week or own.weekday in (None, *week.dates)]
        days = inputs.working_days
        return finished(
            try_roster(model, brief, given, days, seed=plan.seed, threads=threads, progress=progress, steady=steady)
        )
    return finished(
        plan_shifts(
            model,
            brief,
            inputs.types,
            inputs.means,
            inputs.working_days,
            seed=plan.seed,
            threads=threads,
            progress=progress,
            so_far=lambda roster: so_far(finished(roster)),
            steady=steady,
        )
    )
