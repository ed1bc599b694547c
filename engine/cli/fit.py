"""`fit`: check a log's assumptions, and fit its distributions."""

from argparse import ArgumentParser, Namespace
from typing import Any

from engine.cli.options import add_log_options, add_simulation_options, log_from
from engine.cli.output import print_json, print_notes, print_sheet, progress_bar
from engine.fitting import Check, InputFit
from engine.fitting.goodness import distance
from engine.fitting.review import TITLES
from engine.project.analyses.review import REVIEW, ReviewInputs, families_table


def add_arguments(parser: ArgumentParser) -> None:
    add_log_options(parser)
    parser.add_argument("--station", metavar="NAME", help="default: the commonest first stop")
    parser.add_argument(
        "--no-bootstrap", action="store_true", help="leave out the p-values of the fits, which are slow"
    )
    add_simulation_options(parser)


def run(options: Namespace) -> None:
    with progress_bar() as progress:
        log = log_from(options, progress)
        found = REVIEW.work_out(ReviewInputs(log, options.station, options.seed, not options.no_bootstrap), progress)
    inputs, theory = {name: _as_data(fitted) for name, fitted in found.inputs.items()}, found.theory
    warnings = (*log.on_the_choice_of(options.station), *log.warnings)
    if options.json:
        formula = theory and {"queue": theory.formula.name, "mean_wait": theory.formula.mean_wait}
        about = {"time_unit": log.time_unit, "guesses": log.guesses, "warnings": warnings}
        print_json({**inputs, "checks": [_check_data(check) for check in found.checks], "theory": formula, **about})
        return
    lines = [f"{c.title}: {c.status}. {c.verdict} {c.advice * (c.status == 'fails')}" for c in found.checks]
    print_notes(found.headline, lines)
    for name, fitted in found.inputs.items():
        best = f"{fitted.best}, mean {fitted.mean.length_text(log.time_unit)}. " if fitted.best else ""
        print(f"\n{TITLES[name]}: {best}{fitted.advice}")
        if fitted.ranking:
            print_sheet(families_table(fitted)[0])
    if theory:
        print_notes("Theory", list(filter(None, [theory.summary, theory.on_precision])))
    print_notes("Warnings", warnings)


def _as_data(fitted: InputFit) -> dict[str, Any]:
    ranking = [
        {
            "family": fit.distribution.family,
            "distribution": fit.distribution,
            "aic": fit.aic,
            "distance": distance(fit.distribution, fitted.sample),
            "p_value": getattr(fitted.goodness.get(fit.distribution.family), "p_value", None),
        }
        for fit in fitted.ranking
    ]
    tested = fitted.goodness.get(fitted.best.family) if fitted.best else None
    return {
        "best": fitted.best,
        "mean": fitted.mean.value,
        "mean_interval": [fitted.mean.low, fitted.mean.high],
        "cv": fitted.cv,
        "count": len(fitted.sample.values),
        "censored": len(fitted.sample.censored),
        "parameters": tested.parameters if tested else [],
        "recommended": fitted.recommended,
        "erlang_by_moments": fitted.erlang_by_moments,
        "ranking": ranking,
        "note": fitted.advice,
    }


def _check_data(check: Check) -> dict[str, Any]:
    data = {name: getattr(check, name) for name in ("name", "title", "status", "verdict", "advice", "p_value", "size")}
    passed = None if check.status == "unknown" else check.status != "fails"
    return {**data, "passed": passed, **({"steady_intervals": check.stretches} if check.stretches else {})}
