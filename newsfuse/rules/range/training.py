"""From the sample: the correction of every forecast, and the rules of the range and its groups."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.domain.cadence import Cadence
from newsfuse.domain.costs import Costs
from newsfuse.forecast.boosting.correction import FIRST_PERSISTENCE, Correction, Moments, corrected, rescaled
from newsfuse.forecast.boosting.factor import FOLDS, Examples, fold_of, learn_factor
from newsfuse.forecast.distribution import Distribution, Distributions
from newsfuse.forecast.smoothing.expectation import Status
from newsfuse.rules.range.sample import Sample
from newsfuse.rules.terms import AUTOMATIC, TEXTBOOK, Total
from newsfuse.rules.training import ROUGH, Rows, Trainer, default_fusion, ripeness

_CAUTION = 4000  # as in Trainer; the law has had its say on the same cases
_FEWEST_CASES = 300
_MOST_RULE_ROWS = 40_000
_FREAK = 5.0  # deviations
_STRETCH_WEIGHT = 0.5
_PERSISTENCE_PRIOR = 100  # windows


@dataclass(frozen=True)
class Teaching:
    correction: Correction = field(default_factory=Correction)
    centre: Floats = field(default_factory=TEXTBOOK.copy)  # the range's rule
    groups: Floats = field(
        default_factory=lambda: np.empty((0, len(TEXTBOOK)))
    )  # each group's, where learned

    def start(self, products: Sequence[str], groups: Integers) -> Floats:
        """Each product's first rule. The range's rules amend its correction, so they go only with that."""
        rules = self.groups[groups] if len(self.groups) else np.tile(self.centre, (len(groups), 1))
        return np.where([[product in self.correction.apart] for product in products], TEXTBOOK, rules)

    def beside(self, apart: dict[str, Correction]) -> "Teaching":
        return replace(self, correction=replace(self.correction, apart=apart))

    def narrowed(self, products: Sequence[str]) -> "Teaching":
        return replace(self, correction=self.correction.narrowed(products))


@dataclass(frozen=True)
class Course:
    """A sample whose `series` are positions in `costs`, and the last period that may be learned from."""

    sample: Sample
    until: int
    costs: Sequence[Costs]
    groups: int
    cadence: Cadence
    solver: str


def teach(course: Course) -> Teaching:
    sample = course.sample
    window = np.repeat(np.arange(len(sample.length)), sample.length)
    own = Moments(*sample.moments)
    is_past = sample.known <= course.until
    usable = (
        is_past[window]
        & (own.status == Status.ON_SALE)
        & ~np.isnan(sample.demand)
        & (own.variance > 0)
        & (sample.trust > 0)
    )
    fold = fold_of(sample.period, course.cadence)
    if np.bincount(fold[usable], minlength=FOLDS).min() < _FEWEST_CASES / FOLDS:
        return Teaching()
    weight = (sample.maturity * np.where(sample.is_order, 1, _STRETCH_WEIGHT))[window] * sample.trust
    weight *= ripeness(sample.period, course.until, course.cadence)
    unit_size, (log_mean, log_variance) = np.abs(sample.unit_size)[window], np.zeros((2, len(window)))
    examples = Examples.of(sample.features.compress(usable, axis=1), sample.period[usable], course.cadence)
    mean, variance, demand, weight, unit_size, scale = (
        part[usable]
        for part in (own.mean, own.variance, sample.demand, weight, unit_size, sample.scale[window])
    )
    # Cost counts errors in units, while statistics would count them in spreads. Roots go halfway.
    importance = weight * np.sqrt(np.sqrt(variance * scale**2) / scale.mean() ** 2) ** 0.5
    demand = np.minimum(demand, mean + _FREAK * np.sqrt(variance) + 4 * unit_size)
    precision = importance * mean / variance
    on_mean, log_mean[usable] = learn_factor(examples, precision * demand, precision * mean)
    mean, variance = rescaled(mean, variance, log_mean[usable], 0.0)
    squares = (
        np.minimum((demand - mean) ** 2, (0.7 * _FREAK * np.sqrt(variance) + 3 * unit_size) ** 2) / variance
    )
    importance *= np.minimum(mean / unit_size, 1)
    on_variance, log_variance[usable] = learn_factor(examples, importance * squares, importance)
    errors = np.zeros(len(window))
    errors[usable] = np.clip((demand - mean) / np.sqrt(variance * np.exp(log_variance[usable])), -4, 4)
    persistence = _persistence(sample, window, errors, usable)
    moments = corrected(own, np.array([log_mean, log_variance]), persistence @ sample.persistence)
    total = sample.totals(moments)
    is_known = is_past & ~np.isnan(sample.outcome) & (total.variance > 0) & (sample.maturity > 0)
    law = _law(sample, total, is_known, moments, window, usable)
    correction = Correction((on_mean, on_variance), persistence, law)
    return Teaching(correction, *_rules(course, total, law, is_known & sample.is_order))


def _persistence(sample: Sample, window: Integers, errors: Floats, usable: Flags) -> tuple[float, ...]:
    """The mean product of two errors in a window, regressed on its cues."""
    count, total, squares = (np.bincount(window, part) for part in (usable, errors, errors**2))
    pairs = count * (count - 1)
    x = sample.persistence[:, np.cumsum(sample.length) - sample.length // 2 - 1].astype(np.float64)
    weight, first = np.sqrt(pairs / 2) * sample.maturity, np.array(FIRST_PERSISTENCE)
    excess = (total**2 - squares) / np.maximum(pairs, 1) - first @ x
    ridge = _PERSISTENCE_PRIOR * np.diag([3.0, 0.1, 0.1, 1.0, 0.3])
    return tuple((first + np.linalg.solve((x * weight) @ x.T + ridge, x @ (weight * excess))).tolist())


def _law(
    sample: Sample, total: Total, is_known: Flags, moments: Moments, window: Integers, usable: Flags
) -> Distribution:
    chosen = is_known & (sample.is_order | ~sample.is_order.any()) & (sample.maturity == 1)
    if sample.is_order.any():
        parts = sample.outcome + sample.draw, total.expected, total.variance, sample.unit_size > 0
    else:
        chosen = usable
        parts = (
            sample.demand + sample.draw[window],
            moments.mean,
            moments.variance,
            sample.unit_size[window] > 0,
        )
    periods = len(np.unique(sample.period[usable]))
    outcome, mean, variance, whole = (part[chosen] for part in parts)
    return Distribution.learned(outcome, mean, variance, whole, periods)


def _rules(course: Course, total: Total, law: Distribution, chosen: Flags) -> tuple[Floats, Floats]:
    sample, start = course.sample, np.tile(TEXTBOOK, (course.groups, 1))
    if not course.costs or not chosen.any():
        return TEXTBOOK, start
    levels = np.full(len(chosen), 0.5)
    for code in np.unique(sample.series).tolist():
        levels[sample.series == code] = course.costs[code].service_level(total.spread[sample.series == code])
    scale = sample.scale * np.sqrt(sample.length)
    weight = np.sqrt(np.clip(scale / (total.spread + 1e-300), 0.2, 5)) * sample.maturity
    x = total.terms(levels, Distributions(law, sample.unit_size > 0))
    rows = Rows(x, sample.outcome + sample.draw, sample.group, scale, weight, sample.series, sample.known)
    picked = np.flatnonzero(chosen)
    picked = picked[np.linspace(0, len(picked) - 1, min(len(picked), _MOST_RULE_ROWS)).astype(int)]
    cover = float(sample.length[picked].mean())
    trainer = Trainer(
        rows.where(picked), AUTOMATIC, start, course.costs, course.cadence, cover, course.solver, [], _CAUTION
    )
    (rule,) = trainer.fit([default_fusion(float(levels[picked].mean()))], course.until, ROUGH)
    return rule.centre, rule.stores
