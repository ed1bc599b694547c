"""A queue that opens empty and closes at a set time, by three methods side by side."""

from collections.abc import Callable
from typing import Any

from engine import Progress
from engine.model.units import format_number
from engine.prediction import Session, SessionResult, predict_session
from engine.prediction.sessions import METHODS, SERVICES, TITLES
from gui.tools.tool import Calculator
from gui.widgets.basics import Notes
from gui.widgets.fields import parse_number
from gui.widgets.form import Form, Question, whole
from gui.widgets.table import Field, Table
from gui.workspace import Workspace

_QUESTIONS = [
    Question("servers", "Servers", "5", read=whole),
    Question(
        "load",
        "Load (%)",
        "85",
        "Work that arrives, as a share of what the servers can do",
        lambda text: parse_number(text.rstrip("% ")),
    ),
    Question("mean_service", "Mean service (min)", "15"),
    Question("cv", "CV of service", "0.5", "The standard deviation of service times, over their mean"),
    Question("length", "Open for (min)", "375", "Then the door closes, and everyone inside is served"),
    Question("service", "Simulated service", SERVICES[0], options=[(name, name) for name in SERVICES]),
    Question("sessions", "Sessions", "20000", "To simulate", whole),
]
_ABOUT = [
    "Arrivals are Poisson. The queue is averaged over the time that the door is open.",
    "The published equations are Yang, Cayirli and Low's. The fitted ones are QueueLens's own, over the same "
    "range, and are nearer to the simulation.",
]


class Sessions(Calculator):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, Form(workspace, "session", _QUESTIONS))
        self.table, self.notes = Table("Sessions", sortable=False), Notes("")
        self.table.setFixedHeight(6 * self.fontMetrics().height() + 66)
        self.lay_out([], self.table, (self.notes, 1))

    def work(self, values: dict[str, Any]) -> Callable[[Progress], list[SessionResult]]:
        settings = values.pop("service"), values.pop("sessions")
        session, seed = Session(**values), self.workspace.project.seed
        return lambda progress: [predict_session(session, m, *settings, seed=seed, progress=progress) for m in METHODS]

    def show_answer(self, answer: list[SessionResult]) -> None:
        simulated, *equations = answer
        self.headline.setText(
            f"{simulated.p_no_wait:.0%} are served at once, and the last leaves after "
            f"{format_number(simulated.actual_length)} min"
        )
        fields = [Field("Measure", [title.format("min") for title in TITLES.values()])]
        fields.append(
            Field("Simulation", [simulated.intervals[n].text(n == "p_no_wait") for n in TITLES], numeric=True)
        )
        for title, found in zip(("Published equations", "Fitted equations"), equations, strict=True):
            texts = [f"{found.p_no_wait:.1%}" if n == "p_no_wait" else format_number(getattr(found, n)) for n in TITLES]
            tone = "bad" if found.warnings else ""
            fields.append(Field(title, [text[:14] for text in texts], numeric=True, tone=lambda _, tone=tone: tone))  # type: ignore[misc]
        self.table.show_fields(fields)
        self.notes.show_notes(equations[0].warnings, _ABOUT)
