"""`import`: read a log, summarise it, and write it in the product's own form."""

import dataclasses
from argparse import ArgumentParser, Namespace

from engine.cli.options import add_log_options, log_from
from engine.cli.output import print_json, print_notes, print_table, progress_bar
from engine.errors import counted
from engine.files import refuse_to_overwrite
from engine.logs import Log, Summary, summarise, write_log, write_recipe
from engine.logs.totals import NO_BALKING
from engine.logs.writing import loss_in_writing
from engine.model.units import format_length


def add_arguments(parser: ArgumentParser) -> None:
    add_log_options(parser)
    parser.add_argument("--out", metavar="FILE", help="write the window's records as a visits or events file")
    parser.add_argument("--save-recipe", metavar="FILE", help="write these options as a recipe")


def run(options: Namespace) -> None:
    for path in filter(None, (options.out, options.save_recipe)):
        refuse_to_overwrite(path, options.logs)
    with progress_bar() as progress:
        log = log_from(options, progress)
        if options.out:
            write_log(log, options.out, progress)
        if options.save_recipe:
            write_recipe(log.recipe, options.save_recipe)
    summary, warnings = summarise(log), list(log.warnings)
    if log.shape == "totals":
        warnings.append(NO_BALKING)
    if options.out and (loss := loss_in_writing(log)):
        warnings.append(loss)
    if options.json:
        found = {"shape": log.shape, "records": len(log.selected), "stations": log.stations}
        notes = {"left_out": log.left_out, "guesses": log.guesses, "warnings": warnings}
        print_json({**dataclasses.asdict(summary), **found, "skipped": log.skipped.to_dict("records"), **notes})
    else:
        _print(log, summary)
        print_notes("Warnings", warnings)


def _print(log: Log, summary: Summary) -> None:
    counts = {
        {"readings": "Readings", "totals": "Offered"}.get(log.shape, "Visits"): summary.visits or len(log.selected),
        "Served": summary.served,
        "Abandoned": summary.abandoned,
        "Unfinished": summary.unfinished,
        "Known balks": summary.balked + summary.rejected,
        **summary.counted_apart,
        "Days": summary.days,
        "Stations": len(log.stations) * (len(log.stations) > 1),
    }
    means = {"Mean wait": summary.mean_wait, "Mean service": summary.mean_service}
    if summary.mean_handle > summary.mean_service:
        means["Mean handle time"] = summary.mean_handle
    rows = [(name, f"{count:,}") for name, count in counts.items() if count]
    print_table(rows + [(name, format_length(mean, log.time_unit)) for name, mean in means.items()])
    print_notes("Guessed", log.guesses)
    print_notes("Left out", [f"{counted(count, 'row')} {why}" for why, count in log.left_out.items()])
    by_reason = log.skipped.groupby("reason").agg(size=("row", "size"), row=("row", "first"), part=("source", "first"))
    skipped = [
        f"{counted(size, 'row')}, from row {row} of {part}: {why}"
        for why, size, row, part in by_reason.nlargest(10, "size").itertuples()
    ]
    print_notes("Skipped (--json lists every row)", skipped)
