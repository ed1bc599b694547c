"""Waits by the time of arrival, from the model or straight from the log."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.errors import counted
from engine.estimate import Estimate
from engine.figures import Figure
from engine.logs import Log
from engine.model import Model
from engine.model.units import format_number
from engine.model.weekdays import FULL_NAMES, alike, weekdays_key, weekdays_text
from engine.prediction import Waits, waits_of_log, waits_of_model
from engine.prediction.plots import MEASURES, fan_figure
from engine.prediction.questions import latest_arrival, time_text
from engine.prediction.waits import FEW_DAYS, QUANTILES, distinct_weekdays
from engine.prediction.wording import comparable_weekdays, waits_headline
from engine.progress import Progress
from engine.project.analysis import Analysis, log_of, model_of, station_names
from engine.project.project import Project
from engine.project.schema.prediction import SavedWaits
from engine.project.settings import FROM_THE_PROJECT, Question, as_options, asked, offering, with_usual
from engine.project.tables import Cell, Length, Sheet
from engine.project.typed import length_in, whole
from engine.simulation.weeks import whole_weeks

_USUAL_DAYS = 300


@dataclass(frozen=True)
class WaitsSettings:
    source: str = asked("From", "model", options=[("the model", "model"), ("the log", "log")])
    station: str | None = asked("Station", options=FROM_THE_PROJECT)
    bucket: str | None = asked(
        "Bucket", "", "Short enough that the queue hardly changes within it, such as 15min", read=str, empty="automatic"
    )
    replications: int = asked("Days", str(_USUAL_DAYS), "To simulate", read=whole)
    estimator: str = asked(
        "Weigh",
        "pooled",
        "Smith and Nelson's published estimator gives each day equal weight, which understates the wait",
        options=[("each customer", "pooled"), ("each day", "published")],
    )


@dataclass(frozen=True)
class WaitsInputs:
    """`bucket` is in the source's unit of time. A log has no use for `replications` or a `seed`."""

    source: Model | Log
    station: str | None
    bucket: float | None
    replications: int = 0
    seed: int = 0
    quantiles: Sequence[float] = QUANTILES
    estimator: str = "pooled"


class WaitsAnalysis(Analysis[WaitsSettings, WaitsInputs, Waits]):
    name = "waits"
    title = "Waits"
    doing = "Predicting waits"
    settings = WaitsSettings
    saved = SavedWaits
    # The first gave each day equal weight.
    revision = 2
    method = (
        "Waits. Customers are grouped by time of arrival, after Smith and Nelson. Unless the settings say otherwise, "
        "each customer counts equally. Intervals count only the days as independent."
    )

    def from_the_log(self, project: Project) -> bool:
        if project.log is None or project.log.shape == "totals":
            return False
        return project.model is None or project.tools.get("waits.source") == "log"

    def questions(self, project: Project) -> list[Question]:
        sources = [(f"the {name}", name) for name in ("model", "log") if getattr(project, name) is not None]
        sources = [own for own in sources if own[1] == "model" or log_of(project).shape != "totals"]
        questions = offering(super().questions(project), source=sources or FROM_THE_PROJECT)
        if self.from_the_log(project):
            questions = [question for question in questions if question.name != "replications"]
            return offering(questions, station=as_options(log_of(project).stations))
        if project.model is None:
            return questions
        questions = with_usual(questions, replications=whole_weeks(_USUAL_DAYS, project.model))
        return offering(questions, station=as_options(station_names(project.model)))

    def inputs(self, project: Project) -> WaitsInputs:
        source = log_of(project) if self.from_the_log(project) else model_of(project)
        settings = self.answers(project)
        bucket = length_in(settings.bucket, source.time_unit, "bucket")
        if isinstance(source, Log):
            return WaitsInputs(source, settings.station, bucket, estimator=settings.estimator)
        simulated = settings.replications, project.seed
        return WaitsInputs(source, settings.station, bucket, *simulated, estimator=settings.estimator)

    def work_out(self, inputs: WaitsInputs, progress: Progress, threads: int | None = None) -> Waits:
        chosen = inputs.bucket, inputs.quantiles, inputs.station
        if isinstance(inputs.source, Log):
            return waits_of_log(inputs.source, *chosen, threads=threads, progress=progress, estimator=inputs.estimator)
        return waits_of_model(
            inputs.source,
            inputs.replications,
            *chosen,
            seed=inputs.seed,
            threads=threads,
            progress=progress,
            estimator=inputs.estimator,
        )

    def is_wanted(self, project: Project) -> bool:
        return project.model is not None or project.log is not None

    def headline(self, value: Waits) -> str:
        return waits_headline(value)

    def tables(self, value: Waits) -> list[Sheet]:
        return [waits_table(value)]

    def figures(self, value: Waits) -> list[Figure]:
        return [fan_figure(value, measure) for measure in ("wait", "stay")]


WAITS = WaitsAnalysis()


def occupied(waits: Waits, kinds: Sequence[int]) -> list[tuple[int, int]]:
    """Return the class and the bucket of each cell that has customers of those classes, in order of time."""
    return [(kind, bucket) for bucket, kind in np.argwhere(waits.counts.T).tolist() if kind in kinds]


def waits_table(waits: Waits, measure: str = "wait", kinds: Sequence[int] = (0,)) -> Sheet:
    """Return a row for each `occupied` cell. `kinds` are places in `waits.classes`, and `measure` is wait or stay."""
    spread, unit = waits.spread(measure), waits.time_unit
    rows: list[list[Cell]] = [
        [
            time_text(waits, waits.edges[bucket]),
            waits.classes[kind],
            Length(Estimate(*spread.mean[kind, bucket].tolist()), unit),
            Length(float(spread.sd[kind, bucket]), unit),
            *(Length(Estimate(*ends), unit) for ends in spread.quantiles[kind, bucket].tolist()),
            int(waits.counts[kind, bucket]),
        ]
        for kind, bucket in occupied(waits, kinds)
    ]
    quantiles = [f"{100 * share:g}% under" for share in waits.quantiles]
    header = ["Arriving from", "Class", f"Mean {MEASURES[measure].lower()}", "SD", *quantiles, "Customers"]
    table = Sheet("Waits", header, rows, {"SD": "Of one customer"})
    return table if len(kinds) > 1 else table.without("Class")


def weekday_waits_table(waits: Waits) -> Sheet:
    """Return the mean wait with a column for each distinct weekday, and a row for each bucket in which anyone comes."""
    weekdays = {weekdays_key(days).title(): own for days, own in distinct_weekdays(waits)}
    means: dict[int, dict[str, Length]] = {bucket: {} for _, bucket in occupied(waits, [0])}
    for day, own in weekdays.items():
        for _, bucket in occupied(own, [0]):
            middle = own.edges[bucket : bucket + 2].mean()
            means[int(np.searchsorted(waits.edges, middle)) - 1][day] = Length(
                float(own.wait.mean[0, bucket, 0]), waits.time_unit
            )
    rows: list[list[Cell]] = [
        [time_text(waits, waits.edges[bucket]), *map(row.get, weekdays)] for bucket, row in means.items()
    ]
    header = ["Arriving from", *weekdays]
    return Sheet("Mean wait by weekday", header, rows)


def when_to_arrive(waits: Waits, deadline: float, sure: float, kind: int = 0) -> str:
    """Return the answer to 'when should I arrive?'. Nobody comes on an average day, so a week gets one a weekday."""
    weekdays = comparable_weekdays(waits)
    if weekdays:
        latest = {day: latest_arrival(own, deadline, sure, kind) for day, own in weekdays.items()}
        times = [(weekdays_text(days), time) for days, time in alike(latest)]
        possible = "; ".join(f"{time_text(waits, time)} on {days}" for days, time in times if time is not None)
        if not possible:
            return latest_arrival_text(waits, None, sure)
        never = "".join(f" On {days}, no time is that sure." for days, time in times if time is None)
        return f"To be {format_number(100 * sure, 2)}% sure, arrive by {possible}.{never}"
    answer = latest_arrival_text(waits, latest_arrival(waits, deadline, sure, kind), sure)
    if len(waits.by_weekday) > 1:
        return f"{answer} That is over all weekdays, and a busy one may need longer."
    if waits.weekday and (days := int(waits.days.max())) < FEW_DAYS:
        return f"{answer} That rests on only {counted(days, FULL_NAMES[waits.weekday])}."
    return answer


def latest_arrival_text(waits: Waits, latest: float | None, sure: float) -> str:
    """Return the answer to 'when should I arrive?'. `sure` is a share."""
    percent = format_number(100 * sure, 2)
    if latest is None:
        return f"No time of arrival makes it {percent}% sure."
    return f"To be {percent}% sure, arrive by {time_text(waits, latest)}."
