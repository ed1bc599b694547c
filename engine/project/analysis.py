"""What it takes to declare an analysis. CONTRIBUTING.md has a worked example."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from engine.errors import QueueLensError
from engine.figures import Figure
from engine.model import Model
from engine.progress import Progress
from engine.project.digests import digest_of
from engine.project.project import Project, Result
from engine.project.settings import Question, questions_of
from engine.project.tables import Sheet

if TYPE_CHECKING:
    from engine.logs import Log
    from engine.project.schema.base import Saved

_Settings = TypeVar("_Settings")
_Inputs = TypeVar("_Inputs")
_Value = TypeVar("_Value")


class MissingInput(QueueLensError):
    """The project lacks something that an analysis needs, such as a log."""


class Analysis(ABC, Generic[_Settings, _Inputs, _Value]):
    """One analysis, for its page, its command, the saved file and the report alike.

    `work_out` sees the inputs and never the project, and a result's digest is taken from those same inputs. So
    nothing can change a result without also outdating it.
    """

    # The key of its result and its settings in a project, and the name of its module. Files hold it, so it is final.
    name: str
    # What a reader calls it, and what the status bar says while it runs.
    title: str
    doing: str
    # A frozen dataclass whose fields are `asked`.
    settings: type[_Settings]
    # The schema of its result. With None the result is not saved.
    saved: type[Saved] | None = None
    # Add one when the method is corrected. Results that were saved before then open as outdated.
    revision: int = 1
    # The method in a sentence or two, for the report's appendix.
    method: str = ""
    # Whether the report gives it a section of its own, made of its headline, findings, figures and tables.
    own_section: bool = False

    @abstractmethod
    def inputs(self, project: Project) -> _Inputs:
        """Return all that the result depends on, as a frozen dataclass. It is called often, so it must be quick."""

    @abstractmethod
    def work_out(self, inputs: _Inputs, progress: Progress, threads: int | None = None) -> _Value:
        """Return the result, which must not depend on the number of threads."""

    @abstractmethod
    def headline(self, value: _Value) -> str:
        """Return the answer in a few words, with no full stop."""

    def shown(self, value: _Value, project: Project) -> _Value:
        """Return the result with anything that the project has learnt since, and that changes no number."""
        return value

    def summary(self, value: _Value) -> Sequence[str]:
        """Return the sentences that follow the headline."""
        return []

    def tables(self, value: _Value) -> Sequence[Sheet]:
        return []

    def figures(self, value: _Value) -> Sequence[Figure | None]:
        """None stands for a figure that this result has no data for."""
        return []

    def warnings(self, value: _Value) -> Sequence[str]:
        """Each is a `Caution`, or a plain string that holds no advice."""
        return getattr(value, "warnings", ())

    def questions(self, project: Project) -> list[Question]:
        """Return the settings that apply to this project, each with the options that the project offers."""
        return questions_of(self.settings)

    def is_wanted(self, project: Project) -> bool:
        """Return whether a complete report of this project has the result."""
        return False

    def is_changed_by(self, revision: int, project: Project) -> bool:
        """Return whether the correction that made that `revision` bears on this project's result."""
        return True

    def answers(self, project: Project) -> _Settings:
        """Return the settings as their types. One that does not apply is None."""
        asked = self.questions(project)
        return self.settings(**{q.name: q.answer(q.text_in(project.tools, self.name)) for q in asked})

    def digest(self, project: Project) -> str:
        """Return the digest of the inputs. Where they are lacking or mistyped, it is one that no result has."""
        try:
            return digest_of(self.inputs(project))
        except QueueLensError as error:
            return digest_of(str(error))

    def run(self, project: Project, progress: Progress) -> Result[_Value]:
        """Work the result out for the project as it is."""
        inputs = self.inputs(project)
        return Result(self.work_out(inputs, progress), digest_of(inputs))

    def keeping(self, result: Result[_Value], project: Project, started: Project) -> dict[str, Any]:
        """Return the changes that keep a result in `project`. `started` is the project when the work began."""
        return project.with_results(self.name, [result])

    def complete(self, project: Project, progress: Progress) -> Project:
        """Return the project with a current result in it."""
        return replace(project, **self.keeping(self.run(project, progress), project, project))


def model_of(project: Project) -> Model:
    if project.model is None:
        raise MissingInput("There is no model yet. Draw one, or build one from a log.", "model")
    return project.model


def log_of(project: Project) -> Log:
    if project.log is None:
        raise MissingInput("There is no log yet. Open one.", "log")
    return project.log


def station_names(model: Model) -> list[str]:
    """Return the names with the usual choice first: the station that the first source leads to."""
    first = next((name for source in model.sources for name in source.to), None)
    return sorted((station.name for station in model.stations), key=lambda name: name != first)
