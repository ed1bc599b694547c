"""Holidays, the user's own special days and campaigns, and what follows from them for the days around."""

import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from engine.errors import QueueLensError, choices
from engine.planning.components import Days
from engine.planning.open_hours import weekday_numbers

__all__ = ["OWN_DAY", "Campaign", "days_around", "holidays_of", "parse_campaigns", "parse_dates", "uplifts"]

# The name of a special day that the user has listed.
OWN_DAY = "Special day"
_DATE = r"(\d{4}-\d\d-\d\d)"
_SPAN = rf"{_DATE}(?: ?(?:to|\.\.) ?{_DATE})?"
_LONGEST_SPAN, _LARGEST_UPLIFT = 366, 100


@dataclass(frozen=True)
class Campaign:
    """From the `first` date to the `last`, both in ISO form, arrivals are `uplift` higher, such as 0.2."""

    first: str
    last: str
    uplift: float


def parse_dates(text: str) -> tuple[str, ...]:
    """Return each date of a text such as '2026-05-01, 2026-12-24 to 2026-12-26'."""
    dates: list[str] = []
    for part in _parts(text):
        if not (match := re.fullmatch(_SPAN, part)):
            raise QueueLensError(f"'{part[:40]}' is not a date. Write it like 2026-12-25, with commas between several.")
        first, last = _span(match[1], match[2])
        dates += np.arange(np.datetime64(first), np.datetime64(last) + 1).astype(str).tolist()
    return tuple(dates)


def parse_campaigns(text: str) -> tuple[Campaign, ...]:
    """Return each campaign of a text such as '2026-04-06 to 2026-04-10 +20%; 2026-12-24 -50%'."""
    campaigns = []
    for part in _parts(text):
        match = re.fullmatch(rf"{_SPAN}[ :=]+([+-]\d{{1,5}}(?:\.\d+)?) ?%", part.replace("−", "-"))
        if not match:
            raise QueueLensError(
                f"'{part[:60]}' is not a campaign. Write it like 2026-04-06 to 2026-04-10 +20%, or 2026-12-24 -50%."
            )
        uplift = float(match[3]) / 100
        if not -1 <= uplift <= _LARGEST_UPLIFT:
            raise QueueLensError(f"The campaign '{part[:60]}' is out of range. Give -100% to +{_LARGEST_UPLIFT:,.0%}.")
        campaigns.append(Campaign(*_span(match[1], match[2]), uplift))
    return tuple(campaigns)


def uplifts(campaigns: Iterable[Campaign], dates: np.ndarray) -> np.ndarray:
    """Return how many times as busy each date is."""
    factors = np.ones(len(dates))
    for own in campaigns:
        factors[(dates >= np.datetime64(own.first)) & (dates <= np.datetime64(own.last))] *= 1 + own.uplift
    return factors


def holidays_of(country: str, dates: np.ndarray) -> dict[str, str]:
    """Return the names of a country's public holidays by date. It is a code or a name, such as DE, GB-SCT or France."""
    import holidays  # Only here, as most forecasts name no country.
    from holidays.registry import COUNTRIES

    codes = {word.lower(): own[1] for name, own in COUNTRIES.items() for word in (name.replace("_", " "), *own)}
    place, _, region = (country, "", "") if country.strip().lower() in codes else country.partition("-")
    if (code := codes.get(place.strip().lower())) is None:
        cure = "Give a code such as US, DE or GB-SCT, or a country's name in English."
        raise QueueLensError(f"No holidays are known for '{country[:40]}'. {cure}", "country")
    regions = holidays.country_holidays(code).subdivisions
    if (region := region.strip().upper()) and region not in regions:
        cure = choices(region, regions) if regions else "Leave it out."
        raise QueueLensError(f"'{region[:40]}' is not a region of {code}. {cure}", "country")
    years = range(dates[0].item().year, dates[-1].item().year + 1)
    found: Mapping[datetime.date, str] = holidays.country_holidays(code, region or None, years, language="en_US")
    return {str(date): name for date, name in found.items()}


def days_around(dates: np.ndarray, is_off: np.ndarray, weekday_totals: np.ndarray) -> Days:
    """Describe consecutive `dates`, of which some are holidays. `weekday_totals` is 0 for a weekday that is closed."""
    weekdays, is_open = weekday_numbers(dates), weekday_totals > 0
    acts_as, reopens = weekdays.copy(), np.zeros(len(dates), bool)
    missed: list[int] = []
    for place, weekday in enumerate(weekdays.tolist()):
        if is_open[weekday] and is_off[place]:
            missed.append(weekday)
        elif is_open[weekday] and missed:
            reopens[place] = True
            # It takes the place of a first day of the week, if that is the busier.
            firsts = [own for own in missed if not is_open[own - 1] and weekday_totals[own] > weekday_totals[weekday]]
            acts_as[place], missed = firsts[-1] if firsts else weekday, []
    months, off = dates.astype("datetime64[M]"), dates[is_off]
    since = np.busday_count(months.astype(dates.dtype), dates, is_open.tolist(), off)
    until = np.busday_count(dates, (months + 1).astype(dates.dtype), is_open.tolist(), off)
    return Days(dates, acts_as, reopens, np.where(since < until, since, -until))


def _parts(text: str) -> list[str]:
    return [part for own in re.split(r"[,;\n]", text) if (part := " ".join(own.split()))]


def _span(first: str, last: str | None) -> tuple[str, str]:
    ends = []
    for text in (first, last or first):
        try:
            ends.append(datetime.date.fromisoformat(text))
        except ValueError:
            raise QueueLensError(f"There is no date {text}. Write the year, the month and then the day.") from None
    if not 0 <= (ends[1] - ends[0]).days < _LONGEST_SPAN:
        raise QueueLensError(f"{first} to {last} must run forwards, for a year at most. Mend one of its dates.")
    return first, last or first
