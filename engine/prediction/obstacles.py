"""What no number of servers can overcome, said before any time is spent on a search."""

from collections.abc import Sequence

from engine.errors import QueueLensError
from engine.model import Model, Station
from engine.model.loads import handle_time
from engine.model.units import format_length
from engine.prediction.measuring import TIME_SLACK
from engine.prediction.targets import Target
from engine.prediction.trials import Trial

# If ringing takes up this share of the misses that a target allows, simulation cannot tell whether the rest is met.
_MOST_TAKEN_BY_RINGING = 0.95
# A server who is held for this many times a customer's work is mostly blocked.
_MOST_HELD = 10


def require_time_to_ring(station: Station, targets: Sequence[Target], unit: str) -> None:
    """Ringing counts as waiting, even for those who find a server free."""
    if station.ring is None:
        return
    for target in targets:
        if target.kind == "abandonment":
            continue
        if target.kind == "mean_wait":
            taken = station.ring.mean / target.time
            finding = f"the mean wait is {format_length(station.ring.mean, unit)}"
        else:
            in_time = float(station.ring.cdf(target.time + TIME_SLACK))
            taken = (1 - in_time) / (1 - target.share)
            finding = f"only {in_time:.0%} start within {target.time_text(unit)}"
        if taken >= _MOST_TAKEN_BY_RINGING:
            raise QueueLensError(
                f"Ringing alone makes the target impossible: with a server always free, {finding}. Allow more time, "
                f"or shorten the ringing at '{station.name}'.",
                "target",
            )


def require_a_way_on(model: Model, station: Station, unlimited: Trial) -> None:
    """A blocked customer keeps their server, so behind an overloaded station the "staff" would be a waiting room."""
    slowest = max([1.0, *(factor for _, factor in station.service_by_time or ())])
    longest = slowest * max(handle_time(station, kind) for kind in model.class_names)
    held = unlimited.work.sum() / unlimited.arrivals.sum()
    if held > _MOST_HELD * longest and station.routing:
        raise QueueLensError(
            f"More staff at '{station.name}' cannot help: a station after it cannot keep up, and each customer would "
            f"hold a server for {format_length(held, model.time_unit)}, mostly blocked. Give that station "
            "more servers or room first, or plan its staff.",
            "station",
        )
