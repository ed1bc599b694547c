"""Booking rules side by side, for the model's appointments or for a clinic that is typed in. It is not saved."""

from dataclasses import dataclass

import numpy as np

from engine.errors import QueueLensError, counted
from engine.figures import Figure, Layer, Scale
from engine.model import Model, model_from_dict
from engine.prediction.booking import BookingRules, compare_booking_rules
from engine.progress import Progress
from engine.project.analysis import Analysis, model_of
from engine.project.project import Project
from engine.project.settings import FROM_THE_PROJECT, Question, as_options, asked, offering
from engine.project.tables import Cell, Length, Sheet
from engine.project.typed import MINUTES_TIP, minutes_in, whole

_MOST_PLACES = 2_000
_TIPS = {"Seen": "In a day, with any walk-ins"}


@dataclass(frozen=True)
class BookingSettings:
    source: str | None = asked("Appointments", options=FROM_THE_PROJECT)
    servers: int = asked("Servers", "1", read=whole)
    places: int = asked("Appointments a day", "20", read=whole)
    length: float = asked("Open for", "4 h", f"Work after this is overtime. {MINUTES_TIP}", read=minutes_in)
    mean_service: float = asked("Mean service", "12 min", MINUTES_TIP, read=minutes_in)
    cv: float = asked("CV of service", "0.5", "The standard deviation of service times, over their mean")
    no_show: float = asked("No-shows", "10%")
    late_share: float = asked("Late", "25%", "The share who come after their time. The others are early.")
    lateness: float = asked("Early or late by", "5 min", f"On average. {MINUTES_TIP}", read=minutes_in)


@dataclass(frozen=True)
class BookingInputs:
    model: Model
    source: str | None
    seed: int


class BookingAnalysis(Analysis[BookingSettings, BookingInputs, BookingRules]):
    name = "booking"
    title = "Booking rules"
    doing = "Comparing booking rules"
    settings = BookingSettings
    own_section = True
    method = (
        "Booking rules. Each is simulated with the same patients, no-shows and punctuality. A wait runs from the later "
        "of arrival and appointment."
    )

    def questions(self, project: Project) -> list[Question]:
        booked, questions = _booked_sources(project), super().questions(project)
        if booked:
            return offering(questions[:1], source=as_options(booked))
        return questions[1:]

    def inputs(self, project: Project) -> BookingInputs:
        settings = self.answers(project)
        return BookingInputs(
            model_of(project) if settings.source else typed_clinic(settings), settings.source, project.seed
        )

    def work_out(self, inputs: BookingInputs, progress: Progress, threads: int | None = None) -> BookingRules:
        return compare_booking_rules(inputs.model, inputs.source, seed=inputs.seed, threads=threads, progress=progress)

    def is_wanted(self, project: Project) -> bool:
        model = project.model
        booked = next((own for own in model.sources if own.booking), None) if model else None
        if model is None or booked is None or len(set(booked.times or ())) < 2:
            return False
        return any(own.name in booked.to[:1] and not own.teams and own.most_servers < np.inf for own in model.stations)

    def headline(self, value: BookingRules) -> str:
        if not value.better:
            return "No other rule is better in every way: shorter waits cost idle time or overtime"
        best = min(value.better, key=lambda own: own.mean_wait.value)
        rules = counted(len(value.better), "rule")
        return f"{rules} would improve on today's book, and '{best.rule.title}' has the shortest waits"

    def tables(self, value: BookingRules) -> list[Sheet]:
        rows: list[list[Cell]] = [
            [
                own.rule.title,
                len(own.rule.times),
                own.seen.value,
                *(Length(time, value.time_unit) for time in (own.mean_wait, own.idle, own.overtime)),
            ]
            for own in value.results
        ]
        times = "Mean wait", "Idle, each server", "Overtime"
        return [Sheet("Booking rules", ["Rule", "Places", "Seen", *times], rows, _TIPS)]

    def figures(self, value: BookingRules) -> list[Figure]:
        families = list(dict.fromkeys(own.rule.family for own in value.results))
        figures = []
        for name, title in (("idle", "Idle time"), ("overtime", "Overtime")):
            layers = []
            for colour, family in reversed(list(enumerate(families))):
                own = [result for result in value.results if result.rule.family == family]
                x, y = ([getattr(result, key).value for result in own] for key in (name, "mean_wait"))
                layers += [Layer("line", "", x, y, colour), Layer("points", family, x, y, colour)]
            across, up = Scale(f"{title} a day", length=value.time_unit), Scale("Mean wait", length=value.time_unit)
            figures.append(Figure(f"Waits against {title.lower()}", across, up, layers))
        return figures


BOOKING = BookingAnalysis()


def typed_clinic(settings: BookingSettings) -> Model:
    """Return one station whose appointments are spread evenly over the day."""
    ranges = {
        "servers": (1, 100), "places": (2 * settings.servers, _MOST_PLACES), "length": (1, 1e5), "cv": (0, 5),
        "mean_service": (0.01, 1e4), "no_show": (0, 0.9), "late_share": (0, 1), "lateness": (0, 1e4),
    }  # fmt: skip
    for name, (least, most) in ranges.items():
        if not least <= getattr(settings, name) <= most:
            unit = " minutes" if name in ("length", "mean_service", "lateness") else ""
            raise QueueLensError(f"This is out of range. Give {least:g} to {most:,g}{unit}.", name)
    slot, mean = settings.length * settings.servers / settings.places, settings.mean_service
    off = f"exp({settings.lateness})" if settings.lateness else None
    source = {
        "name": "Appointments",
        "to": "Clinic",
        "times": (np.arange(settings.places) // settings.servers * slot).tolist(),
        "booking": {"no_show": settings.no_show, "late_share": settings.late_share, "early": off, "late": off},
    }
    service = f"lognormal({mean}, {mean * settings.cv})" if settings.cv else f"const({mean})"
    station = {"name": "Clinic", "servers": settings.servers, "service": service}
    return model_from_dict(
        {"time_unit": "min", "sources": [source], "stations": [station], "run": {"length": settings.length}}
    )


def _booked_sources(project: Project) -> list[str]:
    return [source.name for source in project.model.sources if source.booking] if project.model else []
