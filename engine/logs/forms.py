"""The forms in which numbers, times and dates are written.

A cell's *shape* is its text with every digit turned to 0. A column has few shapes, so each is worked out
once here, as the places of its digits, and `stamps` then reads all its cells together.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from engine.logs.vocabulary import BLANKS, DATE_FILLERS, month_named, plain

# Where some digits are, in bytes.
Span = tuple[int, int]


@dataclass(frozen=True)
class Number:
    """`digits` are places in the cell, of which the last `decimals` follow the decimal mark."""

    digits: tuple[int, ...]
    decimals: int
    grouped: bool
    negative: bool


@dataclass(frozen=True)
class Clock:
    hours: Span
    minutes: Span | None = None
    seconds: Span | None = None
    fraction: Span | None = None
    half: str = ""
    zone: tuple[int, Span | None, Span | None] | None = None


@dataclass(frozen=True)
class Date:
    """`orders` gives the year, month and day for each order that the shape allows. A month may be named."""

    orders: dict[str, tuple[Span, Span | int, Span]]
    dotted: bool = False


@dataclass(frozen=True)
class Form:
    """All that a shape could be: 07.01.14 is a clock time or a date, and 1,234 is one of two numbers."""

    blank: bool = False
    numbers: dict[str, Number] = field(default_factory=dict)
    scientific: bool = False
    clock: Clock | None = None
    date: Date | None = None
    either: bool = False
    terms: tuple[tuple[Number, float], ...] = ()


_TIME = re.compile(
    rb"(?<![0:])(?P<h>00?)(?::(?P<m>00?)(?::(?P<s>00?)(?:[.,:](?P<f>0+))?)?(?![0:])|(?= ?[ap]\.? ?m\b))"
    rb"(?: *(?P<half>[ap])\.? ?m\b\.?)?"
    rb"(?: *(?P<utc>z\b|utc|gmt)? *(?:(?P<sign>[+-])(?P<zh>00?):?(?P<zm>00)?(?![0/.-]))?)"
)
_LONG_CLOCK = re.compile(rb"(0{3,6}):(00)(?::(00)(?:[.,](0+))?)?")
_DOTTED_TIME = re.compile(rb"(?:^|(?<=0[ t])|(?<=, ))00?(?:\.00\.00(?:[.,]0+)?|\.00|h00)(?=$| ?[ap]\.?m| ?[z+])")
_COMPACT = re.compile(rb"(0000)(00)(00)[t _]?(00)(00)(00)(?:[.,](0+))?(z)?")
_TERM = re.compile(rb" *(0+(?:[.,]0+)?) *(d|h|ms|m|s)(?:ays?|ours?|rs?|in(?:ute)?s?|ec(?:ond)?s?)?\.?,?")
_TERM_SECONDS = {b"d": 86400.0, b"h": 3600.0, b"m": 60.0, b"s": 1.0, b"ms": 0.001}
_SPACES = (b"\xc2\xa0", b"\xe2\x80\xaf", b"\xe2\x80\x89")


@lru_cache(maxsize=20_000)
def form_of(shape: bytes) -> Form:
    for space in _SPACES:
        shape = shape.replace(space, b" " * len(space))
    shape = shape.lower().rstrip()
    if b"0" not in shape:
        return Form(blank=shape.decode(errors="ignore").strip() in BLANKS)
    if len(shape) > 60:
        return Form()
    if re.fullmatch(rb"[+-]?(0+[.,]?0*|[.,]0+)e[+-]?0{1,3}", shape):
        return Form(scientific=True)
    if numbers := _numbers(shape):
        return Form(numbers=numbers)
    if re.fullmatch(rb"00?\.00\.00", shape):
        return Form(clock=_stamp(shape.replace(b".", b":")).clock, date=_date(shape), either=True)
    if terms := _terms(shape):
        return Form(terms=terms)
    if match := _LONG_CLOCK.fullmatch(shape):
        return Form(clock=Clock(match.span(1), match.span(2), _span(match, 3), _span(match, 4)))
    if match := _COMPACT.fullmatch(shape):
        zone = (1, None, None) if match[8] else None
        clock = Clock(match.span(4), match.span(5), match.span(6), _span(match, 7), zone=zone)
        return Form(clock=clock, date=Date({"": (match.span(1), match.span(2), match.span(3))}))
    if b":" not in shape.split(b"+")[0]:
        shape = _DOTTED_TIME.sub(lambda match: re.sub(rb"[.h]", b":", match[0]), shape, count=1)
    return _stamp(shape)


def shape_of(text: str) -> bytes:
    return re.sub(rb"[0-9]", b"0", text.strip().encode(errors="replace"))


def is_value(text: str) -> bool:
    """Whether a cell is a number, a time or a date."""
    return form_of(shape_of(text)) not in (Form(), Form(blank=True))


def _span(match: re.Match[bytes], group: int | str) -> Span | None:
    return match.span(group) if match[group] else None


def _number(shape: bytes, mark: bytes, start: int = 0) -> Number:
    whole, _, decimals = shape.partition(mark)
    digits = tuple(start + place for place, byte in enumerate(shape) if byte == 48)
    return Number(digits, len(decimals), bool(whole.strip(b"0+- ")), b"-" in whole)


def _numbers(shape: bytes) -> dict[str, Number]:
    """The number under each decimal mark that makes sense of the shape."""
    found = {}
    for mark, group in ((b".", b","), (b",", b".")):
        thousands = rb"0{1,3}(?:(?:[%s']| +|\xe2\x80\x99)000)+|00?(?:[%s]00)+[%s]000" % (group, group, group)
        if re.fullmatch(rb" *[+-]?(?:0*|%s)(?:[%s]0*)?" % (thousands, mark), shape):
            found[mark.decode()] = _number(shape, mark)
    return found


def _terms(shape: bytes) -> tuple[tuple[Number, float], ...]:
    """A length of time with its units, such as '1h 5m' or 'PT90S'."""
    shape = re.sub(rb"^pt?|(?<=d)t", lambda match: b" " * len(match[0]), shape)
    terms, place = [], 0
    while match := _TERM.match(shape, place):
        number = _number(match[1].replace(b",", b"."), b".", match.start(1))
        terms.append((number, _TERM_SECONDS[match[2]]))
        place = match.end()
    return tuple(terms) if place == len(shape) else ()


def _stamp(shape: bytes) -> Form:
    match = _TIME.search(shape)
    if match is None:
        return Form(date=_date(shape))
    sign = -1 if match["sign"] == b"-" else 1
    zone = (sign, _span(match, "zh"), _span(match, "zm")) if match["utc"] or match["sign"] else None
    parts = (_span(match, part) for part in "msf")
    clock = Clock(match.span("h"), next(parts), next(parts), next(parts), (match["half"] or b"").decode(), zone)
    rest = shape[: match.start()] + b" " * len(match[0]) + shape[match.end() :]
    if rest.strip() in (b"", b"h", b"hrs", b"uhr", b"wib"):
        return Form(clock=clock)
    date = _date(rest)
    return Form(clock=clock, date=date) if date else Form()


def _date(shape: bytes) -> Date | None:
    spans = [match.span() for match in re.finditer(rb"0+", shape)]
    words = re.findall(r"[^\W\d_]+", plain(shape.decode(errors="ignore")))
    months = [month for word in words if (month := month_named(word))]
    if any(word not in DATE_FILLERS and not month_named(word) for word in words):
        return None
    sizes = [end - start for start, end in spans]
    if sizes == [8] and not months:
        at = spans[0][0]
        return Date({"": ((at, at + 4), (at + 4, at + 6), (at + 6, at + 8))})
    if not set(sizes) <= {1, 2, 4} or sizes.count(4) > 1:
        return None
    if months and len(spans) == 2:
        day, year = spans[::-1] if sizes[0] == 4 else spans
        return Date({"": (year, months[-1], day)}) if year[1] - year[0] > 1 else None
    if len(spans) != 3 or sizes[1] == 4:
        return None
    a, b, c = spans
    if sizes[0] == 4:
        return Date({"": (a, b, c)})
    orders: dict[str, tuple[Span, Span | int, Span]] = {}
    if sizes[2] > 1:
        orders |= {"dmy": (c, b, a), "mdy": (c, a, b)}
    if sizes[0] == 2 and sizes[2] != 4:
        orders["ymd"] = (a, b, c)
    return Date(orders, dotted=shape[a[1] : a[1] + 1] == b".") if orders else None
