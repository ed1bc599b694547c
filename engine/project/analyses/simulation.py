"""A run of the model."""

from dataclasses import dataclass, replace
from typing import Literal

from engine.errors import counted
from engine.model import Model
from engine.model.week import on_weekday, open_weekdays
from engine.model.weekdays import FULL_NAMES
from engine.prediction.wording import on_its_weekday
from engine.progress import Progress
from engine.project.analysis import Analysis, model_of
from engine.project.project import Project
from engine.project.schema.simulation import SavedSimulation
from engine.project.settings import NoSettings
from engine.project.tables import Cell, Length, Share, Sheet, of_kind
from engine.simulation import Simulation, simulate
from engine.simulation.measures import measures_of
from engine.simulation.weeks import days_of_one_weekday, whole_weeks

WHOLE_NETWORK, EVERY_CLASS = "Whole network", "all"


@dataclass(frozen=True)
class SimulationInputs:
    """With `by_weekday`, each open weekday is run alone as well."""

    model: Model
    replications: int
    seed: int
    engine: Literal["fast", "simpy"] = "fast"
    keep_visits: bool = False
    by_weekday: bool = False


class SimulationAnalysis(Analysis[NoSettings, SimulationInputs, Simulation]):
    name = "simulation"
    title = "Simulated results"
    doing = "Simulating"
    settings = NoSettings
    saved = SavedSimulation

    def inputs(self, project: Project) -> SimulationInputs:
        model = model_of(project).model_copy(update={"doubt": ""})  # So that dismissing it outdates nothing here.
        return SimulationInputs(model, whole_weeks(project.days_to_simulate, model), project.seed, by_weekday=True)

    def work_out(self, inputs: SimulationInputs, progress: Progress, threads: int | None = None) -> Simulation:
        whole = simulate(
            inputs.model,
            inputs.replications,
            seed=inputs.seed,
            engine=inputs.engine,
            threads=threads,
            keep_visits=inputs.keep_visits,
            progress=progress,
        )
        weekdays = open_weekdays(inputs.model)
        if not inputs.by_weekday or len(weekdays) < 2:
            return whole
        days = days_of_one_weekday(inputs.replications, len(weekdays))
        alone = replace(inputs, replications=days, keep_visits=False, by_weekday=False)
        by_weekday = {
            day: self.work_out(replace(alone, model=on_weekday(inputs.model, day)), progress, threads)
            for day in weekdays
        }
        return replace(whole, by_weekday=by_weekday)

    def headline(self, value: Simulation) -> str:
        if not value.network.completed.value:
            return on_its_weekday("Nobody gets through", value.weekday)
        time = value.network.mean_time.length_text(value.time_unit)
        return on_its_weekday(f"Customers take {time} to get through", value.weekday)

    def subline(self, value: Simulation) -> str:
        count = value.network.completed.text()
        if value.by_weekday:
            weeks = counted(value.replications // len(value.by_weekday), "week")
            completed = f"{count} complete on an average open day, over {weeks}."
        else:
            days = counted(value.replications, FULL_NAMES[value.weekday] if value.weekday else "replication")
            completed = f"{count} complete in each of {days}."
        return f"{completed} Ranges are 95% intervals." if value.replications > 1 else completed

    def tables(self, value: Simulation) -> list[Sheet]:
        return [results_table(value), *[teams_table(value)] * bool(value.teams)]


SIMULATION = SimulationAnalysis()


def results_table(result: Simulation, by_class: bool = True) -> Sheet:
    """Return a row for each station and then for the whole network. Where there are classes, each has a row too."""
    by_class = by_class and len(result.network.classes) > 1
    first, *others = measures = measures_of(*result.stations.values())
    rows: list[list[Cell]] = []
    for name, station in result.stations.items():
        for kind, own in {EVERY_CLASS: station, **(station.classes if by_class else {})}.items():
            values = [of_kind(m.kind, m.of(own), result.time_unit) for m in measures]
            rows.append([name, kind, values[0], None, *values[1:]])
    for kind, network in {EVERY_CLASS: result.network, **(result.network.classes if by_class else {})}.items():
        served = [network.completed if measure.name == "Served" else None for measure in others]
        rows.append([WHOLE_NETWORK, kind, None, Length(network.mean_time, result.time_unit), *served])
    header = ["Station", "Class", first.name, "Time through", *(m.name for m in others)]
    table = Sheet("Simulated results", header, rows, {"No wait": "Ringing counts as waiting"})
    return table if by_class else table.without("Class")


def teams_table(result: Simulation) -> Sheet:
    rows: list[list[Cell]] = [[name, Share(own.utilisation), own.mean_busy] for name, own in result.teams.items()]
    return Sheet("Simulated teams", ["Team", "Utilisation", "Customers held, on average"], rows)


def weekdays_table(result: Simulation) -> Sheet:
    """Return the main measures, with a row for each weekday and station."""
    rows: list[list[Cell]] = [
        [
            FULL_NAMES[day],
            name,
            own.arrivals,
            Length(own.mean_wait, result.time_unit),
            own.mean_queue,
            Share(own.utilisation),
        ]
        for day, of_the_day in result.by_weekday.items()
        for name, own in of_the_day.stations.items()
    ]
    header = ["Weekday", "Station", "Arrivals", "Mean wait", "Mean queue", "Utilisation"]
    return Sheet("Simulated weekdays", header, rows)
