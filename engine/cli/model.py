"""`model`: build a model that matches a log, and prove the match."""

from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from engine.cli.options import (
    add_log_options,
    add_redial_option,
    add_simulation_options,
    log_from,
    redial_from,
    server_count,
)
from engine.cli.output import print_json, print_notes, print_sheet, progress_bar
from engine.errors import QueueLensError
from engine.files import refuse_to_overwrite
from engine.fitting import Comparison
from engine.fitting.attendance import Attendance
from engine.fitting.comparison import MEASURES
from engine.fitting.network import has_several_queues
from engine.inference import Proof, match, match_site
from engine.model import Model, write_model
from engine.model.network import for_class
from engine.model.teams import stations_of, teams_at_work
from engine.project.analyses.proof import PROOF
from engine.project.typed import time_between_services_in
from engine.simulation.compiling import start_compiling


def add_arguments(parser: ArgumentParser) -> None:
    add_log_options(parser)
    parser.add_argument("--out", metavar="FILE", help="where to write the model")
    parser.add_argument("--station", metavar="NAME", help="model this one alone (default: all of them)")
    parser.add_argument("--team", action="append", default=[], metavar="SERVER=TEAM", help="place a server; repeat it")
    parser.add_argument("--servers", type=server_count, metavar="N", help="default: as the log shows")
    for flag, what in (("--ring", "from taking a server to the start of service"), ("--wrap-up", "after each service")):
        parser.add_argument(flag, metavar="LENGTH", help=f"the mean time {what} (default: as the log shows)")
    add_redial_option(parser)
    add_simulation_options(parser)


def run(options: Namespace) -> None:
    if options.out:
        refuse_to_overwrite(options.out, options.logs)
    with progress_bar() as progress:
        log = log_from(options, progress)
        settings = {"seed": options.seed, "threads": options.threads, "progress": progress}
        for name in ("ring", "wrap_up"):
            settings[name] = time_between_services_in(getattr(options, name), log.time_unit, name)
        start_compiling()
        is_whole = has_several_queues(log) and options.station is None and options.servers is None
        if is_whole:
            model, proof = match_site(log, dict(map(_placed, options.team)), redial=redial_from(options), **settings)
        elif options.team:
            raise QueueLensError(
                "--team is for a model of several queues, with no --station or --servers. Leave it out."
            )
        else:
            model, proof = match(log, options.station, options.servers, redial=redial_from(options), **settings)
    if options.out:
        write_model(model, options.out)
    warnings = (*(() if is_whole else log.on_the_choice_of(options.station)), *PROOF.warnings(proof), *log.warnings)
    if options.json:
        about = {"time_unit": log.time_unit, "guesses": log.guesses, "warnings": warnings}
        site = {
            "stations": {name: _of_a_proof(own) for name, own in proof.by_queue.items()},
            "teams": {team.name: [own.name for own in stations_of(model, team.name)] for team in teams_at_work(model)},
            "members": proof.members,
        }
        print_json({**_of_a_proof(proof), **site, **_servers_data(model, proof.attendance), **about})
        return
    print(f"{PROOF.headline(proof)}.\n")
    for table in PROOF.tables(proof):
        print_sheet(table)
        print()
    print_notes("Notes", warnings)


def _placed(text: str) -> tuple[str, str]:
    server, _, team = text.rpartition("=")
    if not (server.strip() and team.strip()):
        raise QueueLensError(f"'{text}' does not place a server. Write it like --team 'Ann=Sales'.")
    return server.strip(), team.strip()


def _of_a_proof(proof: Proof) -> dict[str, Any]:
    tests = {"held_out": proof.held_out and _as_data(proof.held_out), "replay": proof.replay and _as_data(proof.replay)}
    return {
        **_as_data(proof.fitted),
        "matches": proof.matches,
        "verdict": proof.verdict,
        "misses": proof.misses,
        **tests,
    }


def _as_data(comparison: Comparison) -> dict[str, Any]:
    edges, visits = comparison.edges, comparison.visits
    assert visits is not None
    periods = [
        {
            "from": edges[n],
            "to": edges[n + 1],
            **_sides(visits[n], comparison.observed[:, n], comparison.simulated[0, :, n]),
        }
        for n in range(len(edges) - 1)
    ]
    data = {
        **_sides(visits.sum(), comparison.observed[:, -1], comparison.simulated[0, :, -1]),
        "matches": comparison.matches,
        "days": comparison.days,
        "error_by_hour": dict(zip(MEASURES, comparison.hourly_errors, strict=False)),
        "periods": periods,
    }
    if comparison.by_day:
        data["error_by_day"] = dict(zip(MEASURES, comparison.daily_errors, strict=False))
        data["by_day"] = [{"day": d.day, **_sides(d.visits, d.observed, d.simulated)} for d in comparison.by_day]
    if comparison.by_weekday:
        data["by_weekday"] = {weekday: _as_data(own) for weekday, own in comparison.by_weekday.items()}
    return data


def _sides(visits: float, observed: np.ndarray, simulated: np.ndarray) -> dict[str, Any]:
    sides = {"observed": observed, "simulated": simulated}
    return {"visits": int(visits), **{side: dict(zip(MEASURES, own, strict=True)) for side, own in sides.items()}}


def _servers_data(model: Model, attendance: Attendance | None) -> dict[str, Any]:
    station = model.stations[0]
    means = {"mean_ring": station.ring, "mean_wrap_up": for_class(station.wrap_up, "")}
    shares = {name: getattr(attendance, name, None) for name in ("shrinkage", "occupancy")}
    return {**{name: own.mean if own else 0.0 for name, own in means.items()}, **shares}
