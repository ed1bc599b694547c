"""A station's results under the names that a reader sees, for every table that shows them."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal

from engine.estimate import Estimate
from engine.simulation.results import StationResult


@dataclass(frozen=True)
class Measure:
    name: str
    of: Callable[[StationResult], Estimate]
    kind: Literal["number", "time", "share"] = "number"
    always: bool = True

    def title(self, unit: str) -> str:
        return f"{self.name} ({unit})" if self.kind == "time" else self.name

    def text(self, station: StationResult) -> str:
        return self.of(station).text(percent=self.kind == "share")


def _quantile(share: float) -> Callable[[StationResult], Estimate]:
    return lambda station: station.wait_quantiles[share]


MEASURES = (
    Measure("Mean wait", attrgetter("mean_wait"), "time"),
    Measure("Utilisation", attrgetter("utilisation"), "share"),
    Measure("No wait", attrgetter("p_no_wait"), "share"),
    Measure("Mean queue", attrgetter("mean_queue")),
    Measure("Arrivals", attrgetter("arrivals")),
    Measure("Served", attrgetter("served")),
    Measure("Balked", attrgetter("balked"), always=False),
    Measure("Abandoned", attrgetter("abandoned"), always=False),
    Measure("Rejected", attrgetter("rejected"), always=False),
    Measure("Unfinished", attrgetter("unfinished"), always=False),
    Measure("Median wait", _quantile(0.5), "time"),
    Measure("90% wait under", _quantile(0.9), "time"),
    Measure("95% wait under", _quantile(0.95), "time"),
    Measure("Mean service", attrgetter("mean_service"), "time"),
    Measure("Mean time blocked", attrgetter("mean_blocked"), "time", always=False),
    Measure("Servers blocked", attrgetter("blocked_share"), "share", always=False),
)


def measures_of(*stations: StationResult) -> list[Measure]:
    """Without the kinds of loss that never happened."""
    return [m for m in MEASURES if m.always or any(m.of(station).value > 0 for station in stations)]
