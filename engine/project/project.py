"""The project as a frozen value. An edit makes a new one, which is what lets every edit be undone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from engine.model import Model
from engine.project.analyses import analysis_named

if TYPE_CHECKING:  # So that the window can open before these are loaded.
    from engine.inference import Candidate, Demand, Inference, Proof, SampleSizes, Selection, Study
    from engine.logs import Log
    from engine.prediction import Metamodel, Plan, ScenarioComparison, Waits
    from engine.simulation import Simulation

SUFFIX = ".qlens"
# In place of the digest of a result that was saved before its method was corrected.
CORRECTED = "corrected"

# These analyses have a field of the project, which programs use. Any other is kept in `results`.
_OWN_FIELDS = ("simulation", "selection", "sample_sizes", "proof", "waits", "comparison", "equations", "plan")

_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class Result(Generic[_Value]):
    """`inputs` is a digest of what it was worked out from. Once the project's differs, it is outdated."""

    value: _Value
    inputs: str

    @property
    def why_outdated(self) -> str:
        """The reason to give if it is not current."""
        if self.inputs == CORRECTED:
            return "Outdated: QueueLens has since corrected this method."
        return "Outdated: the inputs have changed since this was worked out."


@dataclass(frozen=True, eq=False)
class Project:
    """`station` is the one that the log observes. Inference takes `model` if `uses_model`, and else builds one.

    `sources` are the files that the log came from, which are needed only to import it in another way.
    `positions` places the model's nodes, under keys such as 'station:Intake'. If it `searches`, an estimate adds
    what it tried to the `candidates`. `tools` has what was typed into the forms, under keys such as
    'plan.target'. Among the `scenarios`, the one with no model of its own is `model`. `result(name)` finds any
    analysis's result, whether it has a field of its own or is among the other `results`.
    """

    note: str = ""
    log: Log | None = None
    sources: tuple[str, ...] = ()
    model: Model | None = None
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    seed: int = 1
    days_to_simulate: int = 20
    simulation: Result[Simulation] | None = None
    station: str | None = None
    uses_model: bool = False
    servers: int | None = None
    candidates: tuple[Candidate, ...] = ()
    replications: int = 20
    searches: bool = True
    value_per_customer: float | None = None
    rounds: tuple[Result[Inference], ...] = ()
    selection: Result[Selection] | None = None
    sample_sizes: Result[SampleSizes] | None = None
    proof: Result[Proof] | None = None
    scenarios: tuple[tuple[str, Model | None], ...] = ()
    waits: Result[Waits] | None = None
    comparison: Result[ScenarioComparison] | None = None
    equations: Result[Metamodel] | None = None
    plan: Result[Plan] | None = None
    tools: Mapping[str, str] = field(default_factory=dict)
    results: Mapping[str, tuple[Result[Any], ...]] = field(default_factory=dict)

    def results_of(self, name: str) -> tuple[Result[Any], ...]:
        """Return all that is kept of the analysis of that name, oldest first."""
        if name in ("demand", "rounds"):
            return self.rounds
        if name in _OWN_FIELDS:
            return tuple(filter(None, [getattr(self, name)]))
        return self.results.get(analysis_named(name).name, ())

    def result(self, name: str) -> Result[Any] | None:
        """Return the latest result of the analysis of that name, current or not."""
        return next(reversed(self.results_of(name)), None)

    def with_results(self, name: str, results: Sequence[Result[Any]]) -> dict[str, Any]:
        """Return the changes that put these in place of that analysis's results."""
        if name in ("demand", "rounds"):
            return {"rounds": tuple(results)}
        if name in _OWN_FIELDS:
            return {name: next(reversed(results), None)}
        return {"results": {**self.results, name: tuple(results)}}

    def inputs_of(self, name: str) -> str:
        """Return the digest that a result of that analysis has if it is of the project as it now is."""
        if name not in self._digests:
            self._digests[name] = analysis_named("demand" if name == "rounds" else name).digest(self)
        return self._digests[name]

    def is_current(self, name: str) -> bool:
        """Return whether that analysis has a result, and the result is of the project as it now is."""
        result = self.result(name)
        return result is not None and result.inputs == self.inputs_of(name)

    @cached_property
    def _digests(self) -> dict[str, str]:
        return {}

    simulation_inputs = property(lambda self: self.inputs_of("simulation"))
    log_inputs = property(lambda self: self.inputs_of("review"))
    study_inputs = property(lambda self: self.inputs_of("demand"))
    proof_inputs = property(lambda self: self.inputs_of("proof"))
    waits_inputs = property(lambda self: self.inputs_of("waits"))
    comparison_inputs = property(lambda self: self.inputs_of("comparison"))
    equations_inputs = property(lambda self: self.inputs_of("equations"))
    plan_inputs = property(lambda self: self.inputs_of("plan"))

    @property
    def scenario_models(self) -> dict[str, Model]:
        return {name: model for name, own in self.scenarios if (model := own or self.model)}

    def in_scenario(self, name: str) -> dict[str, object]:
        """The changes that make that scenario the model, and keep the present one."""
        models = self.scenario_models
        return {"model": models[name], "scenarios": tuple((n, None if n == name else m) for n, m in models.items())}

    @property
    def log_station(self) -> str | None:
        """The station by its name in the log, or None for the first."""
        return self.station if self.log and self.station in self.log.stations else None

    @property
    def estimate(self) -> Demand | None:
        """The latest estimate of demand, unless it is outdated."""
        return self.rounds[-1].value.estimate if self.is_current("demand") else None

    @property
    def own_candidates(self) -> list[Candidate]:
        """Without those that the last search found, which give way to what the next one finds."""
        found = {candidate for last in self.rounds[-1:] for _, candidate in last.value.estimate.tried}
        return [candidate for candidate in self.candidates if candidate not in found]

    def study(self) -> Study:
        from engine.project.analyses.study import study_of

        return study_of(self).prepared
