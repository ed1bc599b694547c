"""The bundled examples. Each is a model, and a log that the product simulates from it."""

from dataclasses import dataclass
from importlib.resources import files

from engine.model import Model, model_from_dict
from engine.model.storage import parse_json
from engine.progress import Progress
from engine.project.project import Project


@dataclass(frozen=True)
class Example:
    title: str
    summary: str
    days: int
    uses_model: bool = False
    grid: tuple[list[str], ...] = ()


EXAMPLES = {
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
    "clinic": Example("Clinic", "Two doctors, with appointments, no-shows, latecomers and a few walk-ins.", days=40),
}


def example_model(name: str) -> Model:
    return model_from_dict(parse_json((files("resources") / "examples" / f"{name}.json").read_text("utf-8"), name))


def open_example(name: str, progress: Progress | None = None) -> Project:
    from engine.inference import cross  # Here, as the first screen lists the examples before these are loaded.
    from engine.simulation.logs import simulated_log

    example, model = EXAMPLES[name], example_model(name)
    log = simulated_log(model, example.days, f"{example.title} (simulated)", progress=progress)
    return Project(
        note="An example: QueueLens simulated this log from the model, so the truth is known.",
        log=log,
        model=model,
        station=model.sources[0].to[0],
        uses_model=example.uses_model,
        candidates=cross(*example.grid) if example.grid else (),
    )
