"""Demand at every queue of the log, and at the whole site."""

from collections.abc import Sequence
from dataclasses import dataclass

from engine.inference import Demand, SiteDemand, site_demand
from engine.logs import Log
from engine.progress import Progress
from engine.project.analyses.study import redial_in
from engine.project.analysis import Analysis, log_of
from engine.project.digests import aside
from engine.project.project import Project
from engine.project.schema.inference import SavedSiteDemand
from engine.project.settings import NoSettings
from engine.project.tables import Cell, Sheet

_TIPS = {
    "In the log": "Those who joined, less any who came from another station",
    "Attempts": "With those who balked, and counting each redial",
    "Customers": "However often each tried",
}


@dataclass(frozen=True)
class QueuesInputs:
    log: Log
    seed: int
    redial: float | None
    # Estimates of some of the same queues, which save working those out again.
    known: Sequence[Demand] = aside(())


class QueuesAnalysis(Analysis[NoSettings, QueuesInputs, SiteDemand]):
    name = "queues"
    title = "Demand at every queue"
    doing = "Estimating every queue"
    settings = NoSettings
    saved = SavedSiteDemand
    own_section = True
    method = (
        "Several queues. Servers are grouped into teams by the queues that they answer. A queue has a free server only "
        "when one of its teams does, and its demand is estimated on that. The site's is the sum."
    )

    def inputs(self, project: Project) -> QueuesInputs:
        return QueuesInputs(log_of(project), project.seed, redial_in(project))

    def work_out(self, inputs: QueuesInputs, progress: Progress, threads: int | None = None) -> SiteDemand:
        return site_demand(
            inputs.log, inputs.known, redial=inputs.redial, seed=inputs.seed, threads=threads, progress=progress
        )

    def is_wanted(self, project: Project) -> bool:
        return project.log is not None and project.log.shape in ("visits", "events") and len(project.log.stations) > 1

    def headline(self, value: SiteDemand) -> str:
        whole = value.whole
        return f"Over all {len(value.queues)} queues, {whole.demand.text()} came, and the log shows {whole.observed:,}"

    def tables(self, value: SiteDemand) -> list[Sheet]:
        rows: list[list[Cell]] = [
            [name, own.observed, own.demand, own.first_attempts, own.customers_lost]
            for name, own in (*value.queues.items(), ("The whole site", value.whole))
        ]
        return [Sheet("Every queue", ["Queue", "In the log", "Attempts", "Customers", "Lost for good"], rows, _TIPS)]


QUEUES = QueuesAnalysis()
