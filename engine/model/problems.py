"""What keeps a network from running, or makes its results suspect."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass, replace

from engine.cautions import Caution, advice_of, finding_of
from engine.errors import QueueLensError, choices
from engine.model.flows import classes_reaching, stations_with_no_way_out
from engine.model.network import Model, Source, Station, Team, area_under, for_class
from engine.model.teams import stations_of
from engine.model.weekdays import FULL_NAMES, WEEKDAYS

MOST_STATIONS = 1_000
MOST_TEAMS = 1_000
MOST_CLASSES = 50
MOST_SERVERS = 100_000
MOST_ARRIVALS = 1e9
_SLACK = 1e-9
_MOST_RUSHES = 1_000_000
_MOST_FACTOR = 100
_MOST_AT_ONCE = 100
# Three shares of 0.333 will do.
_SHARES_SLACK = 0.0011


@dataclass(frozen=True)
class Problem:
    """`node` is a source's, station's or team's name, or None for the whole model. A fatal problem prevents a run."""

    node: str | None
    field: str
    message: str
    fatal: bool = True
    of_a_team: bool = False

    def __str__(self) -> str:
        return f"'{self.node}': {self.message}" if self.node else self.message


def find_problems(model: Model) -> tuple[Problem, ...]:
    """Every problem of the model, the fatal ones first."""
    found = list(_of_model(model))
    if any(len(parts) > most for _, parts, most in _limited_parts(model)):
        return tuple(found)
    for source in model.sources:
        found += _of_source(model, source)
        found += _of_class_mix(model, source)
        found += _of_booking(model, source)
    for team in model.teams:
        found += (replace(problem, of_a_team=True) for problem in (*_of_team(model, team), *_of_servers(model, team)))
    for station in model.stations:
        found += _of_servers(model, station)
        found += _of_sharing(model, station)
        found += _of_times(model, station)
        found += _of_head_start(model, station)
        found += _of_routing(model, station)
    found += _of_the_week(model)
    found += _of_flow(model)
    return tuple(sorted(dict.fromkeys(found), key=lambda problem: not problem.fatal))


def require_runnable(model: Model) -> tuple[str, ...]:
    """Raise the first fatal problem; otherwise return the others as warnings."""
    problems = find_problems(model)
    if problems and problems[0].fatal:
        raise QueueLensError(str(problems[0]), problems[0].field)
    return tuple(map(_as_warning, problems))


def _as_warning(problem: Problem) -> Caution:
    """The same text as `str(problem)`, with its advice still apart."""
    without_advice = replace(problem, message=finding_of(problem.message))
    return Caution(str(without_advice), advice_of(problem.message))


def _limited_parts(model: Model) -> tuple[tuple[str, Sized, int], ...]:
    """Return each kind of part by its key, with the parts and the most that there may be."""
    return (
        ("sources", model.sources, MOST_STATIONS),
        ("stations", model.stations, MOST_STATIONS),
        ("classes", model.class_names, MOST_CLASSES),
        ("teams", model.teams, MOST_TEAMS),
    )


def _of_model(model: Model) -> Iterator[Problem]:
    for key, parts, most in _limited_parts(model):
        if not parts and key != "teams":
            yield Problem(None, key, f"The model has no {key}. Add one.")
        if len(parts) > most:
            yield Problem(None, key, f"The model is over the limit of {most:,} {key}. Merge some.")
    for nodes in (model.sources, model.stations):
        for name in _repeated(node.name for node in nodes):
            yield Problem(name, "name", "This name is used twice. Rename one of the two.")
    for name in _repeated(model.class_names):
        yield Problem(None, "classes", f"The class '{name}' is listed twice. Rename one of the two.")
    if model.day_factor_cv and not 0.0001 <= model.day_factor_cv <= 3:
        yield Problem(None, "day_factor_cv", "The day factor's CV is out of range. Give 0, or 0.0001 to 3.")
    if model.run.length <= 0:
        yield Problem(None, "length", "The run has no length. Give a length above 0.")
    elif model.run.warm_up >= model.run.length:
        yield Problem(None, "warm_up", "The warm-up takes the whole run. Make it shorter than the length.")


def _of_source(model: Model, source: Source) -> Iterator[Problem]:
    name = source.name
    if not source.to:
        yield Problem(name, "to", "Its customers go nowhere. Connect it to a station.")
    yield from _unknown_stations(model, name, "to", source.to)
    yield from _unknown_classes(model, name, "class", source.class_shares or ())
    if abs((total := sum(model.shares(source).values())) - 1) > _SHARES_SLACK:
        yield Problem(name, "class", f"The shares of its classes add up to {total:g}. Make them add up to 1.")
    if len(model.classes) > 1 and not source.class_shares:
        caution = Caution(f"It names no class, so all its customers are '{model.class_names[0]}'.", "Choose a class.")
        yield Problem(name, "class", caution, fatal=False)
    if sum(way is not None for way in (source.interarrival, source.rates, source.times)) != 1:
        yield Problem(name, "interarrival", "Give exactly one of interarrival, rates and times.")
    elif source.interarrival and source.interarrival.mean == 0:
        yield Problem(name, "interarrival", "Its gaps are all 0, so time never passes. Give a longer gap.")
    elif source.batch and math.isinf(source.batch.mean):
        yield Problem(name, "batch", "A group cannot be endless. Take inf out of the batch.")
    elif source.replace(batch=None).mean_arrivals(model.run.length) > MOST_ARRIVALS:
        message = f"It sends over the limit of {MOST_ARRIVALS:,.0f} arrivals in one run. Shorten the run."
        yield Problem(name, "interarrival", message)
    if source.day_factor_cv and source.times is not None:
        yield Problem(name, "day_factor_cv", "Listed times have no rate to scale. Remove the day factor.")
    if source.day_factor_cv and not 0.0001 <= source.day_factor_cv <= 3:
        yield Problem(name, "day_factor_cv", "The day factor's CV is out of range. Give 0, or 0.0001 to 3.")
    if (rushes := source.rushes) is None:
        return
    if source.times is not None:
        yield Problem(name, "rushes", "Listed times have no rate to raise. Remove the rushes.")
    elif rushes.share > 1:
        yield Problem(name, "rushes", "The share who come in rushes is above 1. Give 0 to 1.")
    elif min(rushes.length, rushes.every) <= (model.run.length + model.run.lead_in + rushes.length) / _MOST_RUSHES:
        message = f"Rushes are too short or too frequent. Give times above 1/{_MOST_RUSHES:,} of the run."
        yield Problem(name, "rushes", message)


def _of_booking(model: Model, source: Source) -> Iterator[Problem]:
    if (booking := source.booking) is None:
        return
    if source.times is None:
        yield Problem(source.name, "booking", "Appointments need their times. Give its arrivals as listed times.")
    if max(booking.no_show, booking.late_share) > 1:
        yield Problem(source.name, "booking", "A share of no-shows or latecomers is above 1. Give 0 to 1.")
    if any(time and math.isinf(time.mean) for time in (booking.early, booking.late)):
        yield Problem(source.name, "booking", "Nobody is endlessly early or late. Take inf out, and give no-shows.")
    if booking.weekdays and model.run.week is None:
        message = "Its appointments are on some weekdays, but the model has no week. Give the run its opening hours."
        yield Problem(source.name, "booking", message)


def _of_team(model: Model, team: Team) -> Iterator[Problem]:
    own = [station.name for station in model.stations if not station.teams]
    if [*(other.name for other in model.teams), *own].count(team.name) > 1:
        message = "Another team, or a station with servers of its own, has this name. Rename one of the two."
        yield Problem(team.name, "name", message)
    served = stations_of(model, team.name)
    if not any(station.teams for station in served):
        yield Problem(team.name, "name", Caution("It serves no station.", "Connect it to one."), fatal=False)
    for key in ("breakdowns", "staff_variation"):
        givers = [station for station in served if getattr(station, key)]
        if any(getattr(station, key) != (getattr(team, key) or getattr(givers[0], key)) for station in givers):
            what = key.replace("_", " ")
            yield Problem(team.name, key, f"It and its stations disagree on its {what}. Give that on the team alone.")
        elif givers and math.isinf(team.most_servers):
            yield Problem(team.name, "servers", f"'{givers[0].name}' needs a number of servers. Give one, and not inf.")


def _of_sharing(model: Model, station: Station) -> Iterator[Problem]:
    name, known = station.name, [team.name for team in model.teams]
    for team in (team for team in station.teams if team not in known):
        cure = choices(team, known) if known else "Add it to the model's teams."
        yield Problem(name, "teams", f"It names '{team}', which is not a team. {cure}")
    for team in _repeated(station.teams):
        yield Problem(name, "teams", f"It lists the team '{team}' twice. Remove one.")
    for team, factor in (station.service_by_team or {}).items():
        if team not in station.teams:
            yield Problem(
                name, "service_by_team", f"'{team}' has a factor here, but is not among its teams. Remove it."
            )
        if not 0 < factor <= _MOST_FACTOR:
            yield Problem(
                name, "service_by_team", f"A factor is out of range. Give one above 0 and up to {_MOST_FACTOR}."
            )
    if station.preempt and station.discipline != "priority":
        yield Problem(name, "preempt", "Pre-emption goes by priority. Set the discipline to priority.")
    if not station.teams:
        return
    if station.servers != 1 or station.servers_by_weekday or station.at_once != 1:
        yield Problem(name, "teams", "It has teams, so its servers and how many they hold belong to those. Move them.")
    teams = [team for team in model.teams if team.name in station.teams]
    if teams and not any(team.most_servers for team in teams):
        yield Problem(name, "teams", "None of its teams ever has a server. Give one of them at least one.")


def _of_servers(model: Model, station: Station | Team) -> Iterator[Problem]:
    name, most = station.name, station.most_servers
    if not 1 <= station.at_once <= _MOST_AT_ONCE:
        yield Problem(name, "at_once", f"A server cannot hold {station.at_once:,} at once. Give 1 to {_MOST_AT_ONCE}.")
    if math.isinf(most) and not all(map(math.isinf, station.counts)):
        message = "Its servers are unlimited on some weekdays only. Give a number for every day."
        yield Problem(name, "servers_by_weekday", message)
    if station.servers_by_weekday and model.run.week is None:
        message = "It differs by weekday, but the model has no week. Give the run its opening hours."
        yield Problem(name, "servers_by_weekday", message)
    if most == 0 and isinstance(station, Station):
        yield Problem(name, "servers", "It never has a server. Give it at least one.")
    if MOST_SERVERS < most * station.at_once < math.inf:
        yield Problem(name, "servers", f"It is over the limit of {MOST_SERVERS:,} servers. Use inf.")
    givers = [station, *(stations_of(model, name) if isinstance(station, Team) else ())]
    if (varies := next(filter(None, (giver.staff_variation for giver in givers)), None)) is None:
        if any(count % 1 for count in station.counts if count < math.inf):
            yield Problem(name, "servers", "A count is not a whole number. Round it, or let the staff at work vary.")
    elif math.isinf(most):
        yield Problem(name, "staff_variation", "Unlimited servers cannot vary. Give a number of servers.")
    elif max(varies.day_cv, varies.row_cv, varies.follows_demand / 2) > 1 or any(
        0 < cv < 0.0001 for cv in (varies.day_cv, varies.row_cv)
    ):
        message = "The staff's variation is out of range. Give CVs of 0 or 0.0001 to 1, and a power of at most 2."
        yield Problem(name, "staff_variation", message)
    if station.breakdowns and math.isinf(most):
        yield Problem(name, "breakdowns", "Unlimited servers cannot break down. Give a number of servers.")
    if station.breakdowns and station.breakdowns.up.mean == 0:
        yield Problem(name, "breakdowns", "Its servers are never up. Give an up time above 0.")
    if station.breakdowns and math.isinf(station.breakdowns.repair.mean):
        yield Problem(name, "breakdowns", "A repair must end. Take inf out of the repair time.")


def _of_times(model: Model, station: Station) -> Iterator[Problem]:
    name = station.name
    for key in ("service", "patience", "balk_threshold", "balk_wait", "wrap_up"):
        if isinstance(value := getattr(station, key), Mapping):
            yield from _unknown_classes(model, name, key, value)
    services = (for_class(station.service, kind) for kind in model.class_names)
    if any(service and math.isinf(service.mean) for service in services):
        yield Problem(name, "service", "A service must end. Take inf out of the service time.")
    if station.ring and math.isinf(station.ring.mean):
        yield Problem(name, "ring", "Ringing must end. Take inf out of it.")
    wrap_ups = (for_class(station.wrap_up, kind) for kind in model.class_names)
    if any(wrap_up and math.isinf(wrap_up.mean) for wrap_up in wrap_ups):
        yield Problem(name, "wrap_up", "Wrapping up must end. Take inf out of it.")
    for key in ("service_by_time", "wrap_up_by_queue"):
        if any(not 0 < factor <= _MOST_FACTOR for _, factor in getattr(station, key) or ()):
            yield Problem(name, key, f"A factor is out of range. Give one above 0 and up to {_MOST_FACTOR}.")
    if station.retry and station.retry.probability > 1:
        yield Problem(name, "retry", "The probability of a retry is above 1. Give 0 to 1.")


def _of_class_mix(model: Model, source: Source) -> Iterator[Problem]:
    sent = [kind for kind, share in model.shares(source).items() if share]
    for time, shares in source.class_by_time or ():
        for kind in (kind for kind, share in shares.items() if share and kind not in sent):
            message = f"From {time:g} it sends '{kind}', which is not among its classes. Give that class a share there."
            yield Problem(source.name, "class_by_time", message)
        if abs((total := sum(shares.values())) - 1) > _SHARES_SLACK:
            message = f"From {time:g} the shares of its classes add up to {total:g}. Make them add up to 1."
            yield Problem(source.name, "class_by_time", message)


def _of_head_start(model: Model, station: Station) -> Iterator[Problem]:
    yield from _unknown_classes(model, station.name, "head_start", station.head_start or ())
    if station.head_start and station.discipline in ("lifo", "random"):
        message = "A head start needs a line that is served in order. Set the discipline to fifo or priority."
        yield Problem(station.name, "head_start", message)


def _of_the_week(model: Model) -> Iterator[Problem]:
    run = model.run
    own = [(source.name, "rates_by_weekday") for source in model.sources if source.rates_by_weekday]
    for name, key in own if run.week is None else ():
        yield Problem(name, key, "It differs by weekday, but the model has no week. Give the run its opening hours.")
    for day, (_, closes) in (run.week or {}).items():
        if closes > run.length * (1 + _SLACK):
            yield Problem(None, "week", f"{FULL_NAMES[day]} closes after the run ends. Lengthen the run.")
        elif closes <= run.warm_up:
            yield Problem(None, "week", f"{FULL_NAMES[day]} closes before the warm-up ends. Shorten the warm-up.")
    if run.weekday and run.weekday not in (run.week or ()):
        yield Problem(None, "weekday", f"The model is not open on {FULL_NAMES[run.weekday]}. Choose another weekday.")
    if run.lead_in > run.length:
        yield Problem(None, "lead_in", "The lead-in is longer than the day. Shorten it.")
    for source in (source for source in model.sources if source.rates_by_weekday):
        if source.rates is None:
            message = "Rates by weekday need rates for the other days. Give its arrivals as rates."
            yield Problem(source.name, "rates_by_weekday", message)
        elif max(area_under(source.rates_on(day), 0, run.length) for day in WEEKDAYS) > MOST_ARRIVALS:
            message = f"It sends over the limit of {MOST_ARRIVALS:,.0f} arrivals in one run. Shorten the run."
            yield Problem(source.name, "rates_by_weekday", message)


def _of_routing(model: Model, station: Station) -> Iterator[Problem]:
    name = station.name
    for route in station.routing:
        if not route.to:
            yield Problem(name, "routing", "A route leads nowhere. Give it a station, or remove it.")
        yield from _unknown_stations(model, name, "routing", route.to)
        yield from _unknown_classes(model, name, "routing", filter(None, [route.customer_class]))
    by_class = any(route.customer_class for route in station.routing)
    for kind in model.class_names:
        if (total := sum(route.probability for route in station.routes_for(kind))) > 1 + _SLACK:
            whose = f" for '{kind}'" if by_class else ""
            message = f"Its routing probabilities{whose} add up to {total:.10g}. Lower them to 1 or less."
            yield Problem(name, "routing", message)


def _of_flow(model: Model) -> Iterator[Problem]:
    reaching = classes_reaching(model)
    for station in model.stations:
        if not reaching[station.name]:
            message = Caution("Nobody reaches this station.", "Connect a source or a station to it.")
            yield Problem(station.name, "name", message, fatal=False)
        for kind in model.class_names:
            if kind in reaching[station.name] and for_class(station.service, kind) is None:
                whose = f"The class '{kind}' comes here but has" if kind else "It has"
                yield Problem(station.name, "service", f"{whose} no service time. Give one.")
    for name in stations_with_no_way_out(model, reaching):
        message = Caution("There is no way out from here.", "Lower a routing probability so that some customers leave.")
        yield Problem(name, "routing", message, fatal=False)


def _unknown_stations(model: Model, node: str, key: str, names: Iterable[str]) -> Iterator[Problem]:
    known = [station.name for station in model.stations]
    for name in names:
        if name not in known:
            yield Problem(node, key, f"It leads to '{name}', which is not a station. {choices(name, known)}")


def _unknown_classes(model: Model, node: str, key: str, names: Iterable[str]) -> Iterator[Problem]:
    for name in names:
        if name not in model.class_names:
            cure = choices(name, model.class_names) if model.classes else "Add it to the model's classes."
            yield Problem(node, key, f"Its {key} names '{name}', which is not a class. {cure}")


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]
