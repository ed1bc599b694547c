"""The inputs that the estimate of demand shares with the studies that follow it."""

from dataclasses import dataclass, field
from functools import cached_property

from engine.inference import Study, prepare
from engine.inference.own_model import Simulator
from engine.logs import Log
from engine.model import Model
from engine.project.analysis import log_of
from engine.project.digests import aside
from engine.project.project import Project
from engine.project.settings import asked, questions_of


@dataclass(frozen=True)
class DemandSettings:
    redial: float | None = asked(
        "Try again",
        "",
        "The share of those who balk or hang up who try again, such as 40%, where the log cannot follow them",
        empty="from the log",
    )


@dataclass(frozen=True)
class StudyInputs:
    """With no `model` and no `simulator`, one station is built from the log."""

    log: Log
    station: str | None
    servers: int | None
    seed: int
    # Inference ignores what the model says of the unknowns, so only its `known_part` counts. Writing an estimate into
    # the model then outdates nothing.
    model: Model | None = aside(None)
    known_part: Model | None = field(init=False)
    simulator: Simulator | None = None
    redial: float | None = None

    def __post_init__(self) -> None:
        shows_redials = self.redial is not None or "caller" in self.log.records
        known = self.model and _without_the_unknowns(self.model, self.station, shows_redials)
        object.__setattr__(self, "known_part", known)

    @cached_property
    def prepared(self) -> Study:
        return prepare(self.log, self.model, self.station, self.servers, self.simulator, redial=self.redial)


def redial_in(project: Project) -> float | None:
    (question,) = questions_of(DemandSettings)
    return question.answer(question.text_in(project.tools, "demand"))


def study_of(project: Project) -> StudyInputs:
    model = project.model if project.uses_model else None
    station = project.station if model else project.log_station
    return StudyInputs(log_of(project), station, project.servers, project.seed, model, redial=redial_in(project))


def _without_the_unknowns(model: Model, station: str | None, shows_redials: bool) -> Model:
    name = station or next((name for source in model.sources for name in source.to), None)
    feeding = [source for source in model.sources if name in source.to]
    total = sum(source.mean_arrivals(model.run.length) for source in feeding) or 1
    # How the arrivals divide between several sources does count. It is kept in the place of the day factor.
    shares = {s.name: round(s.mean_arrivals(model.run.length) / total, 2) for s in feeding[:-1]}
    blank = dict.fromkeys(("interarrival", "rates", "times", "rushes"))
    sources = [
        s.model_copy(update={**blank, "day_factor_cv": shares.get(s.name, 0.0)}) if s in feeding else s
        for s in model.sources
    ]
    hidden = dict.fromkeys(["balk_threshold", "balk_wait", "patience", *["retry"] * shows_redials])
    stations = [s.replace(**hidden) if s.name == name else s for s in model.stations]
    return model.model_copy(update={"sources": tuple(sources), "stations": tuple(stations)})
