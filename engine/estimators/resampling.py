"""A model's inputs, drawn afresh as another sample of customers might have given them."""

from collections.abc import Sequence

import numpy as np

from engine.fitting.distributions import empirical
from engine.fitting.goodness import quantiles
from engine.model import Distribution, Model, Route, Source, Station
from engine.model.network import Schedule
from engine.model.week import arrivals_a_day

_BY_MEAN_AND_SD = ("gamma", "lognormal", "weibull", "hyperexp")
_LARGEST_SAMPLE = 5_000


class Resampler:
    """Draws each input as it might have come out of another `count` customers.

    Patience, balking and retries are known only from those who were lost, who are about the share `lost`.
    """

    def __init__(self, model: Model, count: int, lost: float, rng: np.random.Generator) -> None:
        self._model, self._count, self._lost, self._rng = model, count, count * lost, rng

    def model(self) -> Model:
        model = self._model
        return model.replace(
            sources=list(map(self._source, model.sources)), stations=list(map(self._station, model.stations))
        )

    def _source(self, source: Source) -> Source:
        gap, count, cv = source.interarrival, self._count, source.day_factor_cv
        stretch = self._factor(count * (gap.mean / gap.sd) ** 2 if gap and gap.sd else 1e12 if gap else count)
        if cv:  # The customers came on a few days, and both the level and the spread of days rest on those.
            days = max(count / max(arrivals_a_day(self._model), 1), 2)
            stretch /= self._factor(days / cv**2)
            cv = float(np.clip(cv * np.sqrt(self._factor((days - 1) / 2)), 1e-4, 3))
        by_weekday = {day: _slower(rows, stretch) for day, rows in (source.rates_by_weekday or {}).items()}
        usual = self._model.shares(source)
        shares = dict(zip(usual, self._shares(list(usual.values()), count), strict=True))
        mixes = [
            (time, _normalised({kind: share * shares[kind] / usual[kind] for kind, share in own.items() if share}))
            for time, own in source.class_by_time or ()
        ]
        return source.replace(
            interarrival=gap and gap.scaled(stretch, 6),
            rates=source.rates and _slower(source.rates, stretch),
            rates_by_weekday=by_weekday or None,
            day_factor_cv=cv,
            class_shares=source.class_shares and shares,
            class_by_time=mixes or None,
            batch=source.batch and self._limit(source.batch, count / max(source.batch.mean, 1)),
        )

    def _station(self, own: Station) -> Station:
        changes = dict.fromkeys(("service", "wrap_up", "ring"), self._length)
        changes |= dict.fromkeys(
            ("patience", "balk_threshold", "balk_wait"), lambda given: self._limit(given, self._lost)
        )
        retry = own.retry and own.retry.replace(
            probability=self._shares([own.retry.probability, 1 - own.retry.probability], self._lost)[0],
            delay=self._limit(own.retry.delay, self._lost),
        )
        drawn = {name: _each(getattr(own, name), change) for name, change in changes.items()}
        return own.replace(**drawn, retry=retry, routing=self._routing(own))

    def _routing(self, station: Station) -> list[Route]:
        """Routes that everyone may take are drawn first, and then each class's own share what those leave."""
        routes, left, was_left = list(station.routing), 1.0, 1.0
        for kind in dict.fromkeys([None, *(route.customer_class for route in routes)]):
            places = [place for place, route in enumerate(routes) if route.customer_class == kind]
            chances = [routes[place].probability for place in places]
            *drawn, rest = self._shares([*chances, max(was_left - sum(chances), 0)], self._count)
            for place, chance in zip(places, drawn, strict=True):
                routes[place] = routes[place].replace(probability=left * chance)
            if kind is None:
                left, was_left = rest, max(1 - sum(chances), 0)
        return routes

    def _length(self, given: Distribution) -> Distribution:
        count = self._count
        if given.family in _BY_MEAN_AND_SD and given.sd > given.mean:
            return self._long_tailed(given)
        if count > _LARGEST_SAMPLE:  # Then only the mean's error matters.
            return given.scaled(self._factor(count * (given.mean / given.sd) ** 2), 6) if given.sd else given
        if given.continuous:
            return empirical(quantiles(given, self._rng.random(count)))
        return empirical(self._rng.choice(given.atoms()[0], count, p=given.atoms()[1]))

    def _long_tailed(self, given: Distribution) -> Distribution:
        """A sample tends to miss the rare long services. So its error is reflected: the truth is as far above it."""
        size = min(self._count, _LARGEST_SAMPLE)
        sample = quantiles(given, self._rng.random(size))
        errors = (np.array([given.mean, given.sd]) / [sample.mean(), sample.std(ddof=1)]) ** np.sqrt(size / self._count)
        mean, sd = errors * [given.mean, given.sd]
        return Distribution(given.family, (mean, max(sd, 1.001 * mean) if given.family == "hyperexp" else sd))

    def _limit(self, given: Distribution, size: float) -> Distribution:
        """Of something that is seen only in part. A table keeps its values and draws their chances."""
        if given.family == "discrete":
            return Distribution("discrete", given.parameters, tuple(self._shares(given.probabilities, size)))
        return given.scaled(1 / self._factor(size), 6) if given.sd else given

    def _shares(self, shares: Sequence[float], size: float) -> list[float]:
        drawn = self._rng.gamma(np.where(np.array(shares) > 1e-9, np.multiply(shares, size), 0))
        return (drawn / drawn.sum()).tolist() if drawn.sum() else list(shares)

    def _factor(self, size: float) -> float:
        return float(self._rng.gamma(size) / size) or 1e-9


def _normalised(shares: dict[str, float]) -> dict[str, float]:
    return {kind: share / sum(shares.values()) for kind, share in shares.items()}


def _slower(rates: Schedule, stretch: float) -> Schedule:
    return tuple((time, rate / stretch) for time, rate in rates)


def _each(given: object, change: object) -> object:
    assert callable(change)
    if isinstance(given, Distribution):
        return change(given)
    return {kind: change(own) for kind, own in given.items()} if isinstance(given, dict) else given
