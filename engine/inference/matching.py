"""A model that matches a log: its inputs fitted, its balking inferred, and the match tested on days held out."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from engine.cautions import Caution
from engine.errors import QueueLensError, counted
from engine.fitting import Comparison, compare
from engine.fitting.attendance import Attendance, attendance_of
from engine.fitting.comparison import CANNOT_CONFIRM, CANNOT_TELL, DOES_NOT_MATCH, MATCHES
from engine.fitting.holding_out import NONE_HELD_OUT, days_to_hold_out
from engine.fitting.proof import nearest, nearest_early
from engine.fitting.replay import replay
from engine.fitting.site import Site, require_lengths, site_of, without_days
from engine.fitting.site_notes import notes_on
from engine.fitting.station import Unseen, customers_of, model_with, with_staff_on_call
from engine.fitting.totals_days import totals_by_day
from engine.fitting.totals_model import TotalsFit, fit_totals
from engine.inference.demand import Demand
from engine.inference.estimating_once import estimate_from_log
from engine.inference.study import require_a_share
from engine.inference.unseen import unseen_by
from engine.inference.wording import model_findings
from engine.logs import Log
from engine.meanwhile import meanwhile
from engine.model import Model
from engine.progress import Progress

# A replay has no day-to-day noise to excuse it. It fails if its mean wait or its abandonment is out by more than these.
_REPLAY_WAIT, _REPLAY_ABANDONMENT = 0.25, 0.04
# Balking holds a real line down. A replay's customers all join whatever they find, so with more than this it cannot
# fail the model.
_MOST_BALKING_IN_A_REPLAY = 0.05


@dataclass(frozen=True, eq=False)
class Proof:
    """How well a model matches a log.

    Attributes:
        fitted: The model against the days to which it was fitted.
        held_out: A second model, fitted without a third of the days, against those alone. None with too few days.
        notes: What was found or assumed, and what to try if the model does not match.
        replay: The log's own arrivals and servers, run by the model's rules. None unless customers are tracked.
        attendance: Who was present, busy and away. None unless the log names its servers.
        balked_share: Of those who come, in a model that was built from the log.
        limits: What a log of totals cannot show, and the model has had to assume.
        by_queue: In the proof of a model of several stations, that of each. The rest is then of them all together.
        members: The team in which each of the log's servers was placed.
    """

    fitted: Comparison
    held_out: Comparison | None
    notes: tuple[str, ...]
    replay: Comparison | None = None
    attendance: Attendance | None = None
    balked_share: float = 0.0
    limits: tuple[str, ...] = ()
    by_queue: Mapping[str, "Proof"] = field(default_factory=dict)
    members: Mapping[str, str] = field(default_factory=dict)

    @property
    def misses(self) -> list[str]:
        """Where the model is out by more than matters and more than chance, in each of the three tests."""
        found = self.fitted.misses
        if self.held_out and not found:
            found += [f"{miss} on days held out" for miss in self.held_out.misses]
        tells = self.replay is not None and self.balked_share <= _MOST_BALKING_IN_A_REPLAY
        if tells and self.replay and self.replay.is_out_by(_REPLAY_WAIT, _REPLAY_ABANDONMENT):
            found.append("the replay of the log's own days")
        return found + [f"{miss} at {name}" for name, own in self.by_queue.items() for miss in own.misses]

    @property
    def verdict(self) -> str:
        if self.misses or self.limits:
            return DOES_NOT_MATCH if self.misses else CANNOT_CONFIRM
        return self.fitted.verdict if all(own.fitted.is_near_in_all for own in self.by_queue.values()) else CANNOT_TELL

    @property
    def matches(self) -> bool:
        return self.verdict == MATCHES

    @property
    def doubt(self) -> str:
        """What must be said beside any promise that rests on the model. It is empty if the model matches."""
        if self.matches:
            return ""
        if self.verdict == CANNOT_CONFIRM:
            return " ".join((f"{CANNOT_CONFIRM}.", *self.limits))
        if self.verdict == CANNOT_TELL:
            far = ((f" at {name}", own.fitted) for name, own in self.by_queue.items() if not own.fitted.is_near_in_all)
            where, part = next(far, ("", self.fitted))
            return f"The log is too small or too uneven to show that the model matches it{where}. {part.totals_text()}"
        missed = f"{DOES_NOT_MATCH}: it misses {'; and '.join(self.misses)}. {self.fitted.totals_text()}"
        return " ".join((missed, *([f"{CANNOT_CONFIRM} either."] if self.limits else []), *self.limits))


def match(
    log: Log,
    station: str | None = None,
    servers: int | None = None,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
    ring: float | None = None,
    wrap_up: float | None = None,
    redial: float | None = None,
) -> tuple[Model, Proof]:
    """Build a one-station model from a log, with its hidden balking, and test it against the log.

    Args:
        log: The log, with the days and the window that are to be modelled.
        station: The station's name, or None for the log's default.
        servers: Their number, or None to take it from the log.
        seed: Fixes the random numbers.
        threads: How many to use, or None for every core.
        progress: Told of each stage, and can cancel.
        ring: The mean time of ringing, in the log's unit, or None to take it from the log.
        wrap_up: The same of wrap-up.
        redial: The chance that someone who is lost tries again, for those whom the log cannot follow.

    Returns:
        The model fitted to all the typical days, which carries the proof's `doubt`, and the proof.
    """
    progress = progress or Progress()
    require_a_share(redial)
    progress.report("Reading the site's days")
    if log.shape == "totals":
        if redial:
            raise QueueLensError("Totals cannot show which calls are redials. Leave that share out.", "redial")
        require_lengths(ring=ring, wrap_up=wrap_up)
        name = log.station(station)
        check = partial(compare, station=name, seed=seed, threads=threads, progress=progress)

        def fit(part: Log) -> TotalsFit:
            progress.report("Fitting the inputs")
            return fit_totals(totals_by_day(part, name), servers, ring, wrap_up, partial(check, log=part))

        return _match_totals(log, name, fit, check)
    site = site_of(log, station, servers, ring=ring, wrap_up=wrap_up)
    station = site.observed.station
    test_days = days_to_hold_out(site.calendar)

    def on_days_held_out(progress: Progress) -> Comparison | None:
        if not test_days:
            return None
        training = site_of(without_days(site.log, test_days), station, servers, ring=ring, wrap_up=wrap_up)
        models = [model for model, _ in _options(training, redial, seed, threads, progress).models]
        trained = nearest_early(models, training.log, station, seed=seed, threads=threads, progress=progress)
        test_log = without_days(site.log, tuple(day for day in site.log.days if day not in test_days))
        progress.report("Testing it on days held out")
        count = len(training.calendar.days)
        return compare(trained, test_log, station, seed=seed, threads=threads, progress=progress, fitted_to=count)

    with meanwhile(on_days_held_out, progress, threads) as tested:
        options = _options(site, redial, seed, threads, progress)
        model, fitted, balked_share, notes = _nearest(site, options, seed, threads, progress)
        replayed = replay(site, model, seed, threads, progress)
        held_out = tested()
    if held_out is None:
        notes.append(NONE_HELD_OUT)
    attendance = attendance_of(site)
    notes += notes_on(site, model, attendance)
    proof = Proof(fitted, held_out, tuple(notes), replayed, attendance, balked_share)
    if not proof.matches:
        proof = replace(proof, notes=(_what_to_try(model), *proof.notes))
    return model.replace(doubt=proof.doubt), proof


def _match_totals(
    log: Log, station: str, fit: Callable[[Log], TotalsFit], check: Callable[..., Comparison]
) -> tuple[Model, Proof]:
    found, calendar, held_out = fit(log), totals_by_day(log, station).calendar, None
    notes = list(found.notes)
    # The days within a week or a month are not in the log, and a model that cannot be checked needs no test.
    test_days = tuple(day for day in days_to_hold_out(calendar) if log.records["length"].max() <= 86400)
    fitted = check(found.model, log)
    if test_days and fitted.verdict != CANNOT_CONFIRM:
        trained = fit(without_days(log, (*test_days, *calendar.set_aside)))
        test_log = without_days(log, tuple(day for day in log.days if day not in test_days))
        held_out = check(trained.model, test_log, fitted_to=len(calendar.days) - len(test_days))
    elif not test_days:
        notes.append(NONE_HELD_OUT)
    proof = Proof(fitted, held_out, tuple(notes), limits=found.limits)
    return found.model.replace(doubt=proof.doubt), proof


def _what_to_try(model: Model) -> Caution:
    """Return the note for a model that does not match its log."""
    advice = "See which checks fail, and try a steady stretch or more days."
    count = model.stations[0].servers
    if isinstance(count, int):
        return Caution(f"The model has {counted(count, 'server')}.", f"If that is wrong, set the servers. {advice}")
    return Caution("", advice)


class _Fit(NamedTuple):
    model: Model
    comparison: Comparison
    balked_share: float
    notes: list[str]


class _Options(NamedTuple):
    """The models that may match a site, each with whether its staff are those on call, and the estimate behind them."""

    models: list[tuple[Model, bool]]
    estimate: Demand | None


def _options(site: Site, redial: float | None, seed: int, threads: int | None, progress: Progress) -> _Options:
    """Return models of the site with its hidden demand.

    A log shows its staff in two ways: those at work, and those who would have answered. Which of them governs the waits
    depends on whether people come back from a break when needed, so both are tried. So is a model without the rushes,
    since staff who respond to a rush take its effect away.
    """
    unseen, estimate = hidden_demand(site, redial, seed, threads, progress)
    # These fits hold the GIL, so they come second, when a study has candidates to simulate beside them.
    progress.report("Fitting the inputs")
    customers, models = customers_of(site, progress), []
    for demand in [unseen, replace(unseen, rushes=None, dispersion=1.0)] if unseen.rushes else [unseen]:
        model = model_with(site, customers, demand, progress)
        model = _with_what_only_the_estimate_knows(model, site, estimate) if estimate else model
        models.append((model, False))
        if on_call := with_staff_on_call(model, site):
            models.append((on_call, True))
    return _Options(models, estimate)


def _nearest(site: Site, options: _Options, seed: int, threads: int | None, progress: Progress) -> _Fit:
    """Return the option whose hourly waits are nearest to those of the days to which it was fitted."""
    progress.report("Simulating the model")
    models = [model for model, _ in options.models]
    place, found = nearest(models, site.log, site.observed.station, seed=seed, threads=threads, progress=progress)
    model, on_call = options.models[place]
    estimate = options.estimate
    share = estimate.balked.value / estimate.arrivals.value if estimate and model.stations[0].balks else 0.0
    notes = list(_on_the_demand(site, model, estimate, share))
    if on_call:
        notes.append("Today's staff include those who step out while it is quiet, as that explains the waits better.")
    return _Fit(model, found, share, notes)


def hidden_demand(
    site: Site, redial: float | None, seed: int, threads: int | None, progress: Progress
) -> tuple[Unseen, Demand | None]:
    """Return what the log hides. Those who have an appointment are taken to keep it, whatever the line."""
    if site.has_appointments:
        return Unseen(), None
    log, servers = site.undrawn or site.log, site.servers and site.servers * site.at_once
    try:
        examination, estimate = estimate_from_log(log, site.observed.station, servers, redial, seed, threads, progress)
    except QueueLensError:
        return Unseen(), None
    return unseen_by(examination, estimate, site.calendar.edges), estimate


def _on_the_demand(site: Site, model: Model, estimate: Demand | None, balked_share: float) -> Iterator[str]:
    if estimate is None:
        yield (
            "With appointments, the model has no balking."
            if site.has_appointments
            else "The log is too small to show balking or redials, so its joins are taken as all the arrivals."
        )
        return
    if balked_share:
        yield f"About {balked_share:.0%} of those who come balk. The model has them, though the log does not."
    if estimate.rushes and not model.sources[0].rushes:
        yield "Some come in rushes, but the model has none, as it is nearer to the log's waits without them."
    yield from model_findings(replace(estimate, rushes=model.sources[0].rushes))
    if balked_share > _MOST_BALKING_IN_A_REPLAY and site.presence:
        yield "Nobody balks in the replay, so its waits may run longer than the log's."


def _with_what_only_the_estimate_knows(model: Model, site: Site, estimate: Demand) -> Model:
    """Balking hides the shape of gaps that are not Poisson, and a log that tracks nobody hides patience."""
    (source,), (station,), found = model.sources, model.stations, estimate.candidate
    if station.balks and source.interarrival and not estimate.poisson:
        source = source.replace(interarrival=found.interarrival.scaled(1, digits=4))
    if site.log.shape != "visits":
        station = station.replace(patience=found.patience)
    return model.replace(sources=(source,), stations=(station,))
