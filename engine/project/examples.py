"""The bundled examples. Each is a model, and a log that the product simulates from it."""

from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from engine.model import Distribution, Model, model_from_dict
from engine.model.storage import parse_json
from engine.progress import Progress
from engine.project.project import Project

# Callers' numbers are made up in the area code 555, which no telephone has.
_SEVEN_DIGITS = 10_000_000
# It shares no factor with `_SEVEN_DIGITS`, so multiplying by it scatters the numbers and keeps them distinct.
_SCATTER = 3_718_291


@dataclass(frozen=True)
class Example:
    """One that `is_an_export` ships as a CSV file and opens without its model, as a client's own export would."""

    title: str
    summary: str
    days: int
    uses_model: bool = False
    grid: tuple[list[str], ...] = ()
    is_an_export: bool = False
    # For Staff, where the usual one for calls would be absurd.
    target: str = ""


EXAMPLES = {
    "help-desk": Example(
        "Help desk",
        "Four weeks of a phone system's export, with wrap-up and redials. The tutorial uses it.",
        days=24,
        is_an_export=True,
    ),
    "workshop": Example(
        "Workshop",
        "Four stations with rework and blocking. Customers balk and give up at the intake.",
        days=1,
        uses_model=True,
        grid=(
            ["exp(1.1)", "exp(1.2)", "exp(1.3)", "exp(1.4)", "exp(1.5)"],
            ["tri(2, 6, 10)", "tri(3, 6, 9)", "tri(4, 6, 8)"],
            ["tri(6, 9, 15)"],
        ),
    ),
    "call-centre": Example(
        "Call centre", "Six agents over twenty mornings. Some callers hear the queue and hang up at once.", days=20
    ),
    "airport": Example(
        "Airport", "Check-in from 06:00 to 22:00, with premium passengers first and agents on a schedule.", days=14
    ),
    "three-queues": Example(
        "Three queues",
        "Sales, support and billing, with two teams of specialists and one that answers all three.",
        days=20,
    ),
    "clinic": Example(
        "Clinic",
        "Two doctors, with appointments, no-shows, latecomers and a few walk-ins.",
        days=40,
        target="80% within 20min",
    ),
}


def example_model(name: str) -> Model:
    return model_from_dict(parse_json((files("resources") / "examples" / f"{name}.json").read_text("utf-8"), name))


def export_path(name: str) -> Path:
    """Return the bundled CSV file of an example that is an export."""
    return Path(str(files("resources") / "examples" / f"{name}.csv"))


def simulated_export(name: str) -> str:
    """Return the text of that file: the example's calls, as a phone system would list them.

    Those who balked leave no row, and a redial has the number of the first call. The simulator does not record each
    call's wrap-up, so the model must have one station with a fixed wrap-up, and be in seconds.
    """
    import pandas as pd

    from engine.simulation.logs import simulated_log

    model = example_model(name)
    wrap_up = model.stations[0].wrap_up
    assert isinstance(wrap_up, Distribution)
    calls = simulated_log(model, EXAMPLES[name].days).records.query("outcome != 'balked'")
    answered = calls["outcome"] == "served"
    arrival, start, leave = (calls[time] // 1 for time in ("arrival", "start", "leave"))
    callers = calls.groupby(["day", "customer"], observed=True, sort=False).ngroup() + 1
    digits = (callers * _SCATTER % _SEVEN_DIGITS).astype(str).str.zfill(7)
    columns = {
        "Call time": pd.to_datetime(calls["day"].astype(str)) + pd.to_timedelta(arrival, unit="s"),
        "Caller ID": "555-" + digits.str[:3] + "-" + digits.str[3:],
        "Agent": ("Agent " + calls["server"].astype(str)).where(answered),
        "Result": answered.map({True: "Answered", False: "Abandoned"}),
        "Wait time (s)": start.fillna(leave) - arrival,
        "Talk time (s)": leave - start,
        "Wrap-up time (s)": (answered * wrap_up.mean).where(answered),
    }
    return pd.DataFrame(columns).to_csv(index=False, float_format="%.0f", lineterminator="\n")


def open_example(name: str, progress: Progress | None = None) -> Project:
    from engine.inference import cross  # Here, as the first screen lists the examples before these are loaded.
    from engine.logs import read_log
    from engine.simulation.logs import simulated_log

    example, model = EXAMPLES[name], example_model(name)
    if example.is_an_export:
        path = export_path(name)
        note = "An example: QueueLens simulated these calls. The tutorial gives the truth behind them."
        return Project(note=note, log=read_log(path, progress=progress), sources=(str(path),))
    log = simulated_log(model, example.days, f"{example.title} (simulated)", progress=progress)
    return Project(
        note="An example: QueueLens simulated this log from the model, so the truth is known.",
        log=log,
        model=model,
        station=model.sources[0].to[0],
        uses_model=example.uses_model,
        candidates=cross(*example.grid) if example.grid else (),
        tools={"plan.target": example.target} if example.target else {},
    )
