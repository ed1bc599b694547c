"""`model`: build a model that matches a log, and prove the match."""

from argparse import ArgumentParser, Namespace
from typing import Any

from engine.cli.options import add_log_options, add_simulation_options, log_from
from engine.cli.output import print_json, print_notes, print_sheet, progress_bar
from engine.files import refuse_to_overwrite
from engine.fitting import Comparison
from engine.fitting.proof import MEASURES
from engine.inference import match
from engine.model import write_model
from engine.project.analyses.proof import PROOF
from engine.simulation.compiling import start_compiling


def add_arguments(parser: ArgumentParser) -> None:
    add_log_options(parser)
    parser.add_argument("--out", metavar="FILE", help="where to write the model")
    parser.add_argument("--station", metavar="NAME", help="default: the commonest first stop")
    parser.add_argument("--servers", type=int, metavar="N", help="default: as the log shows")
    add_simulation_options(parser)


def run(options: Namespace) -> None:
    if options.out:
        refuse_to_overwrite(options.out, options.logs)
    with progress_bar() as progress:
        log = log_from(options, progress)
        start_compiling()
        settings = {"seed": options.seed, "threads": options.threads, "progress": progress}
        model, proof = match(log, options.station, options.servers, **settings)
    if options.out:
        write_model(model, options.out)
    warnings = (*log.on_the_choice_of(options.station), *proof.notes, *log.warnings)
    if options.json:
        held_out = proof.held_out and _as_data(proof.held_out)
        about = {"time_unit": log.time_unit, "guesses": log.guesses, "warnings": warnings}
        print_json({**_as_data(proof.fitted), "held_out": held_out, **about})
        return
    print(f"{PROOF.headline(proof)}.\n")
    print_sheet(*PROOF.tables(proof))
    print_notes("Notes", warnings)


def _as_data(comparison: Comparison) -> dict[str, Any]:
    edges, sides = comparison.edges, {"observed": comparison.observed, "simulated": comparison.simulated[0]}
    periods = [
        {
            "from": edges[n],
            "to": edges[n + 1],
            **{k: dict(zip(MEASURES, v[:, n], strict=True)) for k, v in sides.items()},
        }
        for n in range(len(edges) - 1)
    ]
    totals = {"observed": comparison.totals(False), "simulated": comparison.totals(True)}
    return {**totals, "matches": comparison.matches, "days": comparison.days, "periods": periods}
