"""How far a ratio of sums over dates could be from its long-run value."""

import math
from statistics import NormalDist

import numpy as np

from newsfuse.domain.arrays import Floats, ratio
from newsfuse.report.plain import Json

CONFIDENCE = 0.95
_RESAMPLES = 1999
_FEWEST_PERIODS = 12
_FEWEST_BLOCKS = 4


def block_length(periods: int, cycle: int, cover: int, shortest: int = 1) -> int | None:
    """About the root of the span, in whole weeks where they fit. None if too short to resample."""
    preferred = cycle * math.ceil(math.sqrt(periods) / cycle)
    # Orders up to cover - 1 periods apart share demand, so a block must be well longer than that.
    length = max(min(preferred, periods // _FEWEST_BLOCKS), 3 * (cover - 1), shortest)
    return length if periods >= max(_FEWEST_PERIODS, _FEWEST_BLOCKS * length) else None


def ratio_interval(
    tops: Floats, bottoms: Floats, cycle: int, cover: int, shortest: int = 1
) -> tuple[float, float] | None:
    """Around sum(tops) / sum(bottoms), of values that are never negative. None if the dates cannot tell.

    A circular block bootstrap of the ratio's logarithm. It is studentised, because percentiles of the ratio
    itself are too narrow on short spans, and each tail is its own, because a few dear days skew costs.
    """
    periods = len(tops)
    length = block_length(periods, cycle, cover, shortest)
    if length is None or not (tops.any() and bottoms.any()):
        return None
    estimate, error = float(tops.sum() / bottoms.sum()), relative_error(tops, bottoms, length)
    if error < 1e-12:
        return estimate, estimate
    drawn = np.random.default_rng(0).integers(periods, size=(_RESAMPLES, periods // length))
    t_values = _t_values(_block_sums(tops, length)[drawn], _block_sums(bottoms, length)[drawn], estimate)
    tail = round((_RESAMPLES + 1) * (1 - CONFIDENCE) / 2)
    steps = -error * np.sort(t_values)[[-tail, tail - 1]]
    if not np.abs(steps).max() < 20:  # so few dates differ that many resamples hold none of them
        return None
    low, high = estimate * np.exp(steps)
    return float(low), float(high)


def saving(ours: Floats, theirs: Floats, ratios: tuple[float, float] | None) -> Json:
    """From two costs by period, and the interval of their ratio."""
    low, high = (1 - ratios[1], 1 - ratios[0]) if ratios else (None, None)
    return {
        "share": float((theirs - ours).sum() / theirs.sum()) if theirs.any() else None,
        "low": low,
        "high": high,
        "verdict": _verdict(low, high) if (theirs != ours).any() else "same",
    }


def relative_error(tops: Floats, bottoms: Floats, length: int) -> float:
    """The standard error of sum(tops) / sum(bottoms), as a share of it, from blocks of this length."""
    periods = len(tops)
    residuals = _block_sums(tops / tops.sum() - bottoms / bottoms.sum(), length)
    # Blocks vary less around their own mean than around the true one; the last factor makes that good.
    return math.sqrt(np.mean(residuals**2) * (periods / length) * periods / (periods - length))


def student_score(freedom: float) -> float:
    """The half width of the interval in standard errors, by Fisher's series; scipy is slow to import."""
    z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    terms = (z**2 + 1) / 4, (5 * z**4 + 16 * z**2 + 3) / 96, (3 * z**6 + 19 * z**4 + 17 * z**2 - 15) / 384
    return z * (1 + sum(term / freedom**power for power, term in enumerate(terms, start=1)))


def _verdict(low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return "unknown"
    return "cheaper" if low > 0 else "dearer" if high < 0 else "noise"


def _block_sums(values: Floats, length: int) -> Floats:
    """The sum of the block that starts at each period, wrapping round at the end."""
    return np.convolve(np.concatenate([values, values[: length - 1]]), np.ones(length), "valid")


def _t_values(tops: Floats, bottoms: Floats, estimate: float) -> Floats:
    """For each resample (a row of blocks), how many of its own standard errors it lies from the estimate."""
    blocks = tops.shape[1]
    top, bottom = tops.sum(axis=1), bottoms.sum(axis=1)
    residuals = ratio(tops, top[:, None], 0.0) - ratio(bottoms, bottom[:, None], 0.0)
    errors = np.sqrt((residuals**2).sum(axis=1) * blocks / (blocks - 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(top / bottom / estimate) / errors
