"""Each estimator, with what it needs and an example. The command line and the window are both built from this."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, Literal

from engine import estimators
from engine.errors import QueueLensError
from engine.estimators.examples import backlogs, desk, desk_log, rounded
from engine.estimators.results import Estimated
from engine.logs import Log
from engine.model import read_model
from engine.simulation.logs import counted_every, simulated_log, untracked, without_arrivals


@dataclass(frozen=True)
class Setting:
    """A 'time' may carry its own unit, and 'numbers' are a list. Numbers are not asked for when there is a log."""

    name: str
    title: str
    kind: Literal["number", "whole", "time", "numbers", "flag", "text"]
    needed: bool = False
    tip: str = ""


@dataclass(frozen=True)
class Estimator:
    """`shapes` are those of the logs that it can use. `example` gives arguments for `function`, and `truth` says what
    they were simulated from.
    """

    observed: str
    function: Callable[..., Estimated]
    shapes: tuple[str, ...]
    settings: tuple[Setting, ...]
    example: Callable[[], dict[str, Any]]
    truth: str

    @property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(self.function).parameters

    @property
    def needs_a_log(self) -> bool:
        return "log" in self.parameters and self.parameters["log"].default is not None

    def suits(self, log: Log) -> bool:
        return log.shape in self.shapes and (self.function is not estimators.discover_network or len(log.stations) > 1)

    def run(self, **arguments: Any) -> Estimated:
        """Arguments that are None, or that this one does not take, are left out."""
        return self.function(**{name: v for name, v in arguments.items() if name in self.parameters and v is not None})


def parse_numbers(text: str) -> list[float]:
    """A list, or a column under a heading. Where spaces or lines part the numbers, a comma is a decimal mark."""
    lines = text.strip().splitlines()
    words = (
        " ".join(lines[1:] if len(lines) > 1 and re.search(r"[^\W\deE]", lines[0]) else lines).replace(";", " ").split()
    )
    words = words[0].split(",") if len(words) == 1 else [word.removesuffix(",") for word in words]
    if any(re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", word) for word in words):
        raise QueueLensError("In a number like 1,200 the comma could mean either thing. Write it 1200 or 1.2.")
    for word in filter(None, words):
        if not re.fullmatch(r"-?(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?", word):
            raise QueueLensError(
                f"'{word[:30]}' is not a number. Give one column of numbers, or a list like 1.5, 0, 4."
            )
    return [float(word.replace(",", ".")) for word in words if word]


_SERVERS = Setting("servers", "Servers", "whole")
_LISTS = Setting("gaps", "Gaps", "numbers", tip="Between arrivals"), Setting("services", "Service times", "numbers")
_CV = Setting("service_cv", "CV of service", "number", tip="The standard deviation over the mean")
_WITH_SERVICE = Setting("with_service", "Service included", "flag")
_TRACKED = ("visits", "events")

ESTIMATORS = {
    "rates": Estimator(
        "Gaps and service times, or a full record",
        estimators.rates_and_load,
        _TRACKED,
        (*_LISTS, _SERVERS),
        lambda: {"log": desk_log("exp(2)", "exp(1.4)", 800)},
        "one server at 70% load",
    ),
    "probes": Estimator(
        "The waits of a few customers or test calls",
        estimators.from_probes,
        (),
        (
            Setting("values", "Waits", "numbers", True),
            Setting("mean_service", "Mean service", "time", True),
            _CV,
            Setting("probe_rate", "Rate of test calls", "number", tip="If they add to the work"),
            _WITH_SERVICE,
        ),
        lambda: {"values": rounded(backlogs(desk_log("exp(2)", "exp(1.4)", 6000), 100)), "mean_service": 1.4},
        "70% load and exponential service",
    ),
    "backlog": Estimator(
        "The backlog of work at one server, read at intervals",
        estimators.from_backlog,
        (),
        (
            Setting("values", "Backlogs", "numbers", True),
            Setting("arrival_rate", "Arrival rate", "number", tip="If known"),
        ),
        lambda: {"values": rounded(backlogs(desk_log("exp(4)", "uniform(1, 3)", 40_000), 10))},
        "50% load, and service from 1 to 3 min",
    ),
    "stays": Estimator(
        "Entries and exits that cannot be paired",
        estimators.unpaired_stays,
        _TRACKED,
        (Setting("rank", "Latest entry to use", "whole", tip="1 is the last before each exit. By default, all are."),),
        lambda: {"log": untracked(desk_log("exp(2)", "tri(2, 5, 11)", 8000, "inf"))},
        "stays of 2 to 11 min, with a mean of 6",
    ),
    "counts": Estimator(
        "The queue, counted every so often",
        estimators.from_counts,
        ("readings",),
        (
            Setting("values", "Counts", "numbers"),
            Setting("spacing", "Time between counts", "time"),
            Setting("mean_service", "Mean service", "time", tip="Needed for the arrival rate"),
            _CV,
            _SERVERS,
            Setting("only_waiting", "Only those waiting", "flag", tip="For typed counts. A log's always are."),
            Setting("with_service", "Log counts those in service too", "flag"),
        ),
        lambda: {"log": counted_every(desk_log("exp(1)", "exp(2.4)", 8000, 3), 10), "mean_service": 2.4, "servers": 3},
        "one arrival a minute, and 2.59 waiting on average",
    ),
    "little": Estimator(
        "Any two of length, rate and wait",
        estimators.by_littles_law,
        (*_TRACKED, "readings"),
        (
            Setting("length", "Mean number", "number"),
            Setting("rate", "Arrival rate", "number"),
            Setting("wait", "Mean wait", "time"),
            Setting("error", "Each good to", "number", tip="A share, such as 0.05"),
            _WITH_SERVICE,
        ),
        lambda: {"log": desk_log("exp(1)", "exp(2.4)", 3000, 3)},
        "a mean wait of 2.59 min",
    ),
    "queue": Estimator(
        "Service starts and ends only, as a till records them",
        estimators.from_transactions,
        ("services", "visits"),
        (
            _SERVERS,
            Setting("schedule", "Servers by time", "text", tip="Such as 08:00=2, 12:00=3"),
            Setting("tolerance", "Longest pause", "time", tip="Between two customers, while someone waits"),
            Setting("rates", "Arrivals by time", "text", tip="Such as 08:00=10, 12:00=40. Only the shape is used."),
            Setting("balk_threshold", "Balks at", "text", tip="The number waiting, such as tri(1, 3, 6)"),
        ),
        lambda: {"log": without_arrivals(desk_log("exp(2)", "gamma(1.6, 0.8)", 480))},
        "one till at 80% load, whose long-run mean wait is 4 min",
    ),
    "bayes": Estimator(
        "Little data and a prior belief",
        estimators.from_prior,
        _TRACKED,
        (
            Setting("prior_gap", "Believed mean gap", "time", True),
            Setting("prior_service", "Believed mean service", "time", True),
            Setting("prior_weight", "Worth", "number", tip="How many observations each belief counts as (default: 5)"),
            *_LISTS,
            _SERVERS,
        ),
        lambda: {"prior_gap": 3, "prior_service": 1.5, "log": desk_log("exp(2)", "exp(1.4)", 40)},
        "one server at 70% load",
    ),
    "announce": Estimator(
        "The queue as it stands now",
        estimators.announce,
        ("visits",),
        (
            Setting("waiting", "Number waiting", "whole"),
            Setting("last_wait", "Last to start waited", "time"),
            Setting("head_wait", "Head of line has waited", "time"),
        ),
        lambda: {"log": desk_log("exp(1)", "exp(2.6)", 480, 3, days=12), "waiting": 4},
        "three servers, where the median wait with 4 ahead is 4.05 min",
    ),
    "process": Estimator(
        "A queue-length record, and no model",
        estimators.birth_and_death,
        (*_TRACKED, "readings"),
        (),
        lambda: {"log": untracked(desk_log("exp(1)", "exp(2.4)", 3000, 3))},
        "one arrival a minute at three servers, and 4.99 present on average",
    ),
    "network": Estimator(
        "An event log over several stations",
        estimators.discover_network,
        ("visits", "services"),
        (Setting("least_share", "Least share of moves", "number", tip="Rarer routes are left out (default: 0.01)"),),
        lambda: {"log": simulated_log(read_model(str(files("resources") / "examples/workshop.json")), 1)},
        "the workshop example, where 15% go to rework",
    ),
    "inputs": Estimator(
        "A model whose inputs are uncertain",
        estimators.input_uncertainty,
        ("visits", "events"),
        (
            Setting(
                "observations", "Customers observed", "whole", tip="For each input. By default, as many as the log has."
            ),
        ),
        lambda: {"model": desk("exp(2)", "exp(1.2)", 4000, warm_up=200), "observations": 200},
        "one server at 60% load, with a mean wait of 1.8 min",
    ),
}
