"""`infer`: estimate true demand, and rank candidates for what the log hides."""

from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from engine.cli.options import add_log_options, add_simulation_options, log_from
from engine.cli.output import print_json, print_notes, print_table, progress_bar
from engine.errors import QueueLensError
from engine.inference import Inference, infer, prepare, propose, refine
from engine.inference.candidates import INPUTS, parse_input
from engine.model import read_model
from engine.model.units import format_number
from engine.simulation.kernel.compiler import start_compiling


def add_arguments(parser: ArgumentParser) -> None:
    add_log_options(parser)
    add = parser.add_argument
    add("--model", metavar="FILE", help="default: one station, built from the log")
    add("--station", metavar="NAME", help="the station that the log observes")
    add("--servers", type=int, metavar="N", help="default: as the model or the log shows")
    for name in INPUTS:
        add(
            f"--{name.replace('_', '-')}",
            action="append",
            default=[],
            metavar="D",
            help="a candidate; repeat it",
        )
    add("--replications", type=int, default=20, metavar="N", help="for each candidate (default: 20)")
    add(
        "--rounds",
        type=int,
        default=1,
        metavar="N",
        help="each further round is on a finer grid (default: 1)",
    )
    add_simulation_options(parser)


def run(options: Namespace) -> None:
    given = [[parse_input(name, text) for text in getattr(options, name)] for name in INPUTS]
    if not 1 <= options.rounds <= 20:
        raise QueueLensError(f"Cannot run {options.rounds} rounds. Give 1 to 20.")
    model = read_model(options.model) if options.model else None
    with progress_bar() as progress:
        log = log_from(options, progress)
        study = prepare(log, model, options.station, options.servers)
        study.require_eiats()
        start_compiling()
        rounds: list[Inference] = []
        for _ in range(options.rounds):
            candidates = refine(rounds[-1].ranking) if rounds else propose(study, *given)
            settings = {"seed": options.seed, "threads": options.threads, "progress": progress}
            rounds.append(infer(study, candidates, options.replications, **settings))
    result, warnings = rounds[-1], (*rounds[-1].warnings, *log.warnings)
    if options.json:
        earlier = [_as_data(earlier) for earlier in rounds[:-1]]
        print_json({**_as_data(result), "earlier_rounds": earlier, "guesses": log.guesses, "warnings": warnings})
    else:
        _print(result)
        print_notes("Warnings", warnings)


def _as_data(result: Inference) -> dict[str, Any]:
    ranking = result.ranking
    candidates = [
        {
            **candidate.texts(),
            "mape": ranking.mapes[place],
            "selection_count": ranking.selection_counts[place],
            "score": None,
            "plausible": place in ranking.survivors,
            "failure": ranking.failures[place] or None,
        }
        for place, candidate in enumerate(ranking.candidates)
    ]
    threshold = ranking.candidates[ranking.best].balk_threshold
    levels = range(max(result.eiat_counts) + 1)
    return {
        "time_unit": result.time_unit,
        "observed": result.observed,
        "eiat_counts": result.eiat_counts,
        "levels": ranking.levels,
        "candidates": candidates,
        "best": ranking.best,
        "demand": result.demand,
        "known_demand": result.known_demand,
        "mean_interarrival": result.mean_interarrival,
        "join_probability": {level: 1 - threshold.cdf(level) if threshold else 1.0 for level in levels},
        "adequate": None,
    }


def _print(result: Inference) -> None:
    ranking = result.ranking
    print(f"True demand: {result.demand.text()} arrivals, of whom {result.observed:,} joined.")
    print(f"Mean time between arrivals: {result.mean_interarrival.text(unit=result.time_unit)}.\n")
    rows = [
        (
            *(value.brief() if (value := getattr(ranking.candidates[place], name)) else "none" for name in INPUTS),
            format_number(ranking.mapes[place]),
            "too few EIATs"
            if ranking.failures[place]
            else f"{ranking.selection_counts[place]} of {len(ranking.levels)}",
        )
        for place in np.lexsort((ranking.mapes, -ranking.selection_counts))
    ]
    print_table(rows, ("Arrivals", "Balks at", "Patience", "MAPE %", "Selection count"), left=3)
