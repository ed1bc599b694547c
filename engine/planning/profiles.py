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
# A normal distribution's standard deviation over its median absolute deviation.
_SD_OVER_MAD = 1.48
# The dispersion is shrunk towards 1 as if by this many Poisson counts, which steadies a short history.
_PRIOR_COUNTS = 20
# A move's standard deviation over the prior size of each effect on it: the day's and the weekday's, and any other.
_OVER_MAIN_EFFECT, _OVER_OTHER_EFFECT = 2, 6
_SHARE_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Profiles:
    """The shape of a day, and how it varies.

    A departure is an interval's share less its usual share, over the square root of the usual share. On that scale,
    Poisson noise has one size in every interval.

    Attributes:
        usual: The share of each interval, over all days.
        by_weekday: What is left of each weekday's departure after the `moves`, of shape (7, intervals).
        moves: The principal components of the departures, of shape (moves, intervals).
        amounts: For each of those, the process of its daily score.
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
    """Return the shape of the day, fitted to `counts` of shape (days, intervals) with NaN where not seen.

    `effects` are those by which the shape moves. To save time, their sizes may be taken from profiles that these are
    `like`.
    """
    usual, seen = _usual_shares(counts), np.isfinite(counts)
    levels = np.maximum(levels_of(counts, usual), 0.5)
    weights = levels * (seen @ usual > 0)
    departures = np.nan_to_num((counts / levels[:, None] - usual) / np.sqrt(usual))
    robust_sd = max(_SD_OVER_MAD * np.median(np.abs(departures * np.sqrt(levels)[:, None])[seen]), 1)
    limits = _WILDEST * robust_sd / np.sqrt(levels)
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
    dispersion = (squares + _PRIOR_COUNTS) / (max(freedom, 0) + _PRIOR_COUNTS)
    by_weekday = np.zeros(means.shape)
    for weekday, own in enumerate(mean_weights):
        if own.any():
            by_weekday[weekday, own > 0] = denoised(means[weekday, own > 0], dispersion / own.max())
    fits = []
    for place, scores in enumerate(amounts.T):
        known = like.amounts[place].variances if like and place < len(like.amounts) else {}
        learns = not set(effects) <= set(known)
        sizes = _prior_sizes(scores, effects) if learns else {name: known[name] ** 0.5 for name in effects}
        fits.append(fitted(days, scores, dispersion / levels, sizes, learns))
    return Profiles(usual, by_weekday, moves, fits, dispersion)


def denoised(values: np.ndarray, noise: float) -> np.ndarray:
    """Return the values smoothed by a Wiener filter on their cosine transform. `noise` is the variance of one value.

    The signal's power is estimated over each octave of frequencies, except for a cosine that is clear alone.
    """
    amounts = dct(values, norm="ortho")
    octaves = np.log2(np.arange(len(values)) + 2).astype(int)
    clear = amounts**2 > _CLEAR**2 * noise
    by_octave = np.bincount(octaves, amounts**2 * ~clear) / np.maximum(np.bincount(octaves, ~clear) + 1, 1)
    power = np.where(clear, amounts**2, by_octave[octaves])
    kept = np.maximum(1 - noise / np.maximum(power, 1e-300), 0)
    return idct(amounts * kept, norm="ortho")


def _prior_sizes(scores: np.ndarray, effects: Sequence[str]) -> dict[str, float]:
    sd = max(float(np.std(scores)), 1e-6)
    return {name: sd / (_OVER_MAIN_EFFECT if name in ("day", "weekday") else _OVER_OTHER_EFFECT) for name in effects}


def _usual_shares(counts: np.ndarray) -> np.ndarray:
    """Return each interval's smoothed share of a day on which all are open. The shares add up to 1."""
    seen, shares = np.isfinite(counts), np.ones(counts.shape[1]) / counts.shape[1]
    for _ in range(_SHARE_ROUNDS):  # Days differ in their hours, so the shares and the levels are fitted in turn.
        exposure = np.maximum(levels_of(counts, shares), 0.5) @ seen
        shares = (np.nansum(counts, axis=0) + 0.25) / np.maximum(exposure, 0.5)
        shares = np.where(exposure > 0, shares, shares[exposure > 0].mean())
        shares /= shares.sum()
    used = exposure > 0
    # The square root of a Poisson count has a variance of a quarter.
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
