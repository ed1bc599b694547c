"""The keys of the project itself, of its log, and of the wrapper around each result."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, PlainSerializer

from engine.logs import Finding, Log, Recipe
from engine.logs.recipe import recipe_to_dict
from engine.project.project import Project
from engine.project.schema.base import ModelFile, Saved, WarningText
from engine.project.schema.inference import SavedCandidate


class SavedFinding(Saved):
    of = Finding
    kind: str
    message: WarningText
    rows: tuple[int, ...]


class SavedLog(Saved):
    """The whole log, whose rows are in entries of their own. Its window and its days come again from the recipe."""

    of = Log
    name: str
    shape: Literal["visits", "services", "events", "readings", "totals"]
    time_unit: Literal["s", "min", "h"]
    on_clock: bool
    resolution: float
    recipe: Annotated[Recipe, PlainSerializer(recipe_to_dict)]
    left_out: dict[str, int]
    guesses: tuple[str, ...]
    findings: tuple[SavedFinding, ...]


class SavedProject(Saved):
    """All but the log and the results."""

    of = Project
    note: str
    sources: tuple[str, ...]
    model: ModelFile | None
    positions: dict[str, tuple[float, float]]
    seed: int
    days_to_simulate: int
    station: str | None
    uses_model: bool
    servers: int | None
    candidates: tuple[SavedCandidate, ...]
    replications: int
    searches: bool
    value_per_customer: float | None
    scenarios: tuple[tuple[str, ModelFile | None], ...]
    tools: dict[str, str]


class SavedResult(BaseModel):
    """`value` follows the analysis's own schema, and `revision` is that of its method.

    `current` is saved beside the digest of the `inputs`, so that a later version may take its digests differently.
    """

    model_config = ConfigDict(extra="forbid")
    value: Any
    inputs: str
    current: bool
    revision: int


class Contents(BaseModel):
    """The whole of `project.json`. `results` are by the name of the analysis, oldest first."""

    model_config = ConfigDict(extra="forbid")
    format: int
    written_by: str
    project: dict[str, Any]
    log: dict[str, Any] | None
    results: dict[str, list[SavedResult]]
