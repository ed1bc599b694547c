"""How a day's arrivals are shared among its intervals: on any day, on each weekday, and as the shape drifts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, idct

from engine.planning.components import Days, Fitted, fitted

__all__ = ["Profiles", "denoised", "levels_of", "profiles_of"]

# The day's shape moves in this many ways, each made of at most this many slow cosines.
_MOVES, _COSINES = 4, 16
# A cosine that is this many standard errors from nothing is judged alone, and not with the others of its octave.
_CLEAR = 3.5
# No interval is forecast at under this share of its usual part, however the shape moves.
_LEAST_SHARE = 0.1
# Departures are cut at this many robust deviations, so that one rush does not bend the profile.
_WILDEST = 6


@dataclass(frozen=True, eq=False)
class Profiles:
    """A departure from the usual shares is measured in their square roots, where chance has one size in every interval.

    Attributes:
        usual: The share of each interval, over all days.
        by_weekday: What is left of each weekday's departure after the `moves`, of shape (7, intervals).
        moves: The main departures, of shape (moves, intervals).
        amounts: How far each of those goes, from day to day.
        dispersion: The variance of a count around its day's own shape, over its mean. For Poisson arrivals it is 1.
    """

    usual: np.ndarray
    by_weekday: np.ndarray
    moves: np.ndarray
    amounts: Sequence[Fitted]
    dispersion: float

    def predict(self, days: Days, is_open: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each day's shares of the usual total, with 0 where closed, and their variance over their square."""
        alike = (is_open[days.weekdays] == is_open[days.calendar_weekdays]).all(axis=1)
        departures = self.by_weekday[np.where(alike, days.weekdays, days.calendar_weekdays)]
        variances = np.zeros(departures.shape)
        for move, amount in zip(self.moves, self.amounts, strict=True):
            means, covariance = amount.predict(days)
            departures = departures + np.outer(means, move)
            variances += np.outer(np.diag(covariance), move**2)
        shares = np.maximum(self.usual + np.sqrt(self.usual) * departures, _LEAST_SHARE * self.usual)
        mask = is_open[days.calendar_weekdays]
        kept = (mask @ self.usual) / np.maximum((mask * shares).sum(axis=1), 1e-300)
        return mask * shares * kept[:, None], np.minimum(variances * self.usual / shares**2, 1.0)


def levels_of(counts: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Return what each day would have had in all, if every interval were open and seen."""
    return np.nansum(counts, axis=1) / (np.isfinite(counts) @ usual)


def profiles_of(days: Days, counts: np.ndarray, effects: Sequence[str], like: Profiles | None = None) -> Profiles:
    """`counts` has the shape (days, intervals), with NaN where not seen.

    `effects` are those by which the shape moves. Their sizes may be taken from profiles that these are `like`.
    """
    usual, seen = _usual_shares(counts), np.isfinite(counts)
    levels = np.maximum(levels_of(counts, usual), 0.5)
    weights = levels * (seen @ usual > 0)
    departures = np.nan_to_num((counts / levels[:, None] - usual) / np.sqrt(usual))
    limits = _WILDEST * max(1.48 * np.median(np.abs(departures * np.sqrt(levels)[:, None])[seen]), 1) / np.sqrt(levels)
    weekly = _by_weekday(days, departures, weights, seen)[0][days.calendar_weekdays] * seen
    departures = weekly + np.clip(departures - weekly, -limits[:, None], limits[:, None])

    moves = _main_moves(departures * np.sqrt(levels)[:, None], usual)
    amounts = departures @ moves.T
    rest = (departures - amounts @ moves) * seen
    means, mean_weights = _by_weekday(days, rest, weights, seen)
    # Each day's level and moves, and each weekday's means, have used up some of the freedom.
    freedom = seen.sum() - np.count_nonzero(mean_weights)
    freedom *= 1 - (len(moves) + 1) / max(seen.sum(axis=1).mean(), 1)
    squares = float(weights @ (((rest - means[days.calendar_weekdays]) * seen) ** 2).sum(axis=1))
    dispersion = (squares + 20) / (max(freedom, 0) + 20)  # Twenty Poisson counts steady a short history.
    by_weekday = np.zeros(means.shape)
    for weekday, own in enumerate(mean_weights):
        if own.any():
            by_weekday[weekday, own > 0] = denoised(means[weekday, own > 0], dispersion / own.max())
    fits = []
    for place, own in enumerate(amounts.T):
        size, known = (
            max(float(np.std(own)), 1e-6),
            like.amounts[place].variances if like and like.amounts[place:] else {},
        )
        learns = not set(effects) <= set(known)
        sizes = {
            name: size / (2 if name in ("day", "weekday") else 6) if learns else known[name] ** 0.5 for name in effects
        }
        fits.append(fitted(days, own, dispersion / levels, sizes, learns))
    return Profiles(usual, by_weekday, moves, fits, dispersion)


def denoised(values: np.ndarray, noise: float) -> np.ndarray:
    """Shrink each octave of cosines by the share of it that is `noise`, which is the variance of one value."""
    amounts = dct(values, norm="ortho")
    octaves = np.log2(np.arange(len(values)) + 2).astype(int)
    clear = amounts**2 > _CLEAR**2 * noise
    power = np.bincount(octaves, amounts**2 * ~clear) / np.maximum(np.bincount(octaves, ~clear) + 1, 1)
    return idct(
        amounts * np.maximum(1 - noise / np.maximum(np.where(clear, amounts**2, power[octaves]), 1e-300), 0),
        norm="ortho",
    )


def _usual_shares(counts: np.ndarray) -> np.ndarray:
    seen, shares = np.isfinite(counts), np.ones(counts.shape[1]) / counts.shape[1]
    for _ in range(8):  # Days differ in their hours, so the shares and the levels are fitted in turn.
        exposure = np.maximum(levels_of(counts, shares), 0.5) @ seen
        shares = (np.nansum(counts, axis=0) + 0.25) / np.maximum(exposure, 0.5)
        shares = np.where(exposure > 0, shares, shares[exposure > 0].mean())
        shares /= shares.sum()
    used = exposure > 0
    roots = denoised(np.sqrt(shares[used]), 0.25 / np.median(exposure[used]))
    shares[used] = np.maximum(roots, 0.5 * np.sqrt(shares[used].min())) ** 2
    return shares / shares.sum()


def _by_weekday(days: Days, values: np.ndarray, weights: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the weighted mean of each weekday and interval, and its weight."""
    shares = np.equal.outer(np.arange(7), days.calendar_weekdays) * weights
    totals = shares @ seen
    return shares @ (values * seen) / np.maximum(totals, 1e-300), totals


def _main_moves(departures: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Return the leading singular vectors of the departures' slow part."""
    intervals = len(usual)
    count = min(_COSINES, intervals // 2)
    if count < 2 or len(departures) < 2:
        return np.zeros((0, intervals))
    cosines = idct(np.eye(intervals)[:count], norm="ortho") * np.sqrt(usual)
    basis = np.linalg.qr(cosines.T)[0].T[1:]  # The first is the level, which has its own forecast.
    return np.linalg.svd(departures @ basis.T, full_matrices=False)[2][:_MOVES] @ basis
