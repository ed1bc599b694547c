"""What a model from a log found and assumed, in sentences."""

from collections.abc import Iterator

from engine.cautions import Caution
from engine.fitting.appointments import notes_on_bookings
from engine.fitting.attendance import Attendance
from engine.fitting.handover import Handover, Length
from engine.fitting.site import Site
from engine.model import Model
from engine.model.units import format_length, format_number
from engine.model.week import days_of
from engine.model.weekdays import alike, weekdays_text

_SOURCES = {
    "typed": "as given",
    "column": "from the log's own column",
    "waits": "from the waits of those who found a server free",
    "gaps": "from each server's gaps while someone waited",
    "history": "from how soon starts follow ends, as the log does not name its servers",
}
# Where a wrap-up of this share of a service cannot be ruled out, a plan could be a server short.
_WRAP_UP_THAT_MATTERS = 0.05
_TYPE_IT = "If the site knows its wrap-up time, give it (--wrap-up)."


def notes_on(site: Site, model: Model, attendance: Attendance | None) -> Iterator[str]:
    yield from _on_the_week(site, model)
    yield from site.calendar.notes
    if site.handover and site.presence:
        yield from on_time_between_calls(site.handover, site.presence.calls.mean_service, model.time_unit)
    station = model.stations[0]
    if attendance and attendance.shrinkage >= 0.005:
        yield Caution(
            attendance.summary,
            "For the shrinkage, add leave and training to the time away.",
        )
    if station.at_once > 1:
        yield f"Each server holds up to {station.at_once} customers at once, as in chat. Plans count people."
    yield from notes_on_bookings(model)
    if station.service_by_time:
        factors = [factor for _, factor in station.service_by_time]
        yield f"Service varies by hour, from {min(factors):.0%} to {max(factors):.0%} of its mean."
    if model.sources[0].class_by_time:
        yield "The mix of classes varies by hour."
    if site.classes_drawn:
        yield "The log gives a class only to those who waited. The others are taken to be of the same mix."
    for kind, time in (station.head_start or {}).items():
        yield f"The class '{kind}' has a head start of {format_length(time, model.time_unit)} in the line."
    if model.run.lead_in:
        yield "The log's days open with customers there, so the model's do too."


def _on_the_week(site: Site, model: Model) -> Iterator[str]:
    if model.run.week is None:
        if None not in site.calendar.hours:
            yield "The weekdays cannot be told apart, so they share their data."
        elif site.log.dates and len(site.calendar.days) > 1:
            yield "The log's days do not show a week, so they are taken to be alike."
        return
    kinds = alike({day.weekday or "": (day.opens, day.closes, dict(day.rates)) for day in days_of(model)})
    if len(kinds) == 1:
        yield f"The model is open {weekdays_text(model.run.week)}. Those days cannot be told apart."
    else:
        yield f"These have arrivals of their own: {'; '.join(weekdays_text(days) for days, _ in kinds)}."
    if len(site.calendar.days) < len(model.run.week) + 2:
        yield Caution("With one week, only large differences between weekdays show.", "Use four weeks or more.")


def on_time_between_calls(handover: Handover, mean_service: float, unit: str) -> Iterator[str]:
    ring, wrap_up = handover.ring, handover.wrap_up
    if ring.mean.value:
        yield _sentence("Ringing", ring, unit)
    if wrap_up.mean.value:
        found = _sentence("Wrap-up", wrap_up, unit)
        yield Caution(found, _TYPE_IT) if wrap_up.evidence == "history" else found
    elif wrap_up.evidence == "none":
        yield Caution(
            "The log cannot show whether servers wrap up between customers, as too few waited. The model has no "
            "wrap-up, so a plan is too lean if they do.",
            _TYPE_IT,
        )
    elif wrap_up.mean.high > _WRAP_UP_THAT_MATTERS * mean_service:
        yield Caution(
            f"The log does not name its servers. It shows no wrap-up, but up to {format_number(wrap_up.mean.high, 2)} "
            f"{unit} could hide in it, and a plan would then be too lean.",
            _TYPE_IT,
        )
    if rows := handover.wrap_up_by_queue:
        (_, slowest), (waiting, fastest) = rows[0], rows[-1]
        times = [format_length(factor * wrap_up.mean.value, unit) for factor in (slowest, fastest)]
        yield f"Servers hurry: wrap-up takes {times[0]} at a short line, and {times[1]} with {waiting} or more waiting."


def _sentence(what: str, length: Length, unit: str) -> str:
    return f"{what} takes {length.mean.length_text(unit)}, {_SOURCES[length.evidence]}."
