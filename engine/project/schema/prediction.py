"""The keys of saved waits, scenarios and equations."""

from pydantic import Field

from engine.model.units import TimeUnit
from engine.prediction import Equation, Metamodel, ScenarioComparison, Waits
from engine.prediction.ace import Term
from engine.prediction.equations import Piece
from engine.prediction.metamodel import Fitted
from engine.prediction.outputs import Output
from engine.prediction.spreads import Spread
from engine.project.schema.base import Array, Number, Saved, SavedEstimate, Warnings, Weekday


class SavedSpread(Saved):
    of = Spread
    mean: Array
    sd: Array
    quantiles: Array
    fan: Array
    daily_fan: Array
    top: Array
    histogram: Array


class SavedWaits(Saved):
    of = Waits
    time_unit: TimeUnit
    on_clock: bool
    opens: float
    station: str
    edges: Array
    classes: tuple[str | None, ...]
    quantiles: tuple[float, ...]
    days: Array
    counts: Array
    wait: SavedSpread
    stay: SavedSpread
    done: Array
    warnings: Warnings
    weekday: Weekday | None = None
    by_weekday: dict[Weekday, "SavedWaits"] = Field(default_factory=dict)
    offered: SavedSpread | None = None


class SavedOutput(Saved):
    of = Output
    title: str
    kind: str


class SavedScenarioComparison(Saved):
    of = ScenarioComparison
    names: tuple[str, ...]
    time_unit: TimeUnit
    replications: int
    outputs: dict[str, SavedOutput]
    values: dict[str, tuple[SavedEstimate, ...]]
    differences: dict[str, tuple[SavedEstimate, ...]]
    warnings: Warnings = ()
    weekday: Weekday | None = None
    by_weekday: dict[Weekday, "SavedScenarioComparison"] = Field(default_factory=dict)


class SavedTerm(Saved):
    of = Term
    times: tuple[int, ...]
    over: int | None


class SavedPiece(Saved):
    of = Piece
    term: SavedTerm
    scale: float
    power: float
    coefficients: tuple[float, ...]


class SavedEquation(Saved):
    of = Equation
    link: float | None
    constant: float
    pieces: tuple[SavedPiece, ...]


class SavedFitted(Saved):
    of = Fitted
    title: str
    equation: SavedEquation
    simulated: Array
    theta: Array
    phis: Array
    error: Number
    regression_error: Number


class SavedMetamodel(Saved):
    of = Metamodel
    factors: tuple[str, ...]
    titles: tuple[str, ...]
    whole: tuple[bool, ...]
    ranges: Array
    points: Array
    fitted_on: int
    outputs: dict[str, SavedFitted]
    warnings: Warnings
