"""The named terms of a rule. The automatic ones are in units of demand, so they suit any size of store."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from newsfuse.domain.arrays import Flags, Floats
from newsfuse.forecast.boosting.correction import Moments
from newsfuse.forecast.distribution import Distributions, score_of
from newsfuse.history.covariates import Encoding

EXPECTED, USUAL_MARGIN, SPREAD = "expected demand", "usual margin", "typical error"
CORRECTION, NOVELTY, INTERCEPT = "the range's correction", "novelty of the occasion", "intercept"
AUTOMATIC = (EXPECTED, USUAL_MARGIN, SPREAD, CORRECTION, NOVELTY)
TEXTBOOK = np.array([1.0, 1.0, 0.0, 0.0, 0.0])  # the quantile of the forecast, as it is


@dataclass(frozen=True)
class Total:
    """Demand over the periods that an order must last."""

    expected: Floats
    variance: Floats
    own: Floats  # expected before the range's correction
    novelty: Floats

    @classmethod
    def of(cls, moments: Moments, within: Flags) -> Self:
        """Both have the periods along their first axis."""
        counted = within & moments.sells
        mean, variance, lasting, own, novelty = (np.where(counted, part, 0.0) for part in moments[:5])
        together = np.maximum(lasting.sum(axis=0) ** 2 - (lasting**2).sum(axis=0), 0)
        return cls(mean.sum(axis=0), variance.sum(axis=0) + together, own.sum(axis=0), _hypot(novelty))

    @property
    def spread(self) -> Floats:
        return np.sqrt(self.variance)

    def quantile(self, level: Floats, laws: Distributions) -> Floats:
        return laws.quantile(score_of(level), self.expected, self.variance)

    def terms(self, level: Floats, laws: Distributions) -> Floats:
        """AUTOMATIC, along a last axis."""
        margin = self.quantile(level, laws) - self.expected
        return np.stack([self.expected, margin, self.spread, self.expected - self.own, self.novelty], axis=-1)


def plain_names(encoding: Encoding) -> tuple[str, ...]:
    """The paper's terms: an intercept and the file's covariates, which may be called anything."""
    names = [INTERCEPT]
    for name in (each.name for each in encoding.inputs):
        while name in names:
            name += " (covariate)"
        names.append(name)
    return tuple(names)


def term_topics(names: Sequence[str], encoding: Encoding, plain: bool) -> list[str]:
    if plain:
        return ["usual level", *(each.column for each in encoding.inputs)]
    return ["recent sales" if name == CORRECTION else "safety margin" for name in names]


def _hypot(parts: Floats) -> Floats:
    return np.sqrt((parts**2).sum(axis=0))
