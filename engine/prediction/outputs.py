"""What can be read from a run, under keys such as 'Desk.mean_wait', as a ratio for each batch of days."""

from dataclasses import dataclass

import numpy as np

from engine.model import Model
from engine.model.week import days_of, total_over
from engine.prediction.runs import in_batches
from engine.progress import Progress
from engine.simulation.results import server_times, total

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
        f"{station.name}.{name}": Output(title.capitalize() + (f" at {station.name}" if several else ""), kind)
        for station in model.stations
        for name, (title, kind) in _MEASURES.items()
    }
    return {**outputs, NETWORK: Output("Time in the system", "time")}


def measure(
    model: Model, days: int, seed: int, threads: int | None, progress: Progress, most: int = 40
) -> dict[str, np.ndarray]:
    """Simulate, and return each output's numerators and denominators, of shape (2, batches)."""
    parts = in_batches(
        model,
        days,
        lambda machine, part: (part, machine.tallies, machine.team_tallies),
        int(seed),
        threads,
        progress,
        most=most,
    )
    batches, by_class, of_teams = zip(*parts, strict=True)
    tallies = total(np.stack(by_class), axis=2)
    week = days_of(model)
    ratios: dict[str, np.ndarray] = {}
    staff_times = server_times(model, week, batches, np.stack(by_class), np.stack(of_teams))
    sizes = np.array([len(batch) for batch in batches], float)
    times = np.array([total_over(week, batch, lambda day: day.counted_time) for batch in batches])
    for station, tally in zip(model.stations, tallies.T, strict=True):
        refused = tally["balked"] + tally["rejected"]
        pairs = {
            "mean_wait": (tally["wait_time"], tally["waits"]),
            "p_no_wait": (tally["no_wait"], tally["arrivals"] - refused),
            "p_lost": (refused + tally["abandoned"], tally["arrivals"]),
            "mean_queue": (tally["queue_area"], times),
            "served": (tally["served"], sizes),
            "utilisation": (
                tally["work_area"],
                np.minimum(sum(staff_times[name] for name in station.team_names), 1e100),
            ),
        }
        ratios |= {f"{station.name}.{name}": np.array(pair) for name, pair in pairs.items()}
    return {**ratios, NETWORK: np.array([tallies["network_time"].sum(axis=1), tallies["exits"].sum(axis=1)])}
