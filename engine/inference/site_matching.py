"""A model of every queue in a log, with its teams and routes, and the match tested at each queue."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from engine.cautions import Caution, advice_of, finding_of
from engine.errors import counted
from engine.fitting import Comparison, compare
from engine.fitting.appointments import notes_on_bookings
from engine.fitting.attendance import attendance_of_teams
from engine.fitting.holding_out import NONE_HELD_OUT, days_to_hold_out
from engine.fitting.network import Network, has_several_queues, network_model, network_of, queue_model
from engine.fitting.proof import nearest
from engine.fitting.replay import replay_of_every_queue
from engine.fitting.site import without_days
from engine.fitting.site_notes import on_time_between_calls
from engine.fitting.station import Unseen
from engine.inference.matching import Proof, hidden_demand, match
from engine.inference.study import require_a_share
from engine.logs import Log
from engine.model import Model
from engine.model.units import format_length
from engine.progress import Progress

__all__ = ["check_site", "match_site"]

_WHAT_TO_TRY = "Check the teams, and see which queue misses. A steady stretch or more days may match."


class _Fit(NamedTuple):
    """`balked` has the number who balked at each queue, and `comparison` is of the whole site."""

    model: Model
    comparison: Comparison
    balked: dict[str, float]


def match_site(
    log: Log,
    teams: Mapping[str, str] | None = None,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
    ring: float | None = None,
    wrap_up: float | None = None,
    redial: float | None = None,
) -> tuple[Model, Proof]:
    """Do what `match` does, for all the stations of a log of visits together.

    `teams` has the team of any servers whom the grouping by their queues should not place. The other arguments are
    those of `match`. The proof is of all the visits together, and has each station's own in `by_queue`.
    """
    progress = progress or Progress()
    running: dict[str, Any] = {"seed": seed, "threads": threads, "progress": progress}
    if not has_several_queues(log):
        return match(log, ring=ring, wrap_up=wrap_up, redial=redial, **running)
    require_a_share(redial)
    progress.report("Reading the site's days")
    network = network_of(log, teams, ring, wrap_up)
    model, proof = _on_all_days(network, redial, running)
    log, test_days = network.log, days_to_hold_out(network.whole.calendar)
    del network  # It has several timelines for each queue, and a second is about to be made.
    training = without_days(log, test_days)
    if test_days and set(training.stations) == set(log.stations):
        present = set(training.records["server"][training.records["outcome"] == "served"])
        placed = {server: team for server, team in proof.members.items() if server in present}
        trained = _fitted(network_of(training, placed, ring, wrap_up), redial, running).model
        test_log = without_days(log, tuple(day for day in log.days if day not in test_days))
        progress.report("Testing it on days held out")
        held_out = _comparisons(trained, test_log, fitted_to=len(training.days), **running)
        by_queue = {
            name: replace(own, held_out=held_out[name].as_one_of(len(log.stations)))
            for name, own in proof.by_queue.items()
        }
        proof = replace(proof, held_out=held_out[None], by_queue=by_queue)
    else:
        proof = replace(proof, notes=(*proof.notes, NONE_HELD_OUT))
    if not proof.matches:
        proof = replace(proof, notes=(Caution("", _WHAT_TO_TRY), *proof.notes))
    return model.replace(doubt=proof.doubt), proof


def _on_all_days(network: Network, redial: float | None, running: dict[str, Any]) -> tuple[Model, Proof]:
    """Return the model of all the typical days, and its proof but for the days held out."""
    model, fitted, balked = _fitted(network, redial, running)
    log, notes = network.log, tuple(_notes_on(network, model, balked))
    replays = replay_of_every_queue(network, model, **running)
    # Those who balk at one queue shorten the wait at all who share with it.
    share = max(count / (count + len(log.at(name))) for name, count in balked.items())
    by_queue = {
        name: Proof(compare(model, log, name, **running), None, (), replays[name], balked_share=share)
        for name in log.stations
    }
    attendance, members = attendance_of_teams(network.teams.values()), network.sharing.grouping.members
    return model, Proof(fitted, None, notes, replays[None], attendance, share, (), by_queue, members)


def check_site(model: Model, log: Log, **running: Any) -> Proof:
    """Set a model that has all of the log's stations beside it. `running` are the keywords of `compare`."""
    found = _comparisons(model, log, **running)
    return Proof(found[None], None, (), by_queue={name: Proof(found[name], None, ()) for name in log.stations})


def _comparisons(model: Model, log: Log, **running: Any) -> dict[str | None, Comparison]:
    each = partial(compare, model, log, **running)
    return {None: each(every_station=True), **{name: each(station=name) for name in log.stations}}


def _fitted(network: Network, redial: float | None, running: dict[str, Any]) -> _Fit:
    """As for one station, the staff at work and those on call are both tried, and the nearer is kept."""
    progress, queues, balked = running["progress"], {}, {}
    for name, site in network.queues.items():
        unseen, estimate = Unseen(), None
        if network.is_entered_from_outside(name):
            unseen, estimate = hidden_demand(site, redial, **running)
        progress.report(f"Fitting the inputs of {name}")
        queues[name] = queue_model(network, name, progress, unseen)
        balked[name] = estimate.balked.value if estimate and queues[name][0].stations[0].balks else 0.0
    progress.report("Simulating the model")
    at_work, on_call = (network_model(network, queues, own) for own in (False, True))
    models = [at_work] if on_call == at_work else [at_work, on_call]
    place, comparison = nearest(models, network.log, every_station=True, **running)
    return _Fit(models[place], comparison, balked)


def _notes_on(network: Network, model: Model, balked: Mapping[str, float]) -> Iterator[str]:
    grouping, unit = network.sharing.grouping, model.time_unit
    for team in model.teams:
        size = list(grouping.members.values()).count(team.name)
        has = f", of {counted(size, 'name')} in the log," if size else ""
        holds = f" Each holds up to {team.at_once} at once." if team.at_once > 1 else ""
        yield f"The team '{team.name}'{has} serves {', '.join(grouping.stations[team.name])}.{holds}"
    if grouping.is_guessed:
        taken = "one team serves every queue" if len(grouping.stations) == 1 else "each station has servers of its own"
        yield Caution(
            f"The log does not name its servers. From its waits, the model takes it that {taken}.",
            "If that is wrong, export the servers' names too, or join the teams on the Model page.",
        )
    for station in model.stations:
        if count := balked[station.name]:
            share = count / (count + len(network.log.at(station.name)))
            yield f"About {share:.0%} of those who come to {station.name} balk. Only the model has them."
        if station.overflow_after:
            yield f"At {station.name}, other teams help after a wait of {format_length(station.overflow_after, unit)}."
        if station.waiting_room is not None:
            yield f"{station.name} blocks others, so its room is the most seen waiting: {station.waiting_room}."
    for name, site in network.staff.items():
        if site.handover and site.presence:
            for note in on_time_between_calls(site.handover, site.presence.calls.mean_service, unit):
                if "hurry" not in note:  # A shared station's model leaves that out.
                    yield Caution(f"{name}: {finding_of(note)}", advice_of(note))
    yield from notes_on_bookings(model)
    yield from network.whole.calendar.notes
