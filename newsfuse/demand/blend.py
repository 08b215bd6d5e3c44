"""How fast the level should follow the latest sales.

Where demand wanders, the latest sales are news; where it stands still, they are noise. A few blends of the
levels are run side by side, and each is weighted by how well it has forecast so far, in the series itself
and across the chain.
"""

import numpy as np

from newsfuse.history.cadence import Cadence
from newsfuse.history.running_sums import Floats, decayed_sum, ratio, shift

# Shares of the quick, usual, slow and lasting level, and each blend's chance before any evidence.
_BLENDS = np.array([[0.25, 0.4, 0.35, 0], [0.55, 0.35, 0.1, 0], [0.08, 0.17, 0.5, 0.25], [0, 0, 0, 1]])
_CHANCES = np.array([0.55, 0.1, 0.25, 0.1])
_BELIEF = 0.4  # successive errors are not independent, so their evidence is discounted
_LARGEST_ERROR = 4.0  # in usual errors


def blend_levels(
    levels: Floats, next_factor: Floats, demand: Floats, trust: Floats, cadence: Cadence
) -> Floats:
    candidates = np.moveaxis(np.tensordot(_BLENDS, levels, axes=1), 0, -1)  # (periods, series, blends)
    errors = np.abs(demand[..., None] - shift(candidates * next_factor[..., None], 1, 0.0))
    # In the first cycles every blend is wrong for other reasons.
    weight = trust * (np.cumsum(trust > 0, axis=0) > 2 * cadence.cycle)
    usual = ratio(decayed_sum(errors[..., 0] * weight, cadence.slow), decayed_sum(weight, cadence.slow), 0.0)
    scaled = ratio(errors, np.maximum(usual, errors[..., 0] / _LARGEST_ERROR)[..., None], 0.0)
    regret = np.clip(scaled - scaled[..., :1], -1, 1) * weight[..., None]  # in Laplace log-likelihood
    # Stores share their surprises, so the chain's evidence grows only with the root of their number.
    chain = regret.sum(axis=1, keepdims=True) / np.sqrt(np.maximum(weight.sum(axis=1), 1))[:, None, None]
    score = np.log(_CHANCES) - _BELIEF * decayed_sum(regret + chain, max(cadence.year, 36))
    shares = np.exp(score - score.max(axis=-1, keepdims=True))
    return (candidates * shares).sum(axis=-1) / shares.sum(axis=-1)
