"""McNickle's procedure from end to end: check the assumptions, fit the inputs, and compare with theory."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from engine.cautions import Caution
from engine.fitting.checks import Check, assumption_checks
from engine.fitting.distributions import InputFit, fit_input, with_bootstrap
from engine.fitting.observed import observe
from engine.fitting.samples import Sample
from engine.fitting.self_checks import self_checks
from engine.fitting.theory import Theory, theory_of
from engine.logs import Log
from engine.progress import Progress

TITLES = {"interarrival": "Gap", "service": "Service", "patience": "Patience"}


@dataclass(frozen=True, eq=False)
class Review:
    """`inputs` has 'interarrival', 'service' and 'patience'."""

    station: str
    time_unit: str
    checks: tuple[Check, ...]
    inputs: Mapping[str, InputFit]
    theory: Theory | None

    @property
    def headline(self) -> str:
        failed = sum(check.status == "fails" for check in self.checks)
        made = sum(check.status != "unknown" for check in self.checks)
        if not made:
            return "There is too little in this log to check"
        if failed:
            verb = "needs" if failed == 1 else "need"
            return f"{failed} of {made} checks {verb} attention"
        possible = " that can be made" if made < len(self.checks) else ""
        return f"All {made} checks{possible} pass"


def review(
    log: Log,
    station: str | None = None,
    *,
    bootstrap: bool = True,
    seed: int = 1,
    progress: Progress | None = None,
    with_theory: bool = True,
) -> Review:
    """`progress` is sent the review before the bootstrap, and again as each input's is done."""
    progress = progress or Progress()
    progress.report("Checking the assumptions")
    observed = observe(log, station)
    checks = (*assumption_checks(observed), *self_checks(observed))
    inputs = {}
    for name, sample in zip(TITLES, (observed.gaps, observed.service_times, observed.patience), strict=True):
        progress.report("Fitting distributions")
        inputs[name] = fit_input(sample or Sample(np.empty(0)), progress)
    for name, note in _why_none(log).items():
        if not len(inputs[name].sample.values):
            inputs[name] = replace(inputs[name], note=note)
    theory = theory_of(observed, seed, progress) if with_theory else None
    found = Review(observed.station, log.time_unit, checks, inputs, theory)
    if not bootstrap:
        return found
    for name in TITLES:
        progress.report("Testing the fits", partial=found)
        tested = with_bootstrap(inputs[name], seed, progress, f"families tested for {TITLES[name].lower()}")
        found = replace(found, inputs={**found.inputs, name: tested})
    return found


def _why_none(log: Log) -> dict[str, str]:
    """Return the note for each input, to be shown if the log has no values of it."""
    if log.shape == "events":
        return {
            "service": "Nobody is tracked, so with several servers the log does not show single service times.",
            "patience": Caution("Nobody is tracked, so the log does not show patience.", "The Demand page infers it."),
        }
    if log.shape == "services":
        return dict.fromkeys(("interarrival", "patience"), "This log has no arrivals.")
    return {"patience": "Nobody in this log gives up."}
