"""The estimate of true demand, with a round of candidates judged beside it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.estimate import Estimate
from engine.figures import Figure, time_scale
from engine.fitting.goodness import quantiles
from engine.inference import Candidate, Demand, Inference, Ranking, infer, plots
from engine.inference.answer import with_candidates_judged
from engine.inference.candidates import INPUTS
from engine.inference.estimating_once import estimate_from_log
from engine.inference.ranking import require_replications
from engine.inference.wording import headline
from engine.model import Distribution
from engine.model.units import SECONDS, format_length, format_number
from engine.progress import Progress
from engine.project.analyses.study import DemandSettings, StudyInputs, study_of
from engine.project.analysis import Analysis
from engine.project.digests import aside
from engine.project.project import Project, Result
from engine.project.schema.inference import SavedInference
from engine.project.tables import Cell, Sheet

_LONG_TAIL_CV = 2
INPUT_TITLES = {"interarrival": "Arrivals", "balk_threshold": "Balks at", "patience": "Patience"}
CANDIDATE_TIPS = {
    "Verdict": "From the score. A plausible candidate cannot be told from the best at 95% confidence.",
    "Arrivals": "Counting those who never join. Edit it as the time between arrivals, such as exp(1.3).",
    "Balks at": "Balking, by the number waiting. Edit it as the number at which a customer balks.",
    "Patience": "How long a customer waits before giving up",
    "Score": "The likelihood's distance between this candidate and the log. Lower is better.",
    "MAPE %": (
        "Mean absolute percentage error between the deciles of simulated and observed EIATs: the gaps between joins "
        "during which nobody left. Lower is better."
    ),
    "Count": "Selection count: at how many queue lengths it cannot be told from the best. Higher is better.",
}


@dataclass(frozen=True)
class DemandInputs:
    study: StudyInputs
    # The estimate does not depend on these three. They say which candidates to judge beside it, and each round records
    # its own.
    candidates: Sequence[Candidate] = aside(())
    replications: int = aside(20)
    search: bool = aside(False)
    # An earlier estimate of the same study, which saves searching again.
    estimate: Demand | None = aside(None)
    until_clear: bool = aside(False)


class DemandAnalysis(Analysis[DemandSettings, DemandInputs, Inference]):
    name = "demand"
    title = "Demand"
    doing = "Estimating demand"
    settings = DemandSettings
    saved = SavedInference
    # The first knew nothing of redials, rushes, appointments or time between calls.
    revision = 2
    method = (
        "Demand. Nobody balks at a free server, so the rate of joining then is the true arrival rate. The "
        "rate by time of day and by day is fitted together with the chance of joining at each queue length, averaged "
        "over ten shapes of curve, with any redials and rushes. The likelihood is exact for Poisson arrivals, and "
        "otherwise is found by simulation. It is checked against the drop in joins after long services. The MAPE "
        "and the selection count are those of Negahban's simulation-based queue inference."
    )

    def inputs(self, project: Project) -> DemandInputs:
        candidates = project.own_candidates if project.searches else project.candidates
        return DemandInputs(study_of(project), candidates, project.replications, project.searches)

    def run(self, project: Project, progress: Progress, until_clear: bool = False) -> Result[Inference]:
        inputs = replace(self.inputs(project), estimate=project.estimate, until_clear=until_clear)
        return Result(self.work_out(inputs, progress), project.study_inputs)

    def work_out(self, inputs: DemandInputs, progress: Progress, threads: int | None = None) -> Inference:
        study, candidates, replications = inputs.study, inputs.candidates, inputs.replications
        if study.model or study.simulator or inputs.estimate:
            return infer(
                study.prepared,
                candidates,
                replications,
                search=inputs.search,
                estimate=inputs.estimate,
                seed=study.seed,
                threads=threads,
                progress=progress,
                until_clear=inputs.until_clear,
            )
        require_replications(max(len(candidates), 1), replications)
        running = study.seed, threads, progress
        examination, estimate = estimate_from_log(study.log, study.station, study.servers, study.redial, *running)
        return with_candidates_judged(
            examination, estimate, candidates, replications, inputs.search, *running, inputs.until_clear
        )

    def keeping(self, result: Result[Inference], project: Project, started: Project) -> dict[str, Any]:
        """Earlier rounds stay. So does the table of candidates, if the user has edited it meanwhile."""
        candidates = result.value.candidates if project.candidates == started.candidates else project.candidates
        return {"rounds": (*project.rounds, result), "candidates": candidates}

    def is_wanted(self, project: Project) -> bool:
        return project.log is not None and project.log.shape != "totals"

    def complete(self, project: Project, progress: Progress) -> Project:
        """A report always shows what the search tried. Its ranking may stop early, unless the user set its length."""
        result = self.run(replace(project, searches=True), progress, project.replications == Project.replications)
        return replace(project, **self.keeping(result, project, project))

    def headline(self, value: Inference) -> str:
        return headline(value.estimate)

    def tables(self, value: Inference) -> list[Sheet]:
        return [nearest_candidates(value), rates_table(value.estimate), losses_table(value.estimate)]

    def figures(self, value: Inference) -> list[Figure | None]:
        drawings = (plots.arrivals_figure, plots.funnel_figure, plots.balking_figure, plots.patience_figure)
        return [figure_of(value.estimate) for figure_of in drawings]


DEMAND = DemandAnalysis()


def by_its_median(distribution: Distribution | None) -> str:
    """Return a description of a distribution whose mean lies far out in a tail that no log shows, or else nothing."""
    if distribution and distribution.continuous and distribution.sd > _LONG_TAIL_CV * distribution.mean:
        return f"{distribution.family}, median {format_number(distribution.median)}"
    return ""


def in_words(name: str, distribution: Distribution | None, unit: str) -> str:
    """Return one of a candidate's `INPUTS` so that two can be told apart at a glance, whatever their families."""
    if distribution is None:
        return "never" if name == "balk_threshold" else "endless"
    if name == "interarrival":
        rate = f"{format_number(3600 / SECONDS[unit] / distribution.mean, 4)} an hour"
        return rate if distribution.family == "exp" else f"{rate}, CV {distribution.sd / distribution.mean:.2g}"
    if name == "patience":
        median = _quantile(distribution, 0.5)
        return f"half by {format_length(median, unit)}" if math.isfinite(median) else "most stay"
    # People balk at whole numbers.
    tenth, half = (np.ceil(_quantile(distribution, share) - 1e-9) for share in (0.1, 0.5))
    if not math.isfinite(tenth):
        return f"at most {float(distribution.cdf(1e12)):.1%}"
    return (
        f"10% at {tenth:,.0f}" + (f", half at {half:,.0f}" if math.isfinite(half) else "")
        if tenth < half
        else f"at {half:,.0f}"
    )


def _quantile(distribution: Distribution, share: float) -> float:
    if distribution.continuous:
        return float(quantiles(distribution, np.array([share]))[0])
    values, chances = distribution.atoms()
    return float(values[min(int(np.searchsorted(np.cumsum(chances), share - 1e-9)), len(values) - 1)])


def _briefly(distribution: Distribution | None) -> str:
    if median := by_its_median(distribution):
        return median
    return distribution.brief() if distribution else "none"


def candidates_table(
    candidates: Sequence[Candidate],
    ranking: Ranking | None,
    result: Inference | None,
    describe: Callable[[Distribution | None], str] = _briefly,
) -> Sheet:
    """Return a row for each candidate, in their order. While the work goes on, there is a ranking and no result."""
    source = result or ranking
    places = {candidate: place for place, candidate in enumerate(source.candidates)} if source else {}
    rows: list[list[Cell]] = []
    for candidate in candidates:
        place = places.get(candidate)
        verdict, score = "", math.nan
        mape: float = math.nan
        count: float = math.nan
        if result and place is not None:
            verdict = result.verdict.word(place)
            score = float(result.verdict.scores[place])
        if ranking and place is not None:
            mape = float(ranking.mapes[place])
            count = int(ranking.selection_counts[place])
        rows.append([verdict, *(describe(getattr(candidate, name)) for name in INPUTS), score, mape, count])
    return Sheet("Candidates", list(CANDIDATE_TIPS), rows, CANDIDATE_TIPS)


def nearest_candidates(result: Inference, describe: Callable[[Distribution | None], str] = _briefly) -> Sheet:
    """Return the candidates of a finished round, with the lowest score first."""
    nearest = [result.candidates[place] for place in np.argsort(result.verdict.scores)]
    return candidates_table(nearest, result.ranking, result, describe)


def rates_table(estimate: Demand) -> Sheet:
    rates = estimate.rates
    an_hour = 3600 / SECONDS[estimate.time_unit]
    scale = time_scale(estimate.time_unit, estimate.on_clock)
    periods = zip(rates.edges, (rates.band.T * an_hour).tolist(), (rates.joined * an_hour).tolist(), strict=False)
    rows: list[list[Cell]] = [[scale.text(start), Estimate(*band), joined] for start, band, joined in periods]
    return Sheet("Demand", ["From", "True arrivals an hour", "In the log, an hour"], rows)


def losses_table(estimate: Demand, value_per_customer: float | None = None) -> Sheet:
    """Where the log marks its balks, the known truth stands beside the estimate."""
    balked = estimate.known_balked or 0
    gave_up = round(estimate.abandoned.value)
    known: dict[str, Cell] = {"Attempts": estimate.observed + balked, "Balked": balked, "Abandoned": gave_up}
    rows: list[list[Cell]] = [[name, count, known.get(name)] for name, count in plots.funnel_steps(estimate).items()]
    if value_per_customer:
        rows.append(["Lost revenue", estimate.lost_revenue(value_per_customer), None])
    table = Sheet("Customers lost", ["Over the log", "Estimate (95% interval)", "Known truth"], rows)
    return table if balked else table.without("Known truth")
