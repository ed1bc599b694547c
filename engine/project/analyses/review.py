"""The checks of a log's assumptions and the fits of its inputs. They are quick, so they are not saved."""

from collections.abc import Callable
from dataclasses import dataclass

from engine.cautions import finding_of, without_flags
from engine.figures import Figure
from engine.fitting import InputFit, Review, review
from engine.fitting.goodness import distance
from engine.fitting.review import TITLES
from engine.logs import Log
from engine.model import Distribution
from engine.progress import Progress
from engine.project.analysis import Analysis, log_of
from engine.project.project import Project
from engine.project.settings import NoSettings
from engine.project.tables import Cell, Length, Sheet

_CHECK_TIPS = {"p": "The chance of so large a departure if the assumption holds"}
_FAMILY_TIPS = {
    "ΔAIC": "Over the least. Under 4 is a tie.",
    "Distance": "The largest gap between the fitted and the observed CDF",
    "p": "By bootstrap. Under 0.05, the family is rejected.",
}


@dataclass(frozen=True)
class ReviewInputs:
    log: Log
    station: str | None
    seed: int
    bootstrap: bool = True


class ReviewAnalysis(Analysis[NoSettings, ReviewInputs, Review]):
    name = "review"
    title = "Checks"
    doing = "Fitting"
    settings = NoSettings

    def inputs(self, project: Project) -> ReviewInputs:
        return ReviewInputs(log_of(project), project.log_station, project.seed)

    def work_out(self, inputs: ReviewInputs, progress: Progress, threads: int | None = None) -> Review:
        return review(inputs.log, inputs.station, bootstrap=inputs.bootstrap, seed=inputs.seed, progress=progress)

    def headline(self, value: Review) -> str:
        return value.headline

    def tables(self, value: Review) -> list[Sheet]:
        return [checks_table(value), inputs_table(value)]

    def figures(self, value: Review) -> list[Figure | None]:
        return [check.figure for check in value.checks]


REVIEW = ReviewAnalysis()


def checks_table(found: Review) -> Sheet:
    rows: list[list[Cell]] = [
        [c.title, c.p_value, c.status, without_flags(finding_of(c.verdict))] for c in found.checks
    ]
    return Sheet("Checks", ["Check", "p", "Result", "Finding"], rows, _CHECK_TIPS)


def inputs_table(found: Review, describe: Callable[[Distribution | None], str] = str) -> Sheet:
    """Return the distribution to use for each input that could be fitted."""
    rows: list[list[Cell]] = [
        [TITLES[name], Length(fitted.mean, found.time_unit), fitted.cv, describe(fitted.recommended)]
        for name, fitted in found.inputs.items()
        if fitted.best
    ]
    return Sheet("Distributions", ["Time", "Mean", "CV", "Distribution"], rows)


def families_table(fitted: InputFit) -> tuple[Sheet, list[Distribution]]:
    """Return the families by their rank and then the other choices, with the distribution that each row stands for."""
    rows: list[list[Cell]] = []
    options = [fit.distribution for fit in fitted.ranking]
    for fit in fitted.ranking:
        tested = fitted.goodness.get(fit.distribution.family)
        excess = fit.aic - fitted.ranking[0].aic
        p_value = tested.p_value if tested else None
        rows.append([fit.distribution.brief(), excess, _distance(fit.distribution, fitted), p_value])
    others = {f"{fitted.erlang_by_moments} by moments": fitted.erlang_by_moments}
    others |= {"empirical": fitted.empirical} if fitted.ranking else {str(fitted.best): fitted.best}
    for title, other in others.items():
        if other:
            rows.append([title, None, _distance(other, fitted), None])
            options.append(other)
    return Sheet("Fitted distributions", ["Distribution", *_FAMILY_TIPS], rows, _FAMILY_TIPS), options


def _distance(distribution: Distribution, fitted: InputFit) -> float | None:
    return distance(distribution, fitted.sample) if distribution.continuous else None
