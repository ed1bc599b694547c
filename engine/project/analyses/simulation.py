"""A run of the model."""

from dataclasses import dataclass
from typing import Literal

from engine.errors import counted
from engine.model import Model
from engine.progress import Progress
from engine.project.analysis import Analysis, model_of
from engine.project.project import Project
from engine.project.schema.simulation import SavedSimulation
from engine.project.settings import NoSettings
from engine.project.tables import Cell, Share, Sheet
from engine.simulation import Simulation, simulate
from engine.simulation.measures import measures_of

WHOLE_NETWORK, EVERY_CLASS = "Whole network", "all"


@dataclass(frozen=True)
class SimulationInputs:
    model: Model
    replications: int
    seed: int
    engine: Literal["fast", "simpy"] = "fast"
    keep_visits: bool = False


class SimulationAnalysis(Analysis[NoSettings, SimulationInputs, Simulation]):
    name = "simulation"
    title = "Simulated results"
    doing = "Simulating"
    settings = NoSettings
    saved = SavedSimulation

    def inputs(self, project: Project) -> SimulationInputs:
        return SimulationInputs(model_of(project), project.days_to_simulate, project.seed)

    def work_out(self, inputs: SimulationInputs, progress: Progress, threads: int | None = None) -> Simulation:
        return simulate(
            inputs.model,
            inputs.replications,
            seed=inputs.seed,
            engine=inputs.engine,
            threads=threads,
            keep_visits=inputs.keep_visits,
            progress=progress,
        )

    def headline(self, value: Simulation) -> str:
        if not value.network.completed.value:
            return "Nobody gets through"
        return f"Customers take {value.network.mean_time.text(unit=value.time_unit)} to get through"

    def subline(self, value: Simulation) -> str:
        completed = (
            f"{value.network.completed.text()} complete in each of {counted(value.replications, 'replication')}."
        )
        return f"{completed} Ranges are 95% intervals." if value.replications > 1 else completed

    def tables(self, value: Simulation) -> list[Sheet]:
        return [results_table(value)]


SIMULATION = SimulationAnalysis()


def results_table(result: Simulation, by_class: bool = True) -> Sheet:
    """Return a row for each station and then for the whole network. Where there are classes, each has a row too."""
    by_class = by_class and len(result.network.classes) > 1
    first, *others = measures = measures_of(*result.stations.values())
    rows: list[list[Cell]] = []
    for name, station in result.stations.items():
        for kind, own in {EVERY_CLASS: station, **(station.classes if by_class else {})}.items():
            values = [Share(m.of(own)) if m.kind == "share" else m.of(own) for m in measures]
            rows.append([name, kind, values[0], None, *values[1:]])
    for kind, network in {EVERY_CLASS: result.network, **(result.network.classes if by_class else {})}.items():
        served = [network.completed if measure.name == "Served" else None for measure in others]
        rows.append([WHOLE_NETWORK, kind, None, network.mean_time, *served])
    unit = result.time_unit
    header = ["Station", "Class", first.title(unit), f"Time through ({unit})", *(m.title(unit) for m in others)]
    table = Sheet("Simulated results", header, rows)
    return table if by_class else table.without("Class")
