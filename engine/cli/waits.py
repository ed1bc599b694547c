"""`waits`: how long someone will wait, by the time at which they arrive."""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from typing import Any

from engine.cli.options import add_log_options, add_simulation_options, add_weekday_option, log_from, share_from
from engine.cli.output import print_json, print_notes, print_sheet, progress_bar
from engine.errors import QueueLensError, choices
from engine.estimate import Estimate
from engine.logs import Log
from engine.logs.formats.json_records import is_a_model_file
from engine.model import Model, read_model
from engine.model.units import parse_duration
from engine.model.week import on_weekday
from engine.model.weekdays import FULL_NAMES
from engine.prediction import Waits
from engine.prediction.questions import chance_of_being_done, latest_arrival, read_time
from engine.prediction.spreads import Spread
from engine.prediction.waits import COUNTING, ESTIMATORS, QUANTILES, USUAL_DAYS
from engine.prediction.wording import comparable_weekdays
from engine.project.analyses.waits import WAITS, WaitsInputs, occupied, waits_table, weekday_waits_table, when_to_arrive
from engine.simulation.weeks import whole_weeks


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", nargs="+", metavar="MODEL|LOG", help="a model is a .json file")
    add("--bucket", metavar="LENGTH", help="default: about 30 in a day")
    add("--quantile", action="append", metavar="Q", help="such as 0.9; repeat it")
    add("--station", metavar="NAME", help="default: the first")
    add("--replications", type=int, metavar="N", help="days of a model (default: 200, up to whole weeks)")
    add("--estimator", choices=ESTIMATORS, default="pooled", help="published gives each day equal weight")
    add_weekday_option(parser)
    add("--done-by", metavar="08:30", help="asks when to arrive, and with --arrive the chance of being done")
    add("--arrive", metavar="07:30")
    add("--sure", default="0.95", metavar="SHARE", help="how sure to be of that (default: 0.95)")
    add("--class", dest="kind", metavar="NAME", help="the class that asks (default: anyone)")
    add_simulation_options(parser)
    add_log_options(parser, files=False)


def run(options: Namespace) -> None:
    quantiles = [share_from(text) for text in dict.fromkeys(options.quantile)] if options.quantile else QUANTILES
    if options.arrive and not options.done_by:
        raise QueueLensError("--arrive needs a time to be done by. Add one, as in --done-by 08:30.")
    with progress_bar() as progress:
        source = read_model(options.logs[0]) if is_a_model_file(options.logs[0]) else log_from(options, progress)
        days = options.replications
        if isinstance(source, Model):
            source = on_weekday(source, options.weekday)
            days = whole_weeks(USUAL_DAYS, source) if days is None else days
        bucket = parse_duration(options.bucket, source.time_unit) if options.bucket else None
        inputs = WaitsInputs(source, options.station, bucket, days or 0, options.seed, quantiles, options.estimator)
        found = WAITS.work_out(inputs, progress, options.threads).on(options.weekday)
    notes = (*source.on_the_choice_of(options.station), *source.warnings) if isinstance(source, Log) else ()
    answers, warnings = _answers(found, options) if options.done_by else {}, (*found.warnings, *notes)
    if not options.json:
        _print(found, answers, options)
        print_notes("Notes", (COUNTING, *warnings))
        return
    print_json(
        {
            "time_unit": found.time_unit,
            **_both_lists(found),
            **answers,
            "counting": COUNTING,
            "warnings": warnings,
            "weekday": found.weekday,
            "by_weekday": {day: _of_weekday(own, options) for day, own in found.by_weekday.items()},
        }
    )


def _print(found: Waits, answers: dict[str, Any], options: Namespace) -> None:
    if found.weekday:
        print(f"On {FULL_NAMES[found.weekday]}s.\n")
    print_sheet(waits_table(found, "wait", _kinds(found)))
    if comparable_weekdays(found):
        print("\nThe mean wait by weekday:\n")
        print_sheet(weekday_waits_table(found))
    if "chance_done" in answers:
        when = f"{options.arrive}, over all weekdays" if len(found.by_weekday) > 1 else options.arrive
        print(f"\nArriving at {when}, the chance of being done is {answers['chance_done'].text(True)}.")
    if answers:
        deadline, kind = read_time(found, options.done_by), found.classes.index(options.kind)
        print(f"\n{when_to_arrive(found, deadline, share_from(options.sure), kind)}")


def _kinds(found: Waits) -> range:
    """Return the places of the classes, or that of everyone where there are none."""
    return range(len(found.classes))[len(found.classes) > 1 :]


def _both_lists(found: Waits) -> dict[str, Any]:
    return {"buckets": _buckets(found, _kinds(found)), "all_classes": _buckets(found, range(1))}


def _of_weekday(own: Waits, options: Namespace) -> dict[str, Any]:
    """Return a weekday's buckets and answers. It has no chance of being done if nobody comes at that time."""
    answers: dict[str, Any] = {}
    if options.done_by:
        kind, deadline = own.classes.index(options.kind), read_time(own, options.done_by)
        answers["latest_arrival"] = latest_arrival(own, deadline, share_from(options.sure), kind)
        if options.arrive:
            answers["chance_done"] = None
            with suppress(QueueLensError):
                answers["chance_done"] = chance_of_being_done(own, read_time(own, options.arrive), deadline, kind)
    return {**_both_lists(own), **answers, "warnings": own.warnings}


def _answers(found: Waits, options: Namespace) -> dict[str, Any]:
    if options.kind not in found.classes:
        raise QueueLensError(
            f"There is no class '{options.kind}'. {choices(options.kind, filter(None, found.classes))}"
        )
    kind, deadline = found.classes.index(options.kind), read_time(found, options.done_by)
    answers: dict[str, Any] = {"latest_arrival": latest_arrival(found, deadline, share_from(options.sure), kind)}
    if options.arrive:
        answers["chance_done"] = chance_of_being_done(found, read_time(found, options.arrive), deadline, kind)
    return answers


def _buckets(found: Waits, kinds: range) -> list[dict[str, Any]]:
    def figures(spread: Spread, cell: tuple[int, int]) -> dict[str, Any]:
        quantiles = {q: Estimate(*row) for q, row in zip(found.quantiles, spread.quantiles[cell].tolist(), strict=True)}
        return {"mean": Estimate(*spread.mean[cell].tolist()), "sd": spread.sd[cell], "quantiles": quantiles}

    return [
        {
            "from": found.edges[bucket],
            "to": found.edges[bucket + 1],
            "class": found.classes[kind],
            "days": found.days[kind, bucket],
            "customers": found.counts[kind, bucket],
            **figures(found.wait, (kind, bucket)),
            "time_in_system": figures(found.stay, (kind, bucket)),
            "offered_wait": figures(found.spread("offered"), (kind, bucket)),
        }
        for kind, bucket in occupied(found, kinds)
    ]
