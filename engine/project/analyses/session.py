"""A queue that opens empty and closes at a set time, by one method or by several side by side. It is not saved."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from engine.model.units import format_length
from engine.prediction import Session, SessionResult, predict_session
from engine.prediction.sessions import METHODS, SERVICES, TITLES
from engine.progress import Progress
from engine.project.analysis import Analysis
from engine.project.project import Project
from engine.project.settings import as_options, asked
from engine.project.tables import Cell, Sheet, of_kind
from engine.project.typed import MINUTES_TIP, minutes_in, parse_number, whole

METHOD_TITLES = {"simulation": "Simulation", "published": "Published equations", "fitted": "Fitted equations"}


def _percent(text: str) -> float | None:
    return parse_number(text.rstrip("% "))


@dataclass(frozen=True)
class SessionSettings:
    servers: int = asked("Servers", "5", read=whole)
    load: float = asked("Load (%)", "85", "Work that arrives, as a share of what the servers can do", read=_percent)
    mean_service: float = asked("Mean service", "15 min", MINUTES_TIP, read=minutes_in)
    cv: float = asked("CV of service", "0.5", "The standard deviation of service times, over their mean")
    length: float = asked(
        "Open for", "6 h 15 min", f"Then the door closes, and everyone inside is served. {MINUTES_TIP}", read=minutes_in
    )
    service: str = asked("Simulated service", SERVICES[0], options=as_options(SERVICES))
    sessions: int = asked("Sessions", "20000", "To simulate", read=whole)


@dataclass(frozen=True)
class SessionInputs:
    session: Session
    service: str
    sessions: int
    seed: int
    methods: Sequence[str] = METHODS
    unit: str = "min"


@dataclass(frozen=True)
class SessionsByMethod:
    unit: str
    results: Mapping[str, SessionResult]


class SessionAnalysis(Analysis[SessionSettings, SessionInputs, SessionsByMethod]):
    name = "session"
    title = "Opening and closing"
    doing = "Working"
    settings = SessionSettings

    def inputs(self, project: Project) -> SessionInputs:
        settings = self.answers(project)
        session = Session(settings.servers, settings.load, settings.mean_service, settings.cv, settings.length)
        return SessionInputs(session, settings.service, settings.sessions, project.seed)

    def work_out(self, inputs: SessionInputs, progress: Progress, threads: int | None = None) -> SessionsByMethod:
        def predict(method: str) -> SessionResult:
            simulated = inputs.service, inputs.sessions
            return predict_session(
                inputs.session, method, *simulated, seed=inputs.seed, threads=threads, progress=progress
            )

        return SessionsByMethod(inputs.unit, {method: predict(method) for method in inputs.methods})

    def headline(self, value: SessionsByMethod) -> str:
        first = next(iter(value.results.values()))
        if math.isnan(first.p_no_wait):
            return "Nobody comes before the door closes"
        length = format_length(first.actual_length, value.unit)
        return f"{first.p_no_wait:.0%} are served at once, and the last leaves after {length}"

    def warnings(self, value: SessionsByMethod) -> list[str]:
        """The equations' come first. Both sets have one range, and so the same warnings."""
        return list(
            dict.fromkeys(warning for found in reversed([*value.results.values()]) for warning in found.warnings)
        )

    def tables(self, value: SessionsByMethod) -> list[Sheet]:
        rows: list[list[Cell]] = []
        for name, title in TITLES.items():
            values = [found.intervals.get(name, getattr(found, name)) for found in value.results.values()]
            kind = "share" if name == "p_no_wait" else "time" if "{}" in title else "number"
            rows.append([title.removesuffix(" ({})"), *(of_kind(kind, own, value.unit) for own in values)])
        return [Sheet("Sessions", ["Measure", *(METHOD_TITLES[method] for method in value.results)], rows)]


SESSION = SessionAnalysis()
