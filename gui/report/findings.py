"""The report's sections on the data, the model, the evidence and the predictions."""

from collections.abc import Iterator, Mapping

import numpy as np

from engine import Estimate, Progress, QueueLensError
from engine.errors import counted
from engine.figures import Figure, Layer, Scale, time_scale
from engine.fitting import Comparison, review
from engine.fitting.proof import MEASURES
from engine.fitting.review import TITLES
from engine.inference import plots
from engine.inference.candidates import INPUTS
from engine.inference.wording import losses
from engine.logs import summarise
from engine.logs.profiles import profile_of
from engine.model import Distribution, Station
from engine.model.diagram import lay_out
from engine.model.units import SECONDS, format_clock
from engine.prediction.plots import fan_figure, plan_figures
from engine.prediction.questions import time_text
from engine.prediction.waits import COUNTING
from engine.prediction.wording import comparison_headline, plan_headline, plan_summary
from engine.project import Project
from engine.project.tables import Cell, Share, Sheet
from gui.report.diagram import servers_text
from gui.report.document import Block, Diagram, Figures, Text, for_the_client
from gui.report.summary import OUTDATED, at
from gui.widgets.basics import without_flags

_MOST_CANDIDATES, _MOST_CLASSES, _MOST_REASONS = 12, 4, 5


def data(project: Project) -> Iterator[Block]:
    if (log := project.log) is None:
        return
    station, unit = log.station(project.log_station), log.time_unit
    counts = summarise(log, station)
    hours = f", from {log.recipe.window.replace('-', ' to ')}" if log.recipe.window else ""
    days = f"{log.days[0]} to {log.days[-1]}" if log.dates else counted(len(log.days), "day")
    yield Text(f"The log is '{log.name}'{f', at {station}' if len(log.stations) > 1 else ''}. It covers {days}{hours}.")
    rows: list[list[Cell]] = [["Days", counts.days], ["Joined", counts.visits], ["Served", counts.served]]
    rows += [
        ["Gave up", counts.abandoned],
        [f"Mean wait ({unit})", counts.mean_wait],
        [f"Mean service ({unit})", counts.mean_service],
    ]
    # A reason can quote a cell, which might be a customer's number.
    reasons = log.skipped["reason"].astype(str).str.replace(r"'[^']*'|\d[\d.:,]*", "…", regex=True).value_counts()
    rows += [[f"Rows skipped: {why}", int(count)] for why, count in reasons.head(_MOST_REASONS).items()]
    rows += [["Rows skipped in all", len(log.skipped)]]
    rows += [[f"Rows left out {why}", count] for why, count in log.left_out.items()]
    yield Sheet("The log", ["In the log", "Value"], rows)
    profile, across = profile_of(log, station), time_scale(unit, log.on_clock)
    if profile.arrivals and np.isfinite(profile.mean_wait).any():
        joins = [
            Layer("steps", name.title(), profile.edges, own, n)
            for n, (name, own) in enumerate(profile.arrivals.items())
        ]
        waits = [Layer("histogram", "", profile.edges, profile.mean_wait)]
        yield Figures(
            [
                Figure("Joins", across, Scale("An hour"), joins),
                Figure("Mean wait", across, Scale(f"Wait ({unit})"), waits),
            ]
        )
    yield Text("Quality", "heading")
    # The other findings can quote a cell, which might be a customer's number.
    notes = [finding.message for finding in log.findings if finding.kind not in ("guess", "file")]
    yield from (Text(for_the_client(without_flags(note))) for note in notes or ["Nothing odd was found in the rows."])


def model(project: Project) -> Iterator[Block]:
    if (own := project.model) is None or not own.stations:
        return
    unit = own.time_unit
    yield Diagram(own, {**lay_out(own), **project.positions})
    rows = [[s.name, _servers(s), *map(_law, (s.service, s.patience, s.balk_threshold))] for s in own.stations]
    yield Sheet("Stations", ["Station", "Servers", f"Service ({unit})", f"Patience ({unit})", "Balks at"], rows)
    sources: list[list[Cell]] = [
        [
            s.name,
            "by time of day" if s.rates else _law(s.interarrival),
            float(s.mean_arrivals(own.run.length)),
            Share(s.day_factor_cv),
        ]
        for s in own.sources
    ]
    yield Sheet("Sources", ["Source", f"Gaps ({unit})", "Arrivals a day", "Day-to-day spread"], sources)
    if project.simulation:
        yield Text("Simulated results", "heading")
        yield from _marked(project.is_current("simulation"))
        found = project.simulation.value
        results: list[list[Cell]] = [
            [name, s.arrivals, s.mean_wait, s.mean_queue, Share(s.utilisation)] for name, s in found.stations.items()
        ]
        header = ["Station", "Arrivals", f"Mean wait ({found.time_unit})", "Mean queue", "Utilisation"]
        yield Sheet("Simulated results", header, results)
    if project.proof:
        proof = project.proof.value
        yield Text("The model beside the log", "heading")
        yield from _marked(project.is_current("proof"))
        yield Text(for_the_client(" ".join([f"{proof.fitted.verdict}.", *proof.notes])))
        parts = [part for part in (proof.fitted, proof.held_out) if part]
        header = ["Measure", "Log", "Model", "Days held out", "Model without them"][: 1 + 2 * len(parts)]
        yield Sheet("The model beside the log", header, [_proof_row(name, parts) for name in MEASURES])
        yield Figures(proof.fitted.figures()[:2])


def evidence(project: Project, progress: Progress) -> Iterator[Block]:
    if project.rounds:
        found = project.rounds[-1].value
        estimate, verdict, ranking = found.estimate, found.verdict, found.ranking
        yield from _marked(project.estimate is not None)
        yield Text(losses(estimate, project.value_per_customer))
        yield Figures([plots.balking_figure(estimate), plots.patience_figure(estimate)])
        yield from (Text(for_the_client(warning), "small") for warning in found.warnings)
        rows: list[list[Cell]] = [
            [
                verdict.word(place),
                *(_law(getattr(found.candidates[place], name)) for name in INPUTS),
                float(verdict.scores[place]),
                float(ranking.mapes[place]) if ranking else None,
                int(ranking.selection_counts[place]) if ranking else None,
            ]
            for place in np.argsort(verdict.scores)[:_MOST_CANDIDATES]
        ]
        unit = estimate.time_unit
        yield Text("The candidates that came nearest", "heading")
        yield Sheet(
            "Candidates",
            ["Verdict", f"Gaps ({unit})", "Balks at", f"Patience ({unit})", "Score", "MAPE (%)", "Count"],
            rows,
        )
        rates, hourly = estimate.rates, 3600 / SECONDS[unit]
        starts = map(time_scale(unit, estimate.on_clock).text, rates.edges)
        periods: list[list[Cell]] = [
            [start, Estimate(*band), joined]
            for start, band, joined in zip(
                starts, (rates.band.T * hourly).tolist(), (rates.joined * hourly).tolist(), strict=False
            )
        ]
        yield Text("Demand through the day", "heading")
        yield Sheet("Demand", ["From", "True arrivals an hour", "In the log, an hour"], periods)
    if project.log:
        try:
            checked = review(project.log, project.log_station, bootstrap=False, seed=project.seed, progress=progress)
        except QueueLensError:
            return
        yield Text("Checks of the assumptions", "heading")
        yield Sheet(
            "Checks",
            ["Check", "Result", "Finding"],
            [[c.title, c.status, without_flags(c.verdict)] for c in checked.checks],
        )
        fits: list[list[Cell]] = [
            [TITLES[n], f.mean, f.cv, _law(f.recommended)] for n, f in checked.inputs.items() if f.best
        ]
        yield Text("Fitted distributions", "heading")
        yield Sheet("Distributions", ["Time", f"Mean ({checked.time_unit})", "CV", "Distribution"], fits)


def predictions(project: Project) -> Iterator[Block]:
    if project.waits:
        waits = project.waits.value
        yield from _marked(project.is_current("waits"))
        yield Text(f"These are the waits{at(project, waits.station)} by time of arrival. {COUNTING}")
        yield Text(for_the_client(" ".join(waits.warnings)), "small")
        yield Figures([fan_figure(waits), fan_figure(waits, "stay")])
        rows: list[list[Cell]] = [
            [
                time_text(waits, waits.edges[bucket]),
                Estimate(*waits.wait.mean[0, bucket].tolist()),
                *(Estimate(*ends) for ends in waits.wait.quantiles[0, bucket].tolist()),
            ]
            for bucket in np.flatnonzero(waits.counts[0])
        ]
        unit = waits.time_unit
        yield Sheet(
            "Waits",
            ["Arriving from", f"Mean wait ({unit})", *(f"{100 * q:g}% under ({unit})" for q in waits.quantiles)],
            rows,
        )
    if project.comparison:
        found = project.comparison.value
        yield Text("What if", "heading")
        yield from _marked(project.is_current("comparison"))
        yield Text(f"{comparison_headline(found)}. Changes are from '{found.names[0]}'.")
        for place, name in list(enumerate(found.names))[1:]:
            lines: list[list[Cell]] = []
            for key, output in found.outputs.items():
                cells = found.values[key][0].value, found.values[key][place].value, found.differences[key][place]
                title = f"{output.title} ({found.time_unit})" if output.kind == "time" else output.title
                lines.append([title, *(Share(cell) if output.kind == "share" else cell for cell in cells)])
            yield Sheet(name, ["Measure", found.names[0], name, "Change"], lines)


def staffing(project: Project) -> Iterator[Block]:
    if project.plan is None:
        return
    plan = project.plan.value
    outcome, figures = plan.outcome, plan_figures(plan)
    yield from _marked(project.is_current("plan"))
    yield from map(Text, [f"The plan{at(project, plan.station)} has {plan_headline(plan)}.", *plan_summary(plan)])
    yield Text(for_the_client(" ".join(plan.warnings)), "small")
    yield Figures(figures[1:])
    rows: list[list[Cell]] = []
    for place, (time, count) in enumerate(plan.schedule):
        results = [Estimate(*own[place].tolist()) for own in outcome.results]
        rows.append(
            [
                format_clock((plan.opens + time) * SECONDS[plan.time_unit]),
                *(float(plan.arrivals[place]), count, int(outcome.rostered[place])),
                *(own if t.kind == "mean_wait" else Share(own) for t, own in zip(plan.targets, results, strict=True)),
                *([int(plan.recorded.counts[place])] if plan.recorded else []),
            ]
        )
    header = ["From", "Arrivals", "At work", "Rostered", *(target.title(plan.time_unit) for target in plan.targets)]
    yield Sheet("Schedule", [*header, *(["At work for recorded demand"] if plan.recorded else [])], rows)
    yield Text("An interval meets the target if it is within simulation error of it.", "small")


def _marked(current: bool) -> list[Block]:
    return [] if current else [Text(OUTDATED, "warning")]


def _law(given: Distribution | Mapping[str, Distribution] | None) -> str:
    if isinstance(given, Mapping):
        return "; ".join(f"{_law(own)} for {kind}" for kind, own in list(given.items())[:_MOST_CLASSES])
    if given is None or given.continuous or len(str(given)) < 30:
        return str(given or "none")
    median = given.atoms()[0][np.searchsorted(np.cumsum(given.atoms()[1]), 0.5)]
    return f"a table, median {median:,.4g}" if np.isfinite(median) else "a table; most never do"


def _servers(station: Station) -> str:
    return servers_text(station) + (", varying by day" if station.staff_variation else "")


def _proof_row(name: str, parts: list[Comparison]) -> list[Cell]:
    values = [part.totals(side)[name] for part in parts for side in (False, True)]
    title = f"{MEASURES[name]} ({parts[0].time_unit})" if name == "mean_wait" else MEASURES[name]
    return [title, *(Share(value) if name == "p_abandon" else value for value in values)]
