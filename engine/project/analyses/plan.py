"""The staffing plan: the cheapest schedule that meets a target."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from engine.errors import QueueLensError
from engine.figures import Figure
from engine.model import Model
from engine.prediction import Costs, Plan, plan_staff
from engine.prediction.plan_making import Brief
from engine.prediction.plan_plots import plan_figures
from engine.prediction.plan_wording import plan_headline
from engine.prediction.targets import HANG_UPS, SPANS
from engine.progress import Progress
from engine.project.analysis import Analysis, model_of, station_names
from engine.project.digests import aside, optional
from engine.project.plan_tables import plan_tables
from engine.project.project import Project
from engine.project.schema.plan import SavedPlan
from engine.project.settings import FROM_THE_PROJECT, Question, as_options, asked, offering
from engine.project.tables import Sheet
from engine.project.typed import amounts_by_name, length_in, whole

USUAL_TARGET = "80% within 20s"
# Before this revision a plan judged the customers of the warm-up too.
_HONOURS_THE_WARM_UP = 2
_USES_THE_OFFERED_WAIT = 3
# Among the stations, the choice of them all. No name has a line break.
EVERY_TEAM = "\n"
_MOST_DEMAND_ERROR = 0.95
_OF_TEAMS = ("target_on", "most_by_team", "team_costs")
_TARGETS = (
    "Such as:\n80% within 20s\nabandonment under 5%\n90th percentile under 2min\nmean wait under 30s\n"
    "Join several with 'and'."
)


@dataclass(frozen=True)
class PlanSettings:
    target: str = asked("Target", USUAL_TARGET, _TARGETS, read=str)
    target_over: str = asked(
        "Met",
        "interval",
        "Over a day or a week, good intervals make up for poor ones, which takes fewer hours",
        options=[(words.capitalize(), span) for span, words in SPANS.items()],
    )
    hang_ups: str = asked(
        "Hang-ups",
        "missed",
        "How a service level counts those who are lost. A quick hang-up is one within the target's time.",
        options=[(title, way) for way, (title, _) in HANG_UPS.items()],
    )
    station: str | None = asked("Station", options=FROM_THE_PROJECT)
    target_on: str | None = asked(
        "Target for", "queue", options=[("Each queue", "queue"), ("All queues together", "whole")]
    )
    interval: str | None = asked(
        "Interval", "", "How often the number may change, such as 15min", read=str, empty="automatic"
    )
    most_servers: int | None = asked("Most servers", read=whole, empty="no limit")
    most_by_team: dict[str, float] | None = asked(
        "Most by team", "", "Such as Both=8, if no more are trained", read=amounts_by_name, empty="no limit"
    )
    most_occupancy: float | None = asked(
        "Most occupancy", "", "Ringing, service and wrap-up over time at work, such as 85%", empty="no limit"
    )
    shrinkage: float | None = asked("Shrinkage", "", "Paid time not spent at work, such as 30%", empty="none")
    server: float | None = asked("Cost an hour", "", "Of one server", empty="optional")
    team_costs: dict[str, float] | None = asked(
        "Cost by team", "", "For an hour, such as Sales=24; Both=30", read=amounts_by_name, empty="optional"
    )
    overtime: float | None = asked(
        "Overtime an hour", "", "For work past the end of a shift or of the day", empty="optional"
    )
    lost_customer: float | None = asked(
        "Lost customer", "", "What one is worth. By default, as on the Demand page.", empty="optional"
    )
    demand_error: float | None = asked(
        "Demand within ±", "", "At 95%. By default, as the Demand page estimates it.", empty="as estimated"
    )


@dataclass(frozen=True)
class PlanInputs:
    """The arguments of `plan_staff`, and any doubt about the model."""

    model: Model
    target: str
    interval: float | None
    station: str | None
    costs: Costs
    demand_range: tuple[float, float] | None
    most_servers: int | None
    seed: int
    most_occupancy: float | None = None
    target_over: str = "interval"
    hang_ups: str = "missed"
    # It changes no number, and `plan_to_show` keeps it up to date.
    doubt: str = aside("")
    every_team: bool = optional(False)
    on_the_whole: bool = optional(False)
    most_by_team: Mapping[str, int] | None = optional()

    @property
    def brief(self) -> Brief:
        shared: dict[str, Any] = {
            name: value for name, value in vars(self).items() if name in Brief.__dataclass_fields__
        }
        return Brief(**{**shared, "most_by_team": self.most_by_team or {}}, each_queue=not self.on_the_whole)


class PlanAnalysis(Analysis[PlanSettings, PlanInputs, Plan]):
    name = "plan"
    title = "Staffing"
    doing = "Planning staff"
    settings = PlanSettings
    saved = SavedPlan
    revision = _USES_THE_OFFERED_WAIT
    method = (
        "Staffing. The schedule of each kind of day is searched by simulation from Erlang's formulas, and then tested "
        "on fresh days of the model. A mix of teams is chosen by integer programs on what simulation shows one more in "
        "each team to be worth."
    )

    def is_changed_by(self, revision: int, project: Project) -> bool:
        if revision == _USES_THE_OFFERED_WAIT:
            return project.plan is None or any(
                own.kind in ("mean_wait", "quantile") for own in project.plan.value.targets
            )
        return revision != _HONOURS_THE_WARM_UP or bool(project.model and project.model.run.warm_up)

    def questions(self, project: Project) -> list[Question]:
        model, questions = project.model, super().questions(project)
        stations = as_options(name for name in station_names(model) if not model.station(name).teams) if model else ()
        if model and (model.teams or len(model.stations) > 1):
            own, every = [option for option in stations if option[1]], ("Every station", EVERY_TEAM)
            stations = [every, *own] if model.teams else [*own, every]
        questions = offering(questions, station=stations or FROM_THE_PROJECT)
        chosen = next(question for question in questions if question.name == "station").text_in(
            project.tools, self.name
        )
        return [question for question in questions if chosen == EVERY_TEAM or question.name not in _OF_TEAMS]

    def inputs(self, project: Project) -> PlanInputs:
        model, settings = model_of(project), self.answers(project)
        worth = project.value_per_customer if settings.lost_customer is None else settings.lost_customer
        if settings.demand_error is None and project.estimate:
            demand_range: tuple[float, float] | None = project.estimate.range
        else:
            demand_range = range_around(settings.demand_error)
        return PlanInputs(
            model=model.model_copy(update={"doubt": ""}),
            target=settings.target,
            interval=length_in(settings.interval, model.time_unit, "interval"),
            station=None if settings.station == EVERY_TEAM else settings.station,
            costs=Costs(
                settings.server or 0.0,
                settings.overtime or 0.0,
                worth or 0.0,
                settings.shrinkage or 0.0,
                settings.team_costs or {},
            ),
            demand_range=demand_range,
            most_servers=settings.most_servers,
            seed=project.seed,
            most_occupancy=settings.most_occupancy,
            target_over=settings.target_over,
            hang_ups=settings.hang_ups,
            doubt=doubt_about_the_model(project),
            every_team=settings.station == EVERY_TEAM,
            on_the_whole=settings.target_on == "whole",
            most_by_team={team: int(most) for team, most in (settings.most_by_team or {}).items()},
        )

    def work_out(self, inputs: PlanInputs, progress: Progress, threads: int | None = None) -> Plan:
        arguments = {name: value for name, value in vars(inputs).items() if name not in ("doubt", "on_the_whole")}
        plan = plan_staff(**arguments, each_queue=not inputs.on_the_whole, threads=threads, progress=progress)
        return plan.with_doubt(inputs.doubt or plan.doubt)

    def is_wanted(self, project: Project) -> bool:
        return project.model is not None or project.log is not None

    def headline(self, value: Plan) -> str:
        return plan_headline(value)

    def tables(self, value: Plan) -> list[Sheet]:
        return plan_tables(value)

    def figures(self, value: Plan) -> list[Figure]:
        return plan_figures(value)


PLAN = PlanAnalysis()


def range_around(error: float | None) -> tuple[float, float] | None:
    """Return the range of demand, as multiples of the model's, for an error such as 0.05 either way."""
    if error and not 0 < error <= _MOST_DEMAND_ERROR:
        message = f"The uncertainty in demand is out of range. Give 0% to {_MOST_DEMAND_ERROR:.0%}, such as 5%."
        raise QueueLensError(message, "demand_error")
    return (1 - error, 1 + error) if error else None


def doubt_about_the_model(project: Project) -> str:
    """Return how the model fails to match the log, or an empty string. A current check overrides the model's word."""
    if project.proof and project.is_current("proof"):
        return project.proof.value.doubt
    return model_of(project).doubt


def plan_to_show(project: Project) -> Plan | None:
    """Return the project's plan, with what is now known of its model. An outdated one also keeps its own doubt."""
    if project.plan is None or project.model is None:
        return project.plan.value if project.plan else None
    plan, doubt = project.plan.value, doubt_about_the_model(project)
    return plan.with_doubt(doubt if project.is_current("plan") else plan.doubt or doubt)
