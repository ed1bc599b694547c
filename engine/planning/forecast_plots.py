"""A forecast's figures: the days after the history, and one date by interval."""

import datetime

import numpy as np

from engine.figures import Figure, Layer, Scale
from engine.model.weekdays import FULL_NAMES, WEEKDAYS
from engine.planning.forecast_wording import date_text
from engine.planning.outlooks import Counts, Forecast, Outlook

__all__ = ["busiest_date", "daily_figure", "date_figure", "handle_figure"]

_CLOCK = Scale("Time of day", clock="s")


def busiest_date(found: Forecast) -> int:
    return int(np.nanargmax(found.whole.arrivals.by_date[0]))


def daily_figure(found: Forecast, outlook: Outlook) -> Figure:
    logged, past = outlook.arrivals, len(outlook.arrivals.past)
    dates = [found.dates[0] + datetime.timedelta(day) for day in range(-past, len(found.dates))]
    layers = [Layer("bars", "In the log", np.arange(past), logged.past, 2)]
    for colour, (name, own) in enumerate(_series(outlook)):
        places = past + np.arange(len(found.dates)) + 0.3 * colour
        layers.append(Layer("points", name, places, own.by_date[0], colour, (own.by_date[1], own.by_date[2])))
    return Figure(
        "By date, with 95% intervals", Scale("", names=list(map(date_text, dates))), Scale("Arrivals a day"), layers
    )


def date_figure(found: Forecast, outlook: Outlook, day: int) -> Figure:
    (_, first), *_ = series = _series(outlook)
    low, high = first.by_interval[1:, day]
    layers = [Layer("band", "95% interval", found.edges, interval=(low, high))]
    layers += [Layer("steps", name, found.edges, own.by_interval[0, day], n) for n, (name, own) in enumerate(series)]
    return Figure(
        _long_date(found.dates[day]), _CLOCK, Scale("Arrivals in the interval"), layers, _open_hours(found, day)
    )


def handle_figure(found: Forecast, outlook: Outlook, day: int) -> Figure | None:
    if outlook.handle_time is None:
        return None
    means, low, high = outlook.handle_time[:, day]
    layers = [
        Layer("band", "95% interval", found.edges, interval=(low, high)),
        Layer("steps", "Mean", found.edges, means),
    ]
    scale = Scale("Handle time", length=found.time_unit)
    return Figure(f"Handle time on {_long_date(found.dates[day])}", _CLOCK, scale, layers, _open_hours(found, day))


def _series(outlook: Outlook) -> list[tuple[str, Counts]]:
    if outlook.first_attempts:
        return [("First attempts", outlook.first_attempts), ("As the log would show", outlook.arrivals)]
    return [("Forecast", outlook.arrivals)]


def _long_date(date: datetime.date) -> str:
    return f"{FULL_NAMES[WEEKDAYS[date.weekday()]]} {date_text(date)}"


def _open_hours(found: Forecast, day: int) -> dict[str, tuple[float, float]]:
    places = np.flatnonzero(found.is_open[day])
    return {"x": (found.edges[places[0]], found.edges[places[-1] + 1])} if len(places) else {}
