"""A service target as people write it, such as '80% within 20s and abandonment under 5%'."""

import re
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np

from engine.errors import QueueLensError, choices
from engine.estimate import Estimate
from engine.model.units import SECONDS, parse_duration

_SHARE, _TIME = r"([0-9]{1,3}(?:\.[0-9]+)?)", r"([0-9.:]+ ?[a-z]*(?: [0-9]+ ?[a-z]+)?)"
_UNDER = r"(?:rate |of )?(?:under|below|at most|less than|within|<=?|≤)"
_PERCENTILE = r"(?:st|nd|rd|th|%)? ?(?:percentile|quantile|of waits)? ?(?:of )?(?:wait )?"
_PATTERNS = {
    "service_level": rf"{_SHARE} ?% (?:of \w+ )?(?:served |answered )?(?:within|in) {_TIME}",
    "quantile": rf"p?{_SHARE} ?{_PERCENTILE}{_UNDER} ?{_TIME}",
    "abandonment": rf"(?:abandon\w*|lost|loss) ?{_UNDER} ?{_SHARE} ?%|(?:{_UNDER} )?{_SHARE} ?% (?:abandon\w*|lost)",
    "mean_wait": rf"(?:(?:mean|average) wait|asa) ?{_UNDER} ?{_TIME}",
}

# The ways of counting those who hang up in a service level. Each has a short title, and the words beside the promise.
# All but the first leave out those who never join, as a telephone system's own figures do.
HANG_UPS = {
    "missed": ("Count everyone who came", "of everyone who came"),
    "joined": ("Count all who joined", "of all who joined"),
    "drop-short": ("Leave out quick hang-ups", "of those who joined, leaving out hang-ups within that time"),
    "drop-all": ("Leave out all hang-ups", "of those who were served"),
    "short-met": ("Quick hang-ups are in time", "of all who joined, counting hang-ups within that time as served"),
}
# What a target may have to hold over, with the words for it.
SPANS = {"interval": "in each interval", "day": "over each day", "week": "over the week"}
# A lower cap on occupancy is a slip of the keyboard.
_LEAST_CAP = 0.05
# The limit on losses that goes with a target for the wait, unless it sets its own.
_USUAL_MOST_LOST = 0.1

_Amount = TypeVar("_Amount", float, np.ndarray)


@dataclass(frozen=True)
class Target:
    """At least `share` of all who come start within `time`; or that `quantile` of the wait is at most `time`; or at
    most `share` are lost, by giving up or by balking; or the mean wait is at most `time`. Those two are of
    the offered wait, which is what someone who never gave up would wait.

    `hang_ups` is the key in `HANG_UPS` of how a service level counts those who are lost.
    """

    kind: Literal["service_level", "quantile", "abandonment", "mean_wait"]
    share: float = 0.0
    time: float = 0.0
    hang_ups: str = "missed"

    def __post_init__(self) -> None:
        if self.hang_ups not in HANG_UPS:
            cure = choices(self.hang_ups, HANG_UPS)
            raise QueueLensError(f"'{self.hang_ups}' is not a way of counting hang-ups. {cure}", "hang_ups")

    @property
    def limit(self) -> float:
        return self.time if self.kind == "mean_wait" else self.share

    @property
    def sign(self) -> int:
        """1 if more is better."""
        return 1 if self.kind in ("service_level", "quantile") else -1

    def misses(self, results: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the results and the limit as amounts of which less is better."""
        return (1 - results, 1 - self.limit) if self.sign > 0 else (results, self.limit)

    def time_text(self, unit: str) -> str:
        """A target is a round figure, so it reads '2 min' and not '2:00'."""
        seconds = round(self.time * SECONDS[unit], 6)
        name = next((own for own in ("h", "min") if seconds and not seconds % SECONDS[own]), "s")
        return f"{seconds / SECONDS[name]:.6g} {name}"

    def title(self, unit: str) -> str:
        time = self.time_text(unit)
        titles = {"service_level": f"Served within {time}", "quantile": f"Wait at most {time}", "abandonment": "Lost"}
        return titles.get(self.kind, "Mean wait")

    def result_text(self, result: Estimate, unit: str) -> str:
        return result.length_text(unit) if self.kind == "mean_wait" else result.text(percent=True)

    def service_level_parts(
        self, came: _Amount, joined: _Amount, in_time: _Amount, hung_up: _Amount, hung_up_in_time: _Amount
    ) -> tuple[_Amount, _Amount]:
        """Return the numerator and the denominator of the service level, from numbers or shares of customers."""
        return {
            "missed": (in_time, came),
            "joined": (in_time, joined),
            "drop-short": (in_time, joined - hung_up_in_time),
            "drop-all": (in_time, joined - hung_up),
            "short-met": (in_time + hung_up_in_time, joined),
        }[self.hang_ups]


@dataclass(frozen=True)
class Goal:
    """All that a schedule must do.

    Attributes:
        targets: The service that it must give.
        over: The key in `SPANS` of what each target must hold over.
        most_occupancy: The largest share of their time for which the servers may be busy in any interval, or None.
    """

    targets: tuple[Target, ...]
    over: str = "interval"
    most_occupancy: float | None = None

    def __post_init__(self) -> None:
        if self.over not in SPANS:
            raise QueueLensError(f"A target cannot be over '{self.over}'. {choices(self.over, SPANS)}", "target_over")
        if self.most_occupancy is not None and not _LEAST_CAP <= self.most_occupancy <= 1:
            cure = f"Give {_LEAST_CAP:.0%} to 100%, such as 85%."
            raise QueueLensError(
                f"The occupancy cannot be capped at {self.most_occupancy:.0%}. {cure}", "most_occupancy"
            )


def with_a_limit_on_losses(targets: tuple[Target, ...]) -> tuple[Target, ...]:
    """Those who leave shorten the line for the rest, so a target for the wait alone could be met by losing most."""
    kinds = {target.kind for target in targets}
    if kinds & {"mean_wait", "quantile"} and "abandonment" not in kinds:
        return (*targets, Target("abandonment", _USUAL_MOST_LOST))
    return targets


def counting(targets: tuple[Target, ...], hang_ups: str) -> tuple[Target, ...]:
    """Return the targets, with each service level counting hang-ups in that way."""
    counted = [replace(target, hang_ups=hang_ups) for target in targets]
    return tuple(new if new.kind == "service_level" else old for new, old in zip(counted, targets, strict=True))


def parse_target(text: str, unit: str) -> tuple[Target, ...]:
    return tuple(_one(part, unit) for part in re.split(r" and |[;,] ", " ".join(text.lower().split())))


def _one(text: str, unit: str) -> Target:
    for kind, pattern in _PATTERNS.items():
        if match := re.fullmatch(pattern, text.strip(" ,")):
            found = [group for group in match.groups() if group]
            share = 0.0 if kind == "mean_wait" else float(found[0]) / 100
            try:
                time = 0.0 if kind == "abandonment" else parse_duration(found[-1], unit)
            except QueueLensError as error:
                raise QueueLensError(str(error), "target") from None
            return _possible(Target(kind, share, time), text)  # type: ignore[arg-type]
    raise QueueLensError(
        f"'{text[:60]}' is not a target. Write it like '80% within 20s', 'abandonment under 5%', '90th "
        "percentile under 2min' or 'mean wait under 30s', and join several with 'and'.",
        "target",
    )


def _possible(target: Target, text: str) -> Target:
    if target.share >= 1 or not target.limit:
        perfect = target.share >= 1 if target.sign > 0 else not target.limit
        problem = "is impossible: a chance rush can beat any number of servers" if perfect else "asks for nothing"
        raise QueueLensError(f"The target '{text}' {problem}. Give one such as 99% within 20s.", "target")
    return target
