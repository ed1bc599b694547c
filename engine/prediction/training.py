"""What cross-training some of a team would gain: in service with today's hours, or in hours at today's service."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from engine.errors import QueueLensError, choices
from engine.estimate import Estimate
from engine.model import Model, Team
from engine.model.network import Schedule
from engine.model.problems import require_runnable
from engine.model.teams import teams_at_work
from engine.model.units import convert
from engine.model.week import days_of
from engine.model.weekdays import WEEKDAYS
from engine.prediction.averaging import average_day
from engine.prediction.outcomes import T_95
from engine.prediction.plan_days import common_grid, kinds_of_day, with_team
from engine.prediction.targets import Goal, Target, parse_target
from engine.prediction.team_trials import TeamEvaluator, skills_of
from engine.prediction.trials import Trial
from engine.progress import Progress

__all__ = ["Training", "cross_trained", "worth_of_training"]

# Today's service is looked for among these multiples of the staff.
_SCALES = (1.15, 1.04, 1.0, 0.96, 0.9, 0.8, 0.6)
# Each staffing is simulated for about this many visits, within these bounds on the days of each kind.
_VISITS, _FEWEST_DAYS, _MOST_DAYS = 1_500_000, 24, 4_000


@dataclass(frozen=True)
class Training:
    """Hours are those of a week, or of a day if the model has no week.

    Attributes:
        target: What is measured.
        service: Its value today and after the training, over all the queues.
        by_queue: The same at each.
        hours: The server-hours, which the training does not change.
        hours_saved: How many fewer would give today's service, if all teams shrank alike. NaN if that is out of range.
    """

    target: Target
    time_unit: str
    has_week: bool
    service: tuple[Estimate, Estimate]
    by_queue: Mapping[str, tuple[Estimate, Estimate]]
    hours: float
    hours_saved: float
    warnings: tuple[str, ...]


def cross_trained(model: Model, people: int, team: str, station: str | None = None) -> Model:
    """Return the model in which that many of those at work in a team also serve a station, or with None all."""
    require_runnable(model)
    skills = skills_of(model)
    if team not in skills:
        raise QueueLensError(f"The model has no team '{team}'. {choices(team, skills)}", "team")
    learnt = [
        own.name
        for own in (model.stations if station is None else [model.station(station)])
        if own.name not in skills[team]
    ]
    if not learnt:
        raise QueueLensError(f"'{team}' serves that already. Choose another team or queue.", "station")
    teams = {own.name: own for own in teams_at_work(model)}
    if any(np.isinf(own.most_servers) for own in teams.values()):
        raise QueueLensError("Unlimited servers leave nothing to save. Give every station a number of servers.")
    if not 1 <= people <= np.ceil(teams[team].most_servers):
        message = f"'{team}' has at most {teams[team].most_servers:g} at work. Give a number from 1 to that."
        raise QueueLensError(message, "people")
    wanted = {*skills[team], *learnt}
    origin = teams[team]
    name = next((own for own, stations in skills.items() if set(stations) == wanted), f"{team}, cross-trained")
    joined = teams.get(name, origin.replace(name=name, servers=0, servers_by_weekday=None))
    teams[name] = _combined(joined, origin, lambda own, theirs: own + min(theirs, people))
    teams[team] = _combined(origin, origin, lambda own, _: max(own - people, 0))
    if origin.staff_variation and not joined.staff_variation:
        teams[name] = teams[name].replace(staff_variation=origin.staff_variation)
    stations = []
    for own in model.stations:
        names = dict.fromkeys([*own.team_names, name] if own.name in wanted else own.team_names)
        paces = dict(own.service_by_team or {})
        if team in paces and name not in skills:  # A new team works at the pace of the one that it came from.
            paces = {name: paces[team], **paces}
        plain = {"servers": 1, "at_once": 1, **dict.fromkeys(("servers_by_weekday", "staff_variation", "breakdowns"))}
        stations.append(own.replace(**plain, teams=list(names), service_by_team=paces or None))
    in_order = dict.fromkeys([*(own.name for own in model.teams), *teams])
    return model.replace(teams=[teams[own].replace() for own in in_order if own in teams], stations=stations)


def worth_of_training(
    model: Model,
    trained: Model,
    target: str,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Training:
    """Compare a model with the same after `cross_trained`, by the first part of a target such as '80% within 20s'."""
    progress = progress or Progress()
    goal = Goal(parse_target(target, model.time_unit)[:1])
    grid = common_grid(model, None)
    kinds = kinds_of_day(model, (), grid)
    days = {
        kind: int(np.clip(_VISITS / len(kinds) / max(kind.arrivals, 1), _FEWEST_DAYS, _MOST_DAYS)) for kind in kinds
    }
    evaluator = TeamEvaluator(model, "", goal, days, threads, progress)

    def trial(own: Model) -> Trial:
        return average_day(evaluator.week(own, seed, 1.0), evaluator.weekdays)

    today = trial(model)
    (aim,) = goal.targets
    points = []  # For each scale: the service, signed so that more is better, and the hours saved.
    for done, scale in enumerate(_SCALES):
        progress.report("levels of staff", done, len(_SCALES))
        scaled = _scaled(trained, scale, grid)
        points.append((aim.sign * trial(scaled).values[0, -1], _hours(model) - _hours(scaled)))
        if scale <= 1 and points[-1][0] < aim.sign * today.values[0, -1]:
            break
    results, saved = np.transpose(points[::-1])
    after = trial(trained)
    return Training(
        target=aim,
        time_unit=model.time_unit,
        has_week=len(days_of(model)) > 1,
        service=(_result(today), _result(after)),
        by_queue={name: (_result(own), _result(after.queues[name])) for name, own in today.queues.items()},
        hours=_hours(model),
        hours_saved=float(
            np.interp(aim.sign * today.values[0, -1], np.maximum.accumulate(results), saved, np.nan, np.nan)
        ),
        warnings=(model.doubt,) if model.doubt else (),
    )


def _result(trial: Trial) -> Estimate:
    """Return the first target's result over the whole day."""
    value = float(trial.values[0, -1])
    half = T_95 * float(trial.errors[0, -1])
    return Estimate(value, max(value - half, 0), value + half)


def _hours(model: Model) -> float:
    return convert(sum(day.server_time(name) for day in days_of(model) for name in day.servers), model.time_unit, "h")


def _counts_at(rows: Schedule, times: np.ndarray) -> np.ndarray:
    starts, counts = np.transpose(rows)
    return counts[np.searchsorted(starts, times, "right") - 1]


def _combined(team: Team, other: Team, count: Callable[[float, float], float]) -> Team:
    """Return the team with a new count at every time, from its own and the other's."""

    def rows(weekday: str | None) -> list[tuple[float, float]]:
        schedules = team.schedule_on(weekday), other.schedule_on(weekday)
        times = np.unique([time for own in schedules for time, _ in own])
        pairs = zip(times.tolist(), *(_counts_at(own, times).tolist() for own in schedules), strict=True)
        return [(time, round(count(own, theirs), 6)) for time, own, theirs in pairs]

    days = [
        day for day in WEEKDAYS if day in (team.servers_by_weekday or ()) or day in (other.servers_by_weekday or ())
    ]
    return team.replace(servers=rows(None), servers_by_weekday={day: rows(day) for day in days} or None)


def _scaled(model: Model, scale: float, grid: np.ndarray) -> Model:
    """Whole counts stay whole, and their rounding carries over from one interval to the next."""

    def rows(team: Team, weekday: str | None) -> list[tuple[float, float]]:
        schedule = team.schedule_on(weekday)
        times = np.union1d([time for time, _ in schedule], () if team.staff_variation else grid[grid > 0])
        usual = _counts_at(schedule, times)
        counts = usual * scale if team.staff_variation else np.diff(np.round(np.cumsum(usual * scale)), prepend=0)
        return list(zip(times.tolist(), np.maximum(counts, np.minimum(usual, 1)).round(4).tolist(), strict=True))

    for team in teams_at_work(model) if scale != 1 else ():
        by_weekday = {day: rows(team, day) for day in team.servers_by_weekday or ()}
        model = with_team(model, team.name, servers=rows(team, None), servers_by_weekday=by_weekday or None)
    return model
