"""The project as a frozen value. An edit makes a new one, which is what lets every edit be undone."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, TypeVar

from engine.inference import Candidate, Inference, Study, prepare
from engine.logs import Log
from engine.logs.selection import SELECTION
from engine.model import Model
from engine.simulation import Simulation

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
    `positions` places the model's nodes, under keys such as 'station:Intake'.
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
    rounds: tuple[Result[Inference], ...] = ()

    @cached_property
    def simulation_inputs(self) -> str:
        return _digest(self._model_text, self.seed, self.days_to_simulate)

    @cached_property
    def study_inputs(self) -> str:
        log = self.log and ((self.log.whole or self.log).digest, [getattr(self.log.recipe, n) for n in SELECTION])
        model = self._model_text if self.uses_model else None
        return _digest(log, model, self.station, self.servers, self.seed)

    @cached_property
    def _model_text(self) -> str | None:
        return self.model.model_dump_json(exclude_defaults=True, exclude={"name"}) if self.model else None

    def study(self) -> Study:
        assert self.log is not None
        model = self.model if self.uses_model else None
        station = self.station if model or self.station in self.log.stations else None
        return prepare(self.log, model, station, self.servers)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
