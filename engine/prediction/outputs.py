"""What can be read from a run, under keys such as 'Desk.mean_wait', as a ratio for each batch of days."""

from dataclasses import dataclass

import numpy as np

from engine.model import Model
from engine.model.network import area_under
from engine.prediction.runs import in_batches
from engine.progress import Progress
from engine.simulation.results import total

NETWORK = "network.mean_time"
_MEASURES = {
    "mean_wait": ("mean wait", "time"),
    "p_no_wait": ("served at once", "share"),
    "p_lost": ("lost", "share"),
    "mean_queue": ("mean queue", "number"),
    "served": ("served a day", "number"),
    "utilisation": ("utilisation", "share"),
}


@dataclass(frozen=True)
class Output:
    """`kind` is 'time', 'share' or 'number'."""

    title: str
    kind: str


def outputs_of(model: Model) -> dict[str, Output]:
    several = len(model.stations) > 1
    outputs = {
        f"{station.name}.{name}": Output(title.capitalize() + f" at {station.name}" * several, kind)
        for station in model.stations
        for name, (title, kind) in _MEASURES.items()
    }
    return {**outputs, NETWORK: Output("Time in the system", "time")}


def measure(
    model: Model, days: int, seed: int, threads: int | None, progress: Progress, most: int = 40
) -> dict[str, np.ndarray]:
    """Two rows for each output: the numerators and the denominators."""
    parts = in_batches(
        model, days, lambda machine, part: (len(part), machine.tallies), int(seed), threads, progress, most=most
    )
    sizes, tallies = np.array([size for size, _ in parts], float), total(np.stack([own for _, own in parts]), axis=2)
    run, ratios = model.run, dict[str, np.ndarray]()
    for station, tally in zip(model.stations, tallies.T, strict=True):
        refused = tally["balked"] + tally["rejected"]
        pairs = {
            "mean_wait": (tally["wait_time"], tally["waits"]),
            "p_no_wait": (tally["no_wait"], tally["arrivals"] - refused),
            "p_lost": (refused + tally["abandoned"], tally["arrivals"]),
            "mean_queue": (tally["queue_area"], sizes * (run.length - run.warm_up)),
            "served": (tally["served"], sizes),
            "utilisation": (
                tally["work_area"],
                sizes * min(area_under(station.schedule, run.warm_up, run.length), 1e100) + tally["overtime_area"],
            ),
        }
        ratios |= {f"{station.name}.{name}": np.array(pair) for name, pair in pairs.items()}
    return {**ratios, NETWORK: np.array([tallies["network_time"].sum(axis=1), tallies["exits"].sum(axis=1)])}
