"""The calculator of closed forms."""

from collections.abc import Callable
from typing import Any

from engine import Progress
from engine.figures import Figure
from engine.formulas import SteadyState, customers_needed, solve
from engine.formulas.kendall import service_of
from engine.formulas.plots import state_figure, wait_figure
from engine.model.units import UNIT_NAMES, format_number
from gui.tools.tool import Calculator
from gui.widgets.analysis import length_in
from gui.widgets.basics import Notes, column, grid, holder
from gui.widgets.form import Form, Question, whole
from gui.widgets.plot import Plot
from gui.widgets.table import Field, Table
from gui.workspace import Workspace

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
_QUESTIONS = [
    Question(
        "queue", "Queue", "M/M/{c}", "In Kendall's notation: arrivals, service, servers", options=list(_QUEUES.items())
    ),
    Question("unit", "Unit of time", "min", options=[(name, unit) for unit, name in UNIT_NAMES.items()]),
    Question("arrival_rate", "Arrivals in one", "100/30", "The rate, in that unit of time. A fraction will do."),
    Question("arrival_cv", "CV of gaps", "1", "The standard deviation of the gaps between arrivals, over their mean"),
    Question("mean_service", "Mean service", "3", read=str),
    Question("service_cv", "CV of service", "1.5", "The standard deviation of service times, over their mean"),
    Question("k", "Stages", "3", "About 1 / CV²", whole),
    Question("c", "Servers", "14", read=whole),
    Question("K", "Places", "20", "The most who can be present, counting those in service", whole),
    Question("mean_patience", "Mean patience", "5", read=str),
    Question("move_up", "Move-up time", "", "How long one who has waited takes to reach the server", str, empty="none"),
    Question("within", "Served within", "20s", "The wait for the service level", str),
    Question("precision", "Precision", "5%", "To which the mean wait is to be measured"),
]
_Answer = tuple[SteadyState, dict[str, str], list[Figure | None]]


class Formulas(Calculator):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, Form(workspace, "formula", _QUESTIONS))
        self.table, self.notes = Table("Steady state", sortable=False), Notes("")
        self.plots = [Plot("Number present"), Plot("Waiting time")]
        self.lay_out([], grid([self.table, self.plots[0], holder(column(self.notes)), self.plots[1]]))

    def refresh(self) -> None:
        queue = self.form.text("queue")
        single = queue.endswith("/1")
        self.form.show_only(
            **{name: f"{{{name}}}" in queue for name in "cKk"},
            arrival_cv=queue.startswith("G"),
            service_cv="/G" in queue or "/H" in queue,
            mean_patience="+" in queue,
            move_up=single,
            precision=single,
        )
        super().refresh()

    def work(self, values: dict[str, Any]) -> Callable[[Progress], _Answer]:
        for name in {"mean_service", "mean_patience", "move_up", "within"} & set(values):
            values[name] = length_in(values[name], values["unit"], name)
        queue, unit, within, precision = (values.pop(name, None) for name in ("queue", "unit", "within", "precision"))
        kendall = queue.format(**{name: values.pop(name, 0) for name in "cKk"})
        values["move_up"] = values.get("move_up") or 0.0

        def answer(_: Progress) -> _Answer:
            found = solve(kendall, **values)
            shares = {
                f"Served within {format_number(within)} {unit}": found.service_level(within),
                "Have to wait": found.p_wait,
                "Are turned away": found.p_block,
                "Give up": found.p_abandon,
                "Utilisation": found.utilisation,
            }
            rows = {"Mean wait": f"{format_number(found.mean_wait)} {unit}"}
            rows |= {name: f"{share:.2%}" for name, share in shares.items() if share or name.startswith("Served")}
            rows |= {
                "Mean queue": format_number(found.mean_queue, 4),
                "Mean present": format_number(found.mean_present, 4),
            }
            if precision is not None and not values["move_up"]:
                law = service_of(kendall.split("/")[1], values["mean_service"], values.get("service_cv"))
                needed = customers_needed(values["arrival_rate"], law, precision)
                rows[f"Waits to watch for ±{100 * precision:g}%"] = format_number(needed)
            return found, rows, [state_figure(found), wait_figure(found, unit)]

        return answer

    def show_answer(self, answer: _Answer) -> None:
        found, rows, figures = answer
        about = "about " if found.approximate else ""
        waits = f"{about}{found.p_wait:.0%} wait, and the mean wait is {about}{rows['Mean wait']}"
        waits = waits if found.p_wait or not found.p_block else f"{found.p_block:.1%} are turned away"
        self.headline.setText(f"{found.name}: {waits if found.stable else 'unstable'}")
        self.table.show_fields([Field("Measure", list(rows)), Field("Value", list(rows.values()), numeric=True)])
        self.notes.show_notes(found.warnings, ["These hold in the long run, at a steady rate."] if found.stable else [])
        for plot, figure in zip(self.plots, figures, strict=True):
            plot.show_figure(figure, "Nobody waits." if found.stable else "An unstable queue has no steady state.")
