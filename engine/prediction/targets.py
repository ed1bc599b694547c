"""A service target as people write it, such as '80% within 20s and abandonment under 5%'."""

import re
from dataclasses import dataclass
from typing import Literal

from engine.errors import QueueLensError
from engine.model.units import parse_duration

_SHARE, _TIME = r"([0-9]{1,3}(?:\.[0-9]+)?)", r"([0-9.]+ ?[a-z]*)"
_UNDER = r"(?:rate |of )?(?:under|below|at most|less than|within|<=?|≤)"
_PERCENTILE = r"(?:st|nd|rd|th|%)? ?(?:percentile|quantile|of waits)? ?(?:of )?(?:wait )?"
_PATTERNS = {
    "service_level": rf"{_SHARE} ?% (?:of \w+ )?(?:served |answered )?(?:within|in) {_TIME}",
    "quantile": rf"p?{_SHARE} ?{_PERCENTILE}{_UNDER} ?{_TIME}",
    "abandonment": rf"(?:abandon\w*|lost|loss) ?{_UNDER} ?{_SHARE} ?%|(?:{_UNDER} )?{_SHARE} ?% (?:abandon\w*|lost)",
    "mean_wait": rf"(?:(?:mean|average) wait|asa) ?{_UNDER} ?{_TIME}",
}


@dataclass(frozen=True)
class Target:
    """At least `share` of all who come start within `time`; or that `quantile` of the wait is at most `time`; or at
    most `share` are lost, by giving up or by balking; or the mean wait is at most `time`.
    """

    kind: Literal["service_level", "quantile", "abandonment", "mean_wait"]
    share: float = 0.0
    time: float = 0.0

    @property
    def limit(self) -> float:
        return self.time if self.kind == "mean_wait" else self.share

    @property
    def sign(self) -> int:
        """1 if more is better."""
        return 1 if self.kind in ("service_level", "quantile") else -1

    def title(self, unit: str) -> str:
        time = f"{self.time * 60:.3g} s" if unit == "min" and self.time < 1 else f"{self.time:.4g} {unit}"
        titles = {"service_level": f"Served within {time}", "quantile": f"Wait at most {time}", "abandonment": "Lost"}
        return titles.get(self.kind, f"Mean wait ({unit})")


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
