"""Every forecaster's answer for the same windows, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers, ratio
from newsfuse.domain.cadence import Cadence
from newsfuse.forecasting.boosting.features import FeatureMatrix
from newsfuse.forecasting.boosting.quantile import QuantileTrees
from newsfuse.forecasting.boosting.trees import FOLDS
from newsfuse.forecasting.distribution import Distribution, score_of
from newsfuse.forecasting.forecasters import FORECASTERS
from newsfuse.forecasting.interface import Forecast, Origins
from newsfuse.forecasting.parameters import Parameters
from newsfuse.forecasting.past import Past
from newsfuse.forecasting.structural import Total

STRUCTURAL, BOOSTED = "structural model", "boosted quantile"
NAMES = (STRUCTURAL, BOOSTED, *(each.name for each in FORECASTERS))
_PRIOR = np.array([0.35, 0.35, *(each.prior_weight for each in FORECASTERS)])
PRIOR_WEIGHTS = _PRIOR / _PRIOR.sum()

_MOST_SIMPLE = 1.5  # times the largest total so far
_LEAST_SPREAD = 0.3  # units
_DISAGREEMENT = 0.3  # the share of the forecasters' mean distance that counts as spread
_UNKNOWN = -99.0  # a feature's value where it has none


class SimpleForecasts(NamedTuple):
    """What the sales alone say of some windows. Names run along the first axis."""

    quantiles: Floats  # of FORECASTERS
    means: Floats
    history: Floats  # earlier demand, at the length of the window: features for the trees
    largest: Floats
    unit: Floats

    @classmethod
    def of(
        cls, past: Past, forecasts: Sequence[Forecast], at: Origins, levels: Floats, selling: Floats
    ) -> Self:
        """For windows that have `selling` periods on sale."""
        share, largest = selling / past.window.cover[at.series], past.largest_total[at]
        most = _MOST_SIMPLE * largest
        return cls(
            np.minimum([each.quantile(at, levels) for each in forecasts], most) * share,
            np.minimum([each.mean(at) for each in forecasts], most) * share,
            np.array([each[at] for each in _history(past)]) * share,
            largest,
            past.unit[at],
        )


_HISTORY = ("last demand", "demand before last", "last total", "quick mean", "usual mean")


def _history(past: Past) -> list[Floats]:
    cover, cadence = past.window.cover, past.cadence
    levels = past.level(cadence.quick), past.level(cadence.usual)
    return [
        past.demand * cover,
        past.earlier(past.demand, 1) * cover,
        past.total,
        *(each * cover for each in levels),
    ]


class TreeInputs(NamedTuple):
    """The quantile trees' features, with the structural model's quantile and a spread."""

    matrix: FeatureMatrix
    uncorrected: Floats
    spread: Floats

    @classmethod
    def of(
        cls, features: FeatureMatrix, bare: Total, simple: SimpleForecasts, levels: Floats, step: Floats
    ) -> Self:
        """`features` are the means over each window's periods; `bare` is without the range's correction."""
        start = bare.quantile(levels, Distribution(), step)
        distance = np.abs(np.nan_to_num(simple.quantiles - start)).mean(axis=0)
        spread = bare.spread + _LEAST_SPREAD * simple.unit + _DISAGREEMENT * distance
        earlier = (np.concatenate([simple.means, simple.history]) - bare.expected) / spread
        values = np.concatenate(
            [(simple.quantiles - start) / spread, earlier, [score_of(levels), bare.selling]]
        )
        names = (
            *NAMES[2:],
            *(f"mean of {name}" for name in NAMES[2:]),
            *_HISTORY,
            "service level",
            "periods",
        )
        own = np.nan_to_num(values.reshape(len(names), -1), nan=_UNKNOWN).astype(np.float32)
        return cls(FeatureMatrix(features.names + names, np.vstack([features.values, own])), start, spread)

    def start(self, corrected: Floats) -> Floats:
        """Only halfway to the corrected quantile, so that the trees do not fail as the correction does."""
        return (self.uncorrected + corrected) / 2

    def quantile(self, trees: QuantileTrees, corrected: Floats, fold: Integers | None) -> Floats:
        return self.start(corrected) + self.spread * trees.shift(self.matrix, fold).reshape(corrected.shape)


def fold_of_window(first: Integers, cover: Integers, cadence: Cadence) -> Integers:
    """Blocks are long beside the windows, which overlap."""
    return first // np.maximum(2 * cover, max(cadence.cycle, 2)) % FOLDS


@dataclass(frozen=True)
class Totals:
    """The forecasters of NAMES run along the last axis."""

    quantiles: Floats
    means: Floats
    spread: Floats  # the structural model's, and wider where the forecasters disagree
    ceiling: Floats  # the most that the history supports, before any planned lift
    is_overruled: Flags  # where the structural model went beyond that, and was overruled

    @classmethod
    def of(
        cls,
        total: Total,
        structural: Floats,
        boosted: Floats | None,
        simple: SimpleForecasts,
        maturity: Floats,
        parameters: Parameters,
    ) -> Self:
        """A forecaster abstains, and repeats the structural model, as far as it cannot know better.

        All do while a series is young, and the simple ones where effects that they are blind to stand out.
        Without trees, the boosted quantile is the mean of the others.
        """
        ceiling = np.where(simple.largest > 0, parameters.ceiling * (simple.largest + simple.unit), np.inf)
        # The further the structural model is beyond the ceiling, the less it counts.
        belief = np.minimum(ratio(ceiling * total.planned, np.maximum(structural, total.expected), 1.0), 1)
        spread = belief * total.spread + _LEAST_SPREAD * simple.unit
        surprise = belief**2 * (total.expected - total.usual) / spread
        say = parameters.simple_forecasts * maturity / (1 + surprise**2)

        def side_by_side(own: Floats, trees: Floats | None, others: Floats) -> Floats:
            own = belief * own
            others = own + say * np.nan_to_num(others - own)
            plain = np.tensordot(PRIOR_WEIGHTS[2:], others, 1) / PRIOR_WEIGHTS[2:].sum()
            own = belief * own + (1 - belief) * plain
            trees = (
                (own + plain) / 2 if trees is None else own + belief**2 * maturity * (belief * trees - own)
            )
            return np.stack([own, trees, *others], axis=-1)

        quantiles = side_by_side(structural, boosted, simple.quantiles)
        means = side_by_side(total.expected, None if boosted is None else total.expected, simple.means)
        distance = np.abs(quantiles - quantiles[..., :1]).mean(axis=-1)
        return cls(quantiles, means, spread + _DISAGREEMENT * distance, ceiling, belief < 1)
