"""A network's stations, servers, routing and service times, from a log of visits to them."""

from typing import Any

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import QueueLensError, counted
from engine.estimate import Estimate, mean_of
from engine.estimators.correlation import share_of
from engine.estimators.results import Estimated, Quantity, require_within
from engine.figures import Figure, Layer, Scale
from engine.fitting import Sample, fit_input
from engine.fitting.distributions import empirical
from engine.fitting.patience import patience_of, patience_sample
from engine.logs import Log
from engine.model import Distribution, Model, model_from_dict
from engine.model.loads import offered_loads
from engine.model.units import SECONDS
from engine.progress import Progress

_MOST_STATIONS, _MOST_LISTED = 200, 7
_OUT = -1


def discover_network(log: Log, least_share: float = 0.01, progress: Progress | None = None) -> Estimated:
    """A route that carries under `least_share` of all moves is left out, unless a station needs it to be reached or
    to be left. Its customers are shared among the others.
    """
    require_within(0.5, 0, least_share=least_share)
    visits, progress = log.joined, progress or Progress()
    if "customer" not in visits or (visits["customer"] == "").all() or not 1 < len(log.stations) <= _MOST_STATIONS:
        raise QueueLensError(
            f"This needs 2 to {_MOST_STATIONS} stations, and customer numbers to follow people between them. "
            "Choose the log's columns for the station and the customer."
        )
    names, visits = list(log.stations), _journeys(log)
    moved = visits[visits["outcome"] == "served"]
    moves = pd.concat(
        [moved[["place", "next"]], pd.DataFrame({"place": _OUT, "next": visits.loc[visits["first"], "place"]})]
    )
    moves = moves.value_counts().to_dict()
    kept = _main_routes(moves, least_share)
    span = float(visits.groupby("period")["begins"].agg(np.ptp).sum()) or 1.0
    stations, quantities = [], {"stations": Quantity("Stations", Estimate(float(len(names))))}
    routes = {}
    for place, name in enumerate(names):
        progress.report("stations", place, len(names))
        own, onward = visits[visits["place"] == place], {to: n for (origin, to), n in kept.items() if origin == place}
        total = sum(n for (origin, _), n in moves.items() if origin == place)
        routing = [
            {"to": names[to], "probability": int(1e4 * n / sum(onward.values())) / 1e4}
            for to, n in onward.items()
            if to != _OUT
        ]
        stations.append({"name": name or "Unnamed", **_rules(log, own, visits, progress), "routing": routing})
        for to in onward:
            routes[f"{name} to {names[to] if to != _OUT else 'the exit'}"] = share_of(moves[place, to], total)
        if len(lengths := (own["end"] - own["start"]).dropna().to_numpy()):
            quantities[f"service: {name}"] = Quantity(
                f"Mean service at {name}", mean_of(lengths, skewed=True), log.time_unit
            )
    quantities |= {f"route: {title}": Quantity(title, share, percent=True) for title, share in routes.items()}
    doors = {to: n for (origin, to), n in kept.items() if origin == _OUT}
    rate = visits["first"].sum() / span / sum(doors.values())
    sources = [
        {"name": f"Into {names[to]}"[:80], "to": names[to], "interarrival": f"exp({1 / (rate * n):.4g})"}
        for to, n in doors.items()
    ]
    run = {"length": float(f"{span / visits['period'].nunique():.4g}")}
    model = model_from_dict(
        {"name": log.name, "time_unit": log.time_unit, "sources": sources, "stations": stations, "run": run}
    )
    assumptions = (
        "Each customer is at one station at a time and is routed at random, and arrivals are steady and Poisson."
    )
    warnings = _warnings(log, visits, sum(moves.values()), sum(kept.values()))
    return Estimated(quantities, _figure(model), assumptions, warnings, model=model)


def _journeys(log: Log) -> pd.DataFrame:
    """Visits in order, with the place of each one's station and of the next. A `period` has one scale of time."""
    visits, day = log.joined, log.joined["day"].cat.codes.to_numpy(int)
    # Ticket numbers start again each day, and so turn up on nearly every day. Case numbers do not.
    again = visits.groupby("customer", observed=True)["day"].nunique().max() > 0.8 * len(log.days) and len(log.days) > 2
    if log.dates and not again:
        shift, day = (
            np.array([(date - log.dates[0]).days for date in log.dates])[day] * 86400 / SECONDS[log.time_unit],
            0 * day,
        )
        visits = visits.assign(**{time: visits[time] + shift for time in ("arrival", "start", "end", "leave")})
    place = visits["station"].cat.set_categories(log.stations).cat.codes.to_numpy(int)
    visits = visits.assign(period=day, place=place, begins=visits["arrival"].fillna(visits["start"]))
    visits = visits.sort_values(["period", "customer", "begins", "row"])
    same = (visits["period"].diff() == 0) & (visits["customer"].cat.codes.diff() == 0)
    following = visits["place"].shift(-1, fill_value=_OUT).where(same.shift(-1, fill_value=False), _OUT)
    return visits.assign(first=~same, next=following)


def _main_routes(moves: dict[tuple[int, int], int], least_share: float) -> dict[tuple[int, int], int]:
    """Those that are busy enough, then the busiest that connect each station to the entrance and to the exit."""
    least = least_share * sum(moves.values())
    kept = {route for route, count in moves.items() if count >= least}
    for known, new in ((0, 1), (1, 0)):
        reached = {_OUT}
        while options := [route for route in moves if route[known] in reached and route[new] not in reached]:
            route = max(options, key=lambda option: (option in kept, moves[option]))
            kept.add(route)
            reached.add(route[new])
    return {route: count for route, count in moves.items() if route in kept}


def _rules(log: Log, own: pd.DataFrame, everyone: pd.DataFrame, progress: Progress) -> dict[str, Any]:
    served = own.dropna(subset=["start", "end"])
    lengths = (served["end"] - served["start"]).to_numpy()
    service = (
        fit_input(Sample(lengths, resolution=log.resolution), progress).recommended if len(lengths) >= 100 else None
    )
    service = service or (empirical(lengths) if len(lengths) else Distribution("const", (0,)))
    rules: dict[str, Any] = {"servers": max(_most_at_once(served, "start", "leave"), 1), "service": service}
    if log.shape == "visits":
        rules["patience"] = patience_of(patience_sample(own, log.resolution), progress)
        # Customers who stay on their server after service were blocked by a full room here.
        coming = everyone[everyone["next"] == own["place"].iloc[0]]
        if len(coming) and np.mean(coming["leave"] - coming["end"] > 2 * log.resolution + 1e-9) > 0.02:
            rules["waiting_room"] = _most_at_once(
                own.assign(called=own["start"].fillna(own["leave"])), "arrival", "called"
            )
    return rules


def _most_at_once(visits: pd.DataFrame, begins: str, ends: str) -> int:
    counts = [
        np.arange(1, len(part) + 1)
        - np.searchsorted(np.sort(part[ends].fillna(np.inf)), np.sort(part[begins]) + 1e-9, "right")
        for _, part in visits.groupby("period")
    ]
    return max(int(np.quantile(np.concatenate(counts), 0.99, method="higher")), 0) if counts else 0


def _warnings(log: Log, visits: pd.DataFrame, moves: int, kept: int) -> list[str]:
    warnings = []
    if kept < 0.995 * moves:
        warnings.append(
            f"Rare routes, with {1 - kept / moves:.0%} of all moves, are left out to keep the diagram legible."
        )
    overlaps = int(
        np.sum((visits["begins"].shift(-1) < visits["end"] - 2 * log.resolution - 1e-9) & (visits["next"] != _OUT))
    )
    if overlaps > 0.02 * len(visits):
        warnings.append(
            f"In {counted(overlaps, 'visit')} the customer is at two stations at once, which a model cannot do."
        )
    if log.shape == "services":
        warnings.append("The log has no arrivals, so each visit's start stands in. Nights and weekends count as open.")
    warnings.append(
        Caution("The model has no balking, and its waits are not fitted.", "Check it on the Fit page before use.")
    )
    return warnings


def _figure(model: Model) -> Figure:
    loads = np.minimum(offered_loads(model), 10)
    order = np.argsort(-loads)[:_MOST_LISTED]
    names = [model.stations[place].name[:14] for place in order]
    return Figure(
        "Load at the busiest stations",
        Scale("", names=names),
        Scale("Load", percent=True),
        [Layer("bars", "", np.arange(len(order)), loads[order])],
    )
