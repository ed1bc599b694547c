"""`infer`: estimate true demand, and judge candidates for what the log hides."""

import math
from argparse import ArgumentParser, Namespace
from typing import Any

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
from engine.estimate import Estimate
from engine.files import refuse_to_overwrite
from engine.fitting import model_from_log
from engine.inference import Demand, Inference, Selection, estimate_demand, refine, with_estimate
from engine.inference.answer import complete
from engine.inference.candidates import INPUTS, cross, parse_input
from engine.inference.indifference import TOO_EARLY
from engine.inference.own_model import load_simulator
from engine.inference.ranking import require_replications
from engine.inference.wording import findings, headline, losses
from engine.model import read_model, write_model
from engine.project.analyses.demand import DEMAND, DemandInputs, nearest_candidates
from engine.project.analyses.queues import QUEUES, QueuesInputs
from engine.project.analyses.sample_sizes import SAMPLE_SIZES, SampleSizeInputs
from engine.project.analyses.selection import SELECTION, SelectionInputs
from engine.project.analyses.study import StudyInputs
from engine.simulation.compiling import start_compiling

_OF_REDIALS = ("evidence", "chance", "tried_again", "known_share", "came_back")


def add_arguments(parser: ArgumentParser) -> None:
    add_log_options(parser)
    add = parser.add_argument
    add("--model", metavar="FILE", help="default: one station, built from the log")
    add("--simulator", metavar="FILE.py[:function]", help="run this SimPy model of your own in place of a model")
    add("--station", metavar="NAME", help="the station that the log observes")
    add("--servers", type=server_count, metavar="N", help="default: as the model or the log shows")
    for name in INPUTS:
        add(f"--{name.replace('_', '-')}", action="append", default=[], metavar="D", help="a candidate; repeat it")
    add("--search", action="store_true", help="add what the search tried to the candidates given")
    add("--replications", type=int, default=20, metavar="N", help="for each candidate's MAPE (default: 20)")
    add("--rounds", type=int, default=1, metavar="N", help="each further round is on a finer grid (default: 1)")
    add("--zone", type=float, metavar="POINTS", help="pick one survivor, indifferent to this much MAPE")
    add("--sample-sizes", action="store_true", help="study how much data is needed")
    add("--value", type=float, metavar="AMOUNT", help="what a customer is worth, for the lost revenue")
    add("--out", metavar="FILE", help="write the model with the estimate in it")
    add_redial_option(parser)
    add_simulation_options(parser)


def run(options: Namespace) -> None:
    given = [[parse_input(name, text) for text in getattr(options, name)] for name in INPUTS]
    _check(options, given)
    if options.out:
        refuse_to_overwrite(options.out, options.logs)
    model = read_model(options.model) if options.model else None
    simulator = load_simulator(options.simulator) if options.simulator else None
    extras: dict[str, Any] = {}
    with progress_bar() as progress:
        log = log_from(options, progress)
        study = StudyInputs(log, options.station, options.servers, options.seed, model, simulator, redial_from(options))
        prepared = study.prepared
        start_compiling()
        estimate = estimate_demand(prepared, seed=options.seed, threads=options.threads, progress=progress)
        candidates = complete(estimate, *given) if any(given) else ()
        rounds = []
        for number in range(options.rounds):
            inputs = DemandInputs(study, candidates, options.replications, options.search and not number, estimate)
            rounds.append(DEMAND.work_out(inputs, progress, options.threads))
            candidates = refine(rounds[-1])
        result = rounds[-1]
        if options.zone is not None:
            among = SelectionInputs(study, result.survivors, options.zone)
            extras["selection"] = SELECTION.work_out(among, progress, options.threads)
        if options.sample_sizes:
            extras["sample_sizes"] = SAMPLE_SIZES.work_out(SampleSizeInputs(study, estimate), progress, options.threads)
        site = None
        if len(log.stations) > 1:
            of_all = QueuesInputs(log, options.seed, study.redial, [] if simulator else [estimate])
            site = QUEUES.work_out(of_all, progress, options.threads)
    if options.value is not None:
        extras["lost_revenue"] = estimate.lost_revenue(options.value)
    if options.out:
        start = model or model_from_log(log, options.station, options.servers)
        write_model(with_estimate(start, estimate), options.out)
    chosen = () if model else log.on_the_choice_of(options.station)
    warnings = (*chosen, *result.warnings, *[TOO_EARLY] * ("selection" in extras), *log.warnings)
    if options.json:
        if selection := extras.get("selection"):
            extras["selection"] = _selection_data(selection, result)
        earlier = [_round_data(earlier) for earlier in rounds[:-1]]
        data = _estimate_data(estimate) | _round_data(result) | extras
        if site:
            data |= {"all_stations": {**vars(site.whole), "warnings": site.warnings}, "stations": site.queues}
        print_json({**data, "earlier_rounds": earlier, "guesses": log.guesses, "warnings": warnings})
    else:
        if site:
            print(f"{QUEUES.headline(site)}.\n")
            print_sheet(*QUEUES.tables(site))
            print_notes("Warnings", site.warnings)
            print(f"\nAt {estimate.station}:")
        _print(result, options.value, extras)
        print_notes("Warnings", warnings)


def _check(options: Namespace, given: list[list[Any]]) -> None:
    """Before the long work, and not after it."""
    if not 1 <= options.rounds <= 20:
        raise QueueLensError(f"Cannot run {options.rounds} rounds. Give 1 to 20.")
    if options.value is not None and not 0 <= options.value < math.inf:
        raise QueueLensError(f"A customer cannot be worth {options.value:g}. Give an amount of 0 or more.")
    require_replications(
        len(cross(given[0] or ["exp(1)"], given[1] or [None], given[2] or [None])), options.replications
    )


def _estimate_data(estimate: Demand) -> dict[str, Any]:
    rates, balking, patience = estimate.rates, estimate.balking, estimate.patience
    funnel = estimate.funnel
    levels = balking.levels.astype(int).tolist()
    periods = zip(rates.edges, rates.edges[1:], rates.band.T, rates.joined, strict=False)
    return {
        "time_unit": estimate.time_unit,
        "station": estimate.station,
        "observed": estimate.observed,
        "demand": estimate.arrivals,
        "known_demand": estimate.known_balked and estimate.observed + estimate.known_balked,
        **{name: getattr(estimate, name) for name in ("balked", "abandoned", "lost", "mean_interarrival")},
        **{name: getattr(estimate, name) for name in ("route", "poisson", "gap_cv", "day_cv", "shapes")},
        **{name: getattr(estimate, name) for name in ("first_attempts", "customers_lost", "cue", "marks_counted")},
        "redials": funnel
        and {name: getattr(funnel, name) for name in _OF_REDIALS} | {"median_delay": funnel.delay.median},
        "rushes": estimate.rushes and dict(estimate.rushes),
        "balk_wait": estimate.balk_wait and str(estimate.balk_wait),
        "second_opinion": estimate.opinion,
        "estimate": estimate.candidate.texts(),
        "arrival_rates": [{"from": a, "to": b, "rate": Estimate(*band), "joined": n} for a, b, band, n in periods],
        "join_probability": dict(zip(levels, balking.band[0], strict=True)),
        "join_probability_interval": dict(zip(levels, balking.band[1:].T, strict=True)),
        "still_waiting": patience
        and [{"time": t, **vars(Estimate(*band))} for t, band in zip(patience.times, patience.band.T, strict=True)],
    }


def _round_data(result: Inference) -> dict[str, Any]:
    ranking, verdict = result.ranking, result.verdict
    candidates = [
        {
            **candidate.texts(),
            "mape": ranking and ranking.mapes[place],
            "selection_count": ranking.selection_counts[place] if ranking else 0,
            "score": verdict.scores[place],
            "plausible": verdict.plausible[place],
            "failure": (ranking and ranking.failures[place]) or None,
        }
        for place, candidate in enumerate(result.candidates)
    ]
    return {
        "eiat_counts": result.eiat_counts,
        "levels": ranking.levels if ranking else [],
        "candidates": candidates,
        "best": verdict.best,
        "adequate": verdict.adequate,
        "reproduces": result.fits,
    }


def _selection_data(selection: Selection, result: Inference) -> dict[str, Any]:
    places = [result.candidates.index(candidate) for candidate in selection.candidates]
    return {**vars(selection), "candidates": places, "winner": result.candidates.index(selection.winner)}


def _print(result: Inference, value: float | None, extras: dict[str, Any]) -> None:
    estimate = result.estimate
    print(f"{headline(estimate)}: {estimate.arrivals.text()} arrivals, of whom {estimate.observed:,} joined.")
    print(losses(estimate, value), *findings(estimate), sep="\n")
    print(f"Mean time between arrivals: {estimate.mean_interarrival.length_text(estimate.time_unit)}.\n")
    print_sheet(nearest_candidates(result))
    print(f"\n{result.fit_text}.", *result.explanations, sep="\n")
    if selection := extras.get("selection"):
        print(f"\n{SELECTION.headline(selection)}.")
    if sizes := extras.get("sample_sizes"):
        print()
        print_sheet(*SAMPLE_SIZES.tables(sizes))
