"""A queue's steady state from its closed form. It answers at once, so it is not saved."""

import re
from dataclasses import dataclass

from engine.errors import QueueLensError
from engine.figures import Figure
from engine.formulas import SteadyState, customers_needed, solve
from engine.formulas.kendall import service_of
from engine.formulas.plots import state_figure, wait_figure
from engine.model.units import SECONDS, UNIT_NAMES, format_length, format_number
from engine.progress import Progress
from engine.project.analysis import Analysis
from engine.project.project import Project
from engine.project.settings import Question, asked
from engine.project.tables import Sheet
from engine.project.typed import length_in, whole

# In each notation, c is the servers, K the places and k the stages.
_QUEUES = {
    "M/M/c, Erlang C": "M/M/{c}",
    "M/M/c/K, a finite room": "M/M/{c}/{K}",
    "M/M/c/c, Erlang B": "M/M/{c}/{c}",
    "M/M/c+M, Erlang A": "M/M/{c}+M",
    "M/G/1": "M/G/1",
    "M/D/1": "M/D/1",
    "M/H2/1": "M/H2/1",
    "M/Ek/1": "M/E{k}/1",
    "M/Ek/1/N": "M/E{k}/1/{K}",
    "G/G/c, approximate": "G/G/{c}",
}


@dataclass(frozen=True)
class FormulaSettings:
    queue: str = asked(
        "Queue", "M/M/{c}", "In Kendall's notation: arrivals, service, servers", options=list(_QUEUES.items())
    )
    unit: str = asked("Unit of time", "min", options=[(name, unit) for unit, name in UNIT_NAMES.items()])
    arrival_rate: float = asked("Arrivals in one", "100/30", "The rate, in that unit of time. A fraction will do.")
    arrival_cv: float | None = asked(
        "CV of gaps", "1", "The standard deviation of the gaps between arrivals, over their mean"
    )
    mean_service: str = asked("Mean service", "3", read=str)
    service_cv: float | None = asked("CV of service", "1.5", "The standard deviation of service times, over their mean")
    k: int | None = asked("Stages", "3", "About 1 / CV²", read=whole)
    c: int | None = asked("Servers", "14", read=whole)
    K: int | None = asked("Places", "20", "The most who can be present, counting those in service", read=whole)
    mean_patience: str | None = asked("Mean patience", "5", read=str)
    move_up: str | None = asked(
        "Move-up time", "", "How long one who has waited takes to reach the server", read=str, empty="none"
    )
    within: str = asked("Served within", "20s", "The wait for the service level", read=str)
    precision: float | None = asked("Precision", "5%", "To which the mean wait is to be measured")


@dataclass(frozen=True)
class FormulaInputs:
    """Times and the rate are in `unit`. `within` asks for a service level, and `precision` for a sample size."""

    kendall: str
    unit: str
    arrival_rate: float
    mean_service: float
    arrival_cv: float | None
    service_cv: float | None
    mean_patience: float | None
    move_up: float
    within: float | None
    precision: float | None


@dataclass(frozen=True)
class Solved:
    inputs: FormulaInputs
    state: SteadyState
    service_level: float | None
    customers_needed: float | None


class FormulaAnalysis(Analysis[FormulaSettings, FormulaInputs, Solved]):
    name = "formula"
    title = "Formulas"
    doing = "Working"
    settings = FormulaSettings

    def questions(self, project: Project) -> list[Question]:
        questions = super().questions(project)
        queue = questions[0].text_in(project.tools, self.name)
        applies = {
            **{letter: f"{{{letter}}}" in queue for letter in "cKk"},
            "arrival_cv": queue.startswith("G"),
            "service_cv": "/G" in queue or "/H" in queue,
            "mean_patience": "+" in queue,
            "move_up": queue.endswith("/1"),
            "precision": queue.endswith("/1"),
        }
        return [question for question in questions if applies.get(question.name, True)]

    def inputs(self, project: Project) -> FormulaInputs:
        settings = self.answers(project)
        unit = settings.unit
        move_up = length_in(settings.move_up, unit, "move_up") or 0.0
        return FormulaInputs(
            kendall=settings.queue.format(c=settings.c, K=settings.K, k=settings.k),
            unit=unit,
            arrival_rate=settings.arrival_rate,
            mean_service=length_in(settings.mean_service, unit, "mean_service") or 0.0,
            arrival_cv=settings.arrival_cv,
            service_cv=settings.service_cv,
            mean_patience=length_in(settings.mean_patience, unit, "mean_patience"),
            move_up=move_up,
            within=length_in(settings.within, unit, "within"),
            precision=None if move_up else settings.precision,
        )

    def work_out(self, inputs: FormulaInputs, progress: Progress, threads: int | None = None) -> Solved:
        state = solve(
            inputs.kendall,
            inputs.arrival_rate,
            inputs.mean_service,
            service_cv=inputs.service_cv,
            mean_patience=inputs.mean_patience,
            arrival_cv=inputs.arrival_cv,
            move_up=inputs.move_up,
        )
        service_level = None if inputs.within is None else state.service_level(inputs.within)
        return Solved(inputs, state, service_level, _customers_needed(inputs, state.name))

    def headline(self, value: Solved) -> str:
        state = value.state
        if not state.stable:
            return f"{state.name}: unstable"
        if state.p_block and not state.p_wait:
            return f"{state.name}: {state.p_block:.1%} are turned away"
        about = "about " if state.approximate else ""
        wait = format_length(state.mean_wait, value.inputs.unit)
        return f"{state.name}: {about}{state.p_wait:.0%} wait, and the mean wait is {about}{wait}"

    def warnings(self, value: Solved) -> tuple[str, ...]:
        return value.state.warnings

    def tables(self, value: Solved) -> list[Sheet]:
        """The values are text, with more digits than a simulated result deserves."""
        state, inputs = value.state, value.inputs
        seconds = state.mean_wait * SECONDS[inputs.unit]
        rows = {"Mean wait": f"{format_number(seconds, 4)} s" if seconds < 60 else format_length(seconds, "s")}
        if inputs.within is not None:
            rows[f"Served within {format_length(inputs.within, inputs.unit)}"] = f"{value.service_level:.2%}"
        shares = {
            "Have to wait": state.p_wait,
            "Are turned away": state.p_block,
            "Abandonment": state.p_abandon,
            "Utilisation": state.utilisation,
        }
        rows |= {title: f"{share:.2%}" for title, share in shares.items() if share}
        rows["Mean queue"] = format_number(state.mean_queue, 4)
        rows["Mean present"] = format_number(state.mean_present, 4)
        if inputs.precision is not None and value.customers_needed is not None:
            rows[f"Waits to watch for ±{100 * inputs.precision:g}%"] = format_number(value.customers_needed)
        return [Sheet("Steady state", ["Measure", "Value"], list(rows.items()))]

    def figures(self, value: Solved) -> list[Figure | None]:
        return [state_figure(value.state), wait_figure(value.state, value.inputs.unit)]


FORMULA = FormulaAnalysis()


def _customers_needed(inputs: FormulaInputs, queue: str) -> float | None:
    if inputs.precision is None:
        return None
    one_server = re.fullmatch(r"M/(\w+)/1", queue)
    if one_server is None or inputs.move_up:
        raise QueueLensError(
            f"A precision is for M/G/1 and its cases with no move-up, and not for {queue}.", "precision"
        )
    service = service_of(one_server[1], inputs.mean_service, inputs.service_cv)
    return customers_needed(inputs.arrival_rate, service, inputs.precision)
