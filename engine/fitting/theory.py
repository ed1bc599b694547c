"""The nearest formula to a log's queue, laid over what was observed."""

from dataclasses import dataclass

import numpy as np

from engine.figures import Figure, Layer, Scale
from engine.fitting.observed import Observed
from engine.fitting.servers import whole_servers
from engine.formulas import SteadyState, customers_needed, solve
from engine.formulas.kendall import service_of
from engine.formulas.observing import Observers, observers
from engine.formulas.plots import state_figure, wait_figure
from engine.logs.log import waits
from engine.model.units import format_length
from engine.progress import Progress

_MOST_WATCHED = 2_000
_MOST_SERVERS = 300


@dataclass(frozen=True, eq=False)
class Theory:
    """`figures` are the state and waiting-time distributions, then the spread of a measured and a modelled mean."""

    formula: SteadyState
    observed_wait: float
    summary: str
    figures: tuple[Figure | None, Figure | None, Figure | None]
    on_precision: str


def theory_of(observed: Observed, seed: int = 1, progress: Progress | None = None) -> Theory | None:
    """None if the log shows too little."""
    log, timeline = observed.log, observed.timeline
    instants, durations, unit = timeline.instants, timeline.durations, log.time_unit
    services = observed.services["length"].to_numpy()
    if len(services) < 2 and instants["leaves"].any():
        mean = durations @ instants["serving"] / instants["leaves"].sum()
        services = np.random.default_rng(0).exponential(size=10_000)
        services *= mean / services.mean()
    if timeline.joins < 5 or len(services) < 2 or not services.mean() > 1e-9:
        return None
    rate = timeline.joins / observed.time
    cv = min(float(services.std() / services.mean()), 30)
    servers = whole_servers(timeline)
    waited, gave_up = durations @ instants["waiting"], instants["abandons"].sum()
    patience = waited / gave_up if gave_up > 0.005 * timeline.joins and waited else None
    law = _law(cv, servers, patience)
    given = {"service_cv": cv if law in ("G", "H2") else None, "mean_patience": patience}
    abandonment = "+M" if patience else ""
    formula = solve(f"M/{law}/{servers}{abandonment}", rate, services.mean(), **given)  # type: ignore[arg-type]
    own = waits(log.at(observed.station)).dropna().to_numpy() if log.shape == "visits" else np.empty(0)
    mean = float(own.mean()) if len(own) else waited / timeline.joins
    present = np.bincount(instants["waiting"] + instants["serving"], durations) / observed.time
    theory = f"gives a mean wait of {format_length(formula.mean_wait, unit)}" if formula.stable else "is unstable"
    name = f"{formula.name} (approximate)" if formula.approximate else formula.name
    summary = f"{name} {theory}. In the log, the mean wait is {format_length(mean, unit)}."
    spread, words = None, ""
    if formula.stable and formula.mean_wait > 1e-6 * services.mean() and servers <= _MOST_SERVERS:
        found = observers(rate, services, servers, patience, min(timeline.joins, _MOST_WATCHED), seed, progress)
        spread, words = _spread_figure(found, unit), _on_precision(found, unit)
        if servers == 1 and not patience:
            needed = [customers_needed(rate, service_of("G", services.mean(), cv), share) for share in (0.1, 0.05)]
            words += f" To measure it to ±10% takes {needed[0]:,.0f} customers, and to ±5% {needed[1]:,.0f}."
    return Theory(
        formula, mean, summary, (state_figure(formula, present), wait_figure(formula, unit, own), spread), words
    )


def _law(cv: float, servers: int, patience: float | None) -> str:
    if patience or abs(cv - 1) < 0.1:
        return "M"
    if servers > 1:
        return "G"
    if cv > 1:
        return "H2"
    stages = round(max(cv, 0.01) ** -2)
    return "D" if stages > 400 else f"E{stages}" if stages > 1 and abs(stages**-0.5 - cv) < 0.05 else "G"


def _spread_figure(found: Observers, unit: str) -> Figure:
    both = np.append(found.measured, found.modelled)
    low, high = np.quantile(both[np.isfinite(both)], [0.002, 0.98])
    edges = np.linspace(low, high + 1e-9, 31)
    measured, modelled = (
        np.histogram(np.minimum(means, 2 * edges[-1]), edges)[0] / len(means)
        for means in (found.measured, found.modelled)
    )
    layers = [Layer("histogram", "Measured", edges, measured, 4), Layer("steps", "By formula", edges, modelled, 5)]
    title = f"Mean wait from {found.customers:,} customers"
    return Figure(title, Scale("Mean wait", length=unit), Scale("Share of observers", percent=True), layers)


def _on_precision(found: Observers, unit: str) -> str:
    measured, modelled = (
        " to ".join(format_length(end, unit) for end in np.quantile(means, [0.025, 0.975], method="nearest"))
        for means in (found.measured, found.modelled)
    )
    return (
        f"Of observers who each watch {found.customers:,} customers, 95% measure a mean wait of {measured}. "
        f"Putting the rates that they see into the formula gives {modelled}."
    )
