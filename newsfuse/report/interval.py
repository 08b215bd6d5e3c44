"""How far a ratio of sums over dates could be from its long-run value."""

import math

import numpy as np

from newsfuse.features.filters import Floats

CONFIDENCE = 0.95
_RESAMPLES = 1999
_FEWEST_PERIODS = 12
_FEWEST_BLOCKS = 4


def block_length(periods: int, cycle: int, cover: int) -> int | None:
    """About the root of the span, in whole weeks where they fit. None if too short to resample."""
    preferred = cycle * math.ceil(math.sqrt(periods) / cycle)
    # Orders up to cover - 1 periods apart share demand, so a block must be well longer than that.
    length = max(min(preferred, periods // _FEWEST_BLOCKS), 3 * (cover - 1))
    return length if periods >= max(_FEWEST_PERIODS, _FEWEST_BLOCKS * length) else None


def margin_of_error(amounts: Floats, bases: Floats, cycle: int, cover: int) -> float | None:
    """Half the width of the interval around sum(amounts) / sum(bases), or None if the dates cannot tell.

    A circular block bootstrap, studentised: percentiles of the ratio itself are too narrow on short spans.
    """
    periods = len(amounts)
    length = block_length(periods, cycle, cover)
    if length is None or not bases.any():
        return None
    residuals = amounts - bases * (amounts.sum() / bases.sum())
    if np.abs(residuals).max() <= 1e-12 * np.abs(amounts).max():
        return 0.0
    block_residuals, block_bases = _circular_sums(residuals, length), _circular_sums(bases, length)
    blocks = periods // length
    drawn = np.random.default_rng(0).integers(periods, size=(_RESAMPLES, blocks))
    critical = np.quantile(_t_values(block_residuals[drawn], block_bases[drawn]), CONFIDENCE, method="higher")
    if not np.isfinite(critical):
        return None
    # Blocks vary less around their own mean than around the true one; the last factor makes that good.
    variance = np.mean(block_residuals**2) * (periods / length) * periods / (periods - length)
    return float(critical * np.sqrt(variance) / bases.sum())


def _circular_sums(values: Floats, length: int) -> Floats:
    """The sum of the block that starts at each period."""
    return np.convolve(np.concatenate([values, values[: length - 1]]), np.ones(length), "valid")


def _t_values(residuals: Floats, bases: Floats) -> Floats:
    """For each resample (a row of blocks), how many of its own standard errors it lies from the estimate."""
    blocks, total = residuals.shape[1], residuals.sum(axis=1)
    shift = total / np.maximum(bases.sum(axis=1), np.finfo(float).eps)
    error = np.sqrt(((residuals - shift[:, None] * bases) ** 2).sum(axis=1) * blocks / (blocks - 1))
    noiseless = error <= 1e-9 * np.abs(total)
    return np.divide(np.abs(total), error, out=np.where(total == 0, 0.0, np.inf), where=~noiseless)
