"""The model beside the log. Where a project has no model, one is built from the log first."""

from dataclasses import dataclass, replace
from typing import Any

from engine.figures import Figure
from engine.fitting import Comparison, compare
from engine.fitting.attendance import STATES, Attendance
from engine.fitting.network import has_several_queues
from engine.fitting.observed import observe
from engine.fitting.opening_hours import calendar_of
from engine.fitting.site import without_days
from engine.fitting.totals_days import totals_by_day
from engine.fitting.totals_model import limits_of
from engine.fitting.views import as_one_queue
from engine.inference import Proof, match
from engine.inference.site_matching import check_site, match_site
from engine.logs import Log
from engine.model import Model
from engine.model.units import convert
from engine.model.weekdays import FULL_NAMES
from engine.progress import Progress
from engine.project.analyses.study import redial_in
from engine.project.analysis import Analysis, log_of, model_of
from engine.project.project import Project, Result
from engine.project.schema.inference import SavedProof
from engine.project.settings import Question, asked
from engine.project.tables import Cell, Length, Share, Sheet
from engine.project.typed import time_between_services_in

# In a project's `tools`, this and a server's name give their team.
_TEAM_OF = "proof.team of "
_HEADER = ("Days", "Mean wait", "Model's wait", "Abandonment", "In the model", "Error by hour")
_TIPS = {"Error by hour": "The mean absolute error of the wait in each hour, as a share of the log's mean wait"}


@dataclass(frozen=True)
class BuildSettings:
    """For building a model. Checking one has no settings."""

    covers: str | None = asked("Model of", "site", options=[("Every queue", "site"), ("The chosen queue", "queue")])
    ring: str | None = asked(
        "Ringing",
        "",
        "The mean time from taking a server to the start of service, such as 6s",
        read=str,
        empty="from the log",
    )
    wrap_up: str | None = asked(
        "Wrap-up",
        "",
        "The mean time after a service before the server is free, such as 45s",
        read=str,
        empty="from the log",
    )


@dataclass(frozen=True)
class ProofInputs:
    model: Model
    log: Log
    station: str | None
    seed: int


class ProofAnalysis(Analysis[BuildSettings, ProofInputs, Proof]):
    name = "proof"
    title = "The model's check"
    doing = "Simulating"
    settings = BuildSettings
    saved = SavedProof
    # The first judged a model by its totals alone.
    revision = 2
    method = (
        "The model. Assumptions are checked and distributions fitted as McNickle describes, with served customers as "
        "censored observations of patience. Wrap-up and absence are read from each server's gaps while someone waited. "
        "The model is compared with the log by hour and by weekday, on days held out of the fit, and in a replay of "
        "the log's own arrivals and servers. No figure is scaled to make it agree."
    )

    def questions(self, project: Project) -> list[Question]:
        is_several = project.log is not None and has_several_queues(project.log)
        return [question for question in super().questions(project) if is_several or question.name != "covers"]

    def inputs(self, project: Project) -> ProofInputs:
        model = model_of(project).model_copy(update={"doubt": ""})  # A check gives the doubt, and does not read it.
        return ProofInputs(model, log_of(project), project.log_station, project.seed)

    def work_out(self, inputs: ProofInputs, progress: Progress, threads: int | None = None) -> Proof:
        names = {station.name for station in inputs.model.stations}
        if has_several_queues(inputs.log) and names >= set(inputs.log.stations):
            log = without_days(inputs.log, tuple(calendar_of(observe(as_one_queue(inputs.log))).set_aside))
            return check_site(inputs.model, log, seed=inputs.seed, threads=threads, progress=progress)
        log = _typical_days(inputs.log, inputs.station)
        found = compare(inputs.model, log, inputs.station, seed=inputs.seed, threads=threads, progress=progress)
        limits = tuple(limits_of(totals_by_day(log, inputs.station))) if log.shape == "totals" else ()
        return Proof(found, None, on_one_of_several(log, inputs.station), limits=limits)

    def build(self, project: Project, progress: Progress) -> tuple[Model, Result[Proof]]:
        """Return a model built from the log, and its check, which is current once that is the project's model."""
        log = log_of(project)
        settings = {
            "seed": project.seed,
            "progress": progress,
            "redial": redial_in(project),
            **self.typed_times(project),
        }
        if self.answers(project).covers == "site":
            model, proof = match_site(log, placed_servers(project), **settings)
        else:
            model, proof = match(log, project.log_station, project.servers, **settings)
            proof = replace(proof, notes=(*on_one_of_several(log, project.log_station), *proof.notes))
        return model, Result(proof, self.digest(replace(project, model=model)))

    def typed_times(self, project: Project) -> dict[str, Any]:
        """Return `ring` and `wrap_up` in the log's unit, each None unless the user has typed it."""
        unit, typed = log_of(project).time_unit, self.answers(project)
        return {name: time_between_services_in(getattr(typed, name), unit, name) for name in ("ring", "wrap_up")}

    def is_wanted(self, project: Project) -> bool:
        return project.log is not None

    def complete(self, project: Project, progress: Progress) -> Project:
        if project.model is not None:
            return super().complete(project, progress)
        model, result = self.build(project, progress)
        return replace(project, model=model, proof=result)

    def headline(self, value: Proof) -> str:
        return value.verdict

    def warnings(self, value: Proof) -> tuple[str, ...]:
        return (value.doubt, *value.notes) if value.doubt else value.notes

    def tables(self, value: Proof) -> list[Sheet]:
        return [proof_table(value), *filter(None, [queues_table(value), weekday_table(value.fitted)])]

    def figures(self, value: Proof) -> list[Figure]:
        return value.fitted.figures()


PROOF = ProofAnalysis()

# The title of each of a proof's comparisons.
PARTS = {"fitted": "All days", "held_out": "Days held out", "replay": "Replay"}


def on_one_of_several(log: Log, station: str | None) -> tuple[str, ...]:
    return (f"This is of '{log.station(station)}' alone, one of {len(log.stations)} stations.",) * (
        len(log.stations) > 1
    )


def placed_servers(project: Project) -> dict[str, str]:
    """Return the team of each of the log's servers whom the user has placed."""
    names = project.log.records["server"].cat.categories if project.log and "server" in project.log.records else ()
    return {name: team for name in names if (team := project.tools.get(f"{_TEAM_OF}{name}"))}


def with_server_placed(project: Project, server: str, team: str) -> dict[str, Any]:
    """Return the change that puts a server in that team. With no name, their queues place them again."""
    return {"tools": {**project.tools, f"{_TEAM_OF}{server}": team.strip()}}


def queues_table(proof: Proof) -> Sheet | None:
    """Return a row for each queue and test, if the model is of several."""
    rows = [
        [queue, PARTS[name], *_cells(part)]
        for queue, own in proof.by_queue.items()
        for name, part in parts_of(own).items()
    ]
    return Sheet("The model at each queue", ["Queue", "Test", *_HEADER], rows, _TIPS) if rows else None


def parts_of(proof: Proof) -> dict[str, Comparison]:
    return {name: part for name in PARTS if (part := getattr(proof, name))}


def proof_table(proof: Proof) -> Sheet:
    """Return a row for each test, with the log's figures beside the model's and the mean error by hour."""
    rows = [[PARTS[name], *_cells(part)] for name, part in parts_of(proof).items()]
    return Sheet("The model beside the log", ["Test", *_HEADER], rows, _TIPS)


def weekday_table(part: Comparison) -> Sheet | None:
    rows = [[FULL_NAMES[weekday], *_cells(own)] for weekday, own in part.by_weekday.items()]
    return Sheet("The model by weekday", ["Weekday", *_HEADER], rows, _TIPS) if rows else None


def replay_table(replay: Comparison) -> Sheet:
    rows: list[list[Cell]] = []
    for day in replay.by_day:
        (wait, gave_up, _), (own_wait, own_gave_up, _) = day.observed.tolist(), day.simulated.tolist()
        rows.append(
            [
                day.day,
                day.visits,
                Length(wait, replay.time_unit),
                Length(own_wait, replay.time_unit),
                Share(gave_up),
                Share(own_gave_up),
            ]
        )
    header = ["Day", "Visits", "Mean wait", "Replay's wait", "Abandonment", "In the replay"]
    return Sheet("The replay by day", header, rows)


def attendance_table(attendance: Attendance) -> Sheet:
    """Return each server's hours in each state. It names people, so it is for the window and not for the report."""
    hours = attendance.times * convert(1, attendance.time_unit, "h")
    rows: list[list[Cell]] = [
        [name, sum(own), *(Share(part / sum(own)) for part in own)]
        for name, own in zip(attendance.servers, hours.tolist(), strict=True)
    ]
    return Sheet("Servers", ["Server", "Hours", *STATES], rows)


def _cells(part: Comparison) -> list[Cell]:
    seen, own = part.totals(False), part.totals(True)
    abandonment = Share(seen["p_abandon"]), Share(own["p_abandon"])
    error = Share(part.hourly_errors[0]) if seen["mean_wait"] > 0 else None
    return [part.days, *(Length(side["mean_wait"], part.time_unit) for side in (seen, own)), *abandonment, error]


def _typical_days(log: Log, station: str | None) -> Log:
    """No model of an ordinary week is meant to match a holiday."""
    if log.shape not in ("visits", "events") or not len((observed := observe(log, station)).arrivals):
        return log
    return without_days(log, tuple(calendar_of(observed).set_aside))
