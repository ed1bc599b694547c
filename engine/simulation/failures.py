"""Why a run cannot go on, in the same words from both simulators."""

from collections.abc import Sequence

from engine.errors import QueueLensError
from engine.model import Model
from engine.model.teams import teams_at_work

MOST_PRESENT = 2_000_000
MOST_VISITS = 20_000_000
MOST_SIMPY_VISITS = 2_000_000


def most_at_one_instant(model: Model) -> int:
    """More events than this with no time passing are taken for an endless loop."""
    listed = sum(len(source.times or ()) for source in model.sources)
    breaking = sum(team.positions for team in teams_at_work(model) if team.breakdowns)
    return int(250_000 + 10 * (listed + breaking))


def deadlock(model: Model, stations: Sequence[str], time: float) -> QueueLensError:
    *others, last = (f"'{name}'" for name in stations)
    if not others:
        return QueueLensError(
            f"There is a deadlock at {_when(model, time)}: {last} is full, and all who could serve it are held up by "
            "customers on their way to it. Give it an unlimited waiting room, or a team of its own."
        )
    return QueueLensError(
        f"There is a deadlock at {_when(model, time)}: {', '.join(others)} and {last} block each other "
        "for good. Give the ones that fill up an unlimited waiting room, or break the loop between them."
    )


def overloaded(model: Model, station: str, time: float) -> QueueLensError:
    return QueueLensError(
        f"The model is overloaded: by {_when(model, time)} it holds over {MOST_PRESENT:,} customers, most "
        f"of them at '{station}'. Add servers, send fewer customers or shorten the run."
    )


def time_stands(model: Model, station: str | None, time: float) -> QueueLensError:
    place = f" at '{station}'" if station else ""
    return QueueLensError(
        f"The clock stands still at {_when(model, time)}: events{place} follow each other without end and "
        "take no time. Give the gaps, services, patience or retry delays in that loop a length above 0."
    )


def never_empties() -> QueueLensError:
    return QueueLensError(
        "The model never empties after its arrivals stop. Give its customers a way out, or turn drain off."
    )


def too_many_visits() -> QueueLensError:
    return QueueLensError(
        f"The log would be over the limit of {MOST_VISITS:,} rows. Use fewer replications or a shorter run."
    )


def too_long_for_simpy() -> QueueLensError:
    return QueueLensError(
        f"One day has over {MOST_SIMPY_VISITS:,} visits, the limit of the SimPy engine. Use the fast engine, "
        "or a shorter run."
    )


def _when(model: Model, time: float) -> str:
    return f"time {time:.8g} {model.time_unit}"
