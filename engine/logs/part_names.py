"""The headers of a call's parts: ringing, talk, hold, wrap-up, and the handle time that sums the last three."""

import re

from engine.logs.recipe import Role
from engine.logs.vocabulary import plain

PARTS: tuple[Role, ...] = ("ring", "hold", "wrap_up", "handle")

# Words that may stand around a part's name. Any other word, as in 'Wrap-up code' or 'Ring group', rules the column out.
_BEFORE = r"(?:(?:total|tot|agent|customer|caller|call|acd|ans|time|duration|secs?|seconds|on|in|of|spent) ?)*"
_AFTER = (
    r"(?: ?(?:time|tm|duration|dur|length|total|zeit|dauer|secs?|seconds?|mins?|minutes?)"
    r"| (?:in|s|ms|m|h|hrs?|hours|hh|mm|ss|sek|sekunden|minuten|milliseconds|acw))*"
)
_WRAP_UP = (
    r"wrap(?: ?up)?|acw|(?:after|post) ?(?:call|contact)(?: ?(?:work|processing))?|follow ?up work|clerical"
    r"|nach(?:be)?arbeit(?:ung)?s?|post (?:appel|llamada)|nawerk(?:tijd)?"
)
_NAMES = {
    "ring": r"ring(?:ing)?|alert(?:ing)?|klingel|sonnerie",
    "hold": r"hold|held|halte",
    "wrap_up": _WRAP_UP,
    "handle": r"handl(?:e|ing)|aht",
    "talk": r"talk(?:ing)?(?: ?time less hold(?: and park)?)?|billsec|interaction|conversation|in call|gesprachs?",
    "work": r"work",
    "queue": r"queue",
}
_WRAP_UP_END = rf"(?:{_WRAP_UP}) ?(?:end(?:ed)?|finish(?:ed)?|complete(?:d)?|stop)|end of (?:{_WRAP_UP})"
_STAMP = r"(?: ?(?:at|date|time|stamp|utc|s|min|h))*"


def part_named(header: str) -> str | None:
    """Return the role in `PARTS` that a header names, or 'talk', 'work' or 'queue', which help to place them."""
    words = plain(header)
    return next((part for part, name in _NAMES.items() if re.fullmatch(f"{_BEFORE}(?:{name}){_AFTER}", words)), None)


def names_end_of_wrap_up(header: str) -> bool:
    """Return whether a header names the moment at which wrap-up ends, as 'ACW end timestamp' does."""
    return re.fullmatch(rf"{_BEFORE}(?:{_WRAP_UP_END}){_STAMP}", plain(header)) is not None
