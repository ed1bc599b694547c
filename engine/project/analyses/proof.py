"""The model beside the log. Where a project has no model, one is built from the log first."""

from dataclasses import dataclass, replace

from engine.estimate import Estimate
from engine.figures import Figure
from engine.fitting import Comparison, compare
from engine.fitting.proof import MEASURES
from engine.inference import Proof, match
from engine.logs import Log
from engine.model import Model
from engine.progress import Progress
from engine.project.analysis import Analysis, log_of, model_of
from engine.project.project import Project, Result
from engine.project.schema.inference import SavedProof
from engine.project.settings import NoSettings
from engine.project.tables import Cell, Share, Sheet


@dataclass(frozen=True)
class ProofInputs:
    model: Model
    log: Log
    station: str | None
    seed: int


class ProofAnalysis(Analysis[NoSettings, ProofInputs, Proof]):
    name = "proof"
    title = "The model's check"
    doing = "Simulating"
    settings = NoSettings
    saved = SavedProof
    method = (
        "The model. Assumptions are checked and distributions fitted as McNickle describes, with served customers as "
        "censored observations of patience. Servers are counted as those in service while someone waits."
    )

    def inputs(self, project: Project) -> ProofInputs:
        return ProofInputs(model_of(project), log_of(project), project.log_station, project.seed)

    def work_out(self, inputs: ProofInputs, progress: Progress, threads: int | None = None) -> Proof:
        found = compare(inputs.model, inputs.log, inputs.station, seed=inputs.seed, threads=threads, progress=progress)
        return Proof(found, None, ())

    def build(self, project: Project, progress: Progress) -> tuple[Model, Result[Proof]]:
        """Return a model built from the log, and its check, which is current once that is the project's model."""
        model, proof = match(
            log_of(project), project.log_station, project.servers, seed=project.seed, progress=progress
        )
        return model, Result(proof, self.digest(replace(project, model=model)))

    def is_wanted(self, project: Project) -> bool:
        return project.log is not None

    def complete(self, project: Project, progress: Progress) -> Project:
        if project.model is not None:
            return super().complete(project, progress)
        model, result = self.build(project, progress)
        return replace(project, model=model, proof=result)

    def headline(self, value: Proof) -> str:
        return value.fitted.verdict

    def warnings(self, value: Proof) -> tuple[str, ...]:
        return value.notes

    def tables(self, value: Proof) -> list[Sheet]:
        return [proof_table(value)]

    def figures(self, value: Proof) -> list[Figure]:
        return value.fitted.figures()


PROOF = ProofAnalysis()

# The columns of the log and of the model: on all days, and on those held out.
COLUMNS = ("Log", "Model"), ("Days held out", "Model without them")


def proof_table(proof: Proof, ranges: bool = False) -> Sheet:
    """With `ranges`, each of the model's values has the range that holds 95% of its logs of that many days."""
    parts = [part for part in (proof.fitted, proof.held_out) if part]
    rows: list[list[Cell]] = []
    for place, (name, title) in enumerate(MEASURES.items()):
        values = [value for part in parts for value in _pair(part, place, ranges)]
        cells = [Share(value) if name == "p_abandon" else value for value in values]
        rows.append([f"{title} ({proof.fitted.time_unit})" if name == "mean_wait" else title, *cells])
    header = [title for titles in COLUMNS[: len(parts)] for title in titles]
    return Sheet("The model beside the log", ["Measure", *header], rows)


def _pair(part: Comparison, measure: int, ranges: bool) -> tuple[float, float | Estimate]:
    simulated = Estimate(*part.simulated[:, measure, -1].tolist())
    return float(part.observed[measure, -1]), simulated if ranges else simulated.value
