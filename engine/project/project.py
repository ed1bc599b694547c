"""The project as a frozen value. An edit makes a new one, which is what lets every edit be undone."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Generic, TypeVar

from engine.model import Model

if TYPE_CHECKING:  # So that the window can open before these are loaded.
    from engine.inference import Candidate, Demand, Inference, Proof, SampleSizes, Selection, Study
    from engine.logs import Log
    from engine.prediction import Metamodel, Plan, ScenarioComparison, Waits
    from engine.simulation import Simulation

SUFFIX = ".qlens"

_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class Result(Generic[_Value]):
    """`inputs` is a digest of what it was worked out from. Once the project's differs, it is outdated."""

    value: _Value
    inputs: str


@dataclass(frozen=True, eq=False)
class Project:
    """`station` is the one that the log observes. Inference takes `model` if `uses_model`, and else builds one.

    `sources` are the files that the log came from, which are needed only to import it in another way.
    `positions` places the model's nodes, under keys such as 'station:Intake'. If it `searches`, an estimate adds
    what it tried to the `candidates`. `tools` has what was typed into the calculators, under keys such as
    'formula.queue'. Among the `scenarios`, the one with no model of its own is `model`.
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

    @cached_property
    def simulation_inputs(self) -> str:
        return _digest(self.model and _text(self.model), self.seed, self.days_to_simulate)

    @cached_property
    def log_inputs(self) -> str:
        from engine.logs.selection import SELECTION

        log = self.log and ((self.log.whole or self.log).digest, [getattr(self.log.recipe, n) for n in SELECTION])
        return _digest(log, self.log_station, self.seed)

    @cached_property
    def proof_inputs(self) -> str:
        return _digest(self.log_inputs, self.model and _text(self.model))

    @cached_property
    def waits_inputs(self) -> str:
        from_log = self.model is None or self.tools.get("waits.source") == "log"
        return self._with_tool("waits", self.log_inputs if from_log or self.model is None else _text(self.model))

    @cached_property
    def comparison_inputs(self) -> str:
        return self._with_tool("comparison", [(name, _text(model)) for name, model in self.scenario_models.items()])

    @cached_property
    def equations_inputs(self) -> str:
        return self._with_tool("equations", self.model and _text(self.model))

    @cached_property
    def plan_inputs(self) -> str:
        return self._with_tool("plan", self.model and _text(self.model), self.value_per_customer)

    def is_current(self, name: str) -> bool:
        """Whether the result in that field is there, and is of the project as it now is."""
        result = getattr(self, name)
        return result is not None and result.inputs == getattr(self, f"{name}_inputs")

    def _with_tool(self, tool: str, *inputs: object) -> str:
        return _digest(
            *inputs, self.seed, sorted(pair for pair in self.tools.items() if pair[0].startswith(f"{tool}."))
        )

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

    @cached_property
    def study_inputs(self) -> str:
        model = _text(self._without_the_unknowns(self.model)) if self.uses_model and self.model else None
        return _digest(self.log_inputs, model, self.station, self.servers)

    @property
    def estimate(self) -> Demand | None:
        """The latest estimate of demand, unless it is outdated."""
        return next((last.value.estimate for last in self.rounds[-1:] if last.inputs == self.study_inputs), None)

    @property
    def own_candidates(self) -> list[Candidate]:
        """Without those that the last search found, which give way to what the next one finds."""
        found = {candidate for last in self.rounds[-1:] for _, candidate in last.value.estimate.tried}
        return [candidate for candidate in self.candidates if candidate not in found]

    def study(self) -> Study:
        from engine.inference import prepare

        assert self.log is not None
        model = self.model if self.uses_model else None
        return prepare(self.log, model, self.station if model else self.log_station, self.servers)

    def _without_the_unknowns(self, model: Model) -> Model:
        """Inference ignores what the model says of them, so writing an estimate into it outdates nothing."""
        name = self.station or next((name for source in model.sources for name in source.to), None)
        feeding = [source for source in model.sources if name in source.to]
        total = sum(source.mean_arrivals(model.run.length) for source in feeding) or 1
        # How the arrivals divide between several sources does count.
        shares = {s.name: round(s.mean_arrivals(model.run.length) / total, 2) for s in feeding[:-1]}
        blank = dict.fromkeys(("interarrival", "rates", "times"))
        sources = [
            s.model_copy(update={**blank, "day_factor_cv": shares.get(s.name, 0.0)}) if s in feeding else s
            for s in model.sources
        ]
        stations = [s.replace(balk_threshold=None, patience=None) if s.name == name else s for s in model.stations]
        return model.model_copy(update={"sources": tuple(sources), "stations": tuple(stations)})


def _text(model: Model) -> str:
    return model.model_dump_json(exclude_defaults=True, exclude={"name"})


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
