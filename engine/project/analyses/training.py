"""What cross-training some people would save. It is not saved."""

import math
from dataclasses import dataclass

from engine.estimate import Estimate
from engine.model import Model
from engine.model.units import format_number
from engine.prediction.team_trials import skills_of
from engine.prediction.training import Training, cross_trained, worth_of_training
from engine.progress import Progress
from engine.project.analyses.plan import PLAN, USUAL_TARGET
from engine.project.analysis import Analysis, model_of
from engine.project.project import Project
from engine.project.settings import FROM_THE_PROJECT, Question, as_options, asked, offering
from engine.project.tables import Cell, Length, Share, Sheet
from engine.project.typed import whole


@dataclass(frozen=True)
class TrainingSettings:
    people: int = asked("Cross-train", "5", "This many of those who are at work at any time", read=whole)
    team: str | None = asked("of", options=FROM_THE_PROJECT)
    station: str | None = asked("to serve", options=FROM_THE_PROJECT)


@dataclass(frozen=True)
class TrainingInputs:
    model: Model
    people: int
    team: str
    station: str | None
    target: str
    seed: int

    @property
    def trained(self) -> Model:
        return cross_trained(self.model, self.people, self.team, self.station)


class TrainingAnalysis(Analysis[TrainingSettings, TrainingInputs, Training]):
    name = "training"
    title = "Cross-training"
    doing = "Simulating the training"
    settings = TrainingSettings
    own_section = True
    method = (
        "Cross-training. Today's staff are simulated before and after it on the same random numbers. All teams are "
        "then cut alike until the service is today's again."
    )

    def questions(self, project: Project) -> list[Question]:
        teams = teams_to_train(project.model)
        stations = as_options(station.name for station in project.model.stations) if project.model else ()
        return offering(super().questions(project), team=as_options(teams), station=[("every queue", ""), *stations])

    def inputs(self, project: Project) -> TrainingInputs:
        settings, target = self.answers(project), project.tools.get(f"{PLAN.name}.target") or USUAL_TARGET
        return TrainingInputs(
            model_of(project), settings.people, settings.team or "", settings.station, target, project.seed
        )

    def work_out(self, inputs: TrainingInputs, progress: Progress, threads: int | None = None) -> Training:
        return worth_of_training(
            inputs.model, inputs.trained, inputs.target, seed=inputs.seed, threads=threads, progress=progress
        )

    def headline(self, value: Training) -> str:
        before, after = (value.target.result_text(Estimate(own.value), value.time_unit) for own in value.service)
        change = f"'{value.target.title(value.time_unit)}' goes from {before} to {after}"
        if math.isnan(value.hours_saved):
            return f"With the same hours, {change}"
        hours = f"{format_number(abs(value.hours_saved), 2)} of {format_number(value.hours)} server-hours"
        saves = "It saves about" if value.hours_saved >= 0 else "It costs about"
        return f"{saves} {hours} a {'week' if value.has_week else 'day'}. With the same hours, {change}"

    def tables(self, value: Training) -> list[Sheet]:
        rows: list[list[Cell]] = [
            [name, *(Length(own, value.time_unit) if value.target.kind == "mean_wait" else Share(own) for own in pair)]
            for name, pair in (*value.by_queue.items(), ("All queues", value.service))
        ]
        return [Sheet("Cross-training", [value.target.title(value.time_unit), "Today", "After training"], rows)]


TRAINING = TrainingAnalysis()


def teams_to_train(model: Model | None) -> list[str]:
    """Return the teams that do not yet serve every station, the largest first."""
    if model is None:
        return []
    sizes = {own.name: own.most_servers for own in (*model.stations, *model.teams)}
    teams = [team for team, stations in skills_of(model).items() if len(stations) < len(model.stations)]
    return sorted(teams, key=lambda team: -sizes.get(team, 0))
