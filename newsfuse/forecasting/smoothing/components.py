"""A forecast's departure from the usual level, as named effects in log demand."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats, ratio
from newsfuse.forecasting.smoothing.expectation import Expectation
from newsfuse.forecasting.smoothing.regressors import MONTH, WEEKDAY
from newsfuse.forecasting.smoothing.results import FilterResults

SHIFT, TREND = "shift", "trend"


class Component(NamedTuple):
    """Several may have one topic. A covariate's topic is its column, which may be called anything."""

    topic: str
    product: Floats  # by case: the effect that the product's stores share,
    store: Floats  # and the store's difference from it
    is_covariate: bool = False
    is_borrowed: bool = False  # from the range


def components(expectation: Expectation) -> Iterator[Component]:
    """The cases must have one origin."""
    results, (origin, _, series), product = expectation.results, expectation.cases, expectation.product
    last, states, regressors = int(origin[0]), results.states, results.regressors
    usual = _regressor_means(results, last)[series]
    change, shared, none = expectation.regressors - usual, states.effect[last, product], np.zeros(len(series))
    prior_share = 1 - states.information[last, product] * states.effect_variance[last, product]
    from_prior = results.filter.means[product, results.evidence.epoch[last]] * prior_share
    for k, each in enumerate(regressors.described):
        own = shared[:, k]
        if results.is_pooled and (each.is_borrowed or each.is_covariate):
            borrowed = own if each.is_borrowed else from_prior[:, k]
            own = own - borrowed
            yield Component(each.topic, change[:, k] * borrowed, none, each.is_covariate, is_borrowed=True)
        of_store = expectation.effects[:, k] - shared[:, k]
        yield Component(each.topic, change[:, k] * own, change[:, k] * of_store, each.is_covariate)
    if (is_weekday := regressors.topics == WEEKDAY).any():
        # The mean of the weekdays' factors exceeds the factor of their mean effect. That is level.
        shares, effects = usual[:, is_weekday], expectation.effects[:, is_weekday]
        excess = np.log(ratio((shares * np.exp(effects)).sum(axis=1), shares.sum(axis=1), 1.0))
        yield Component(WEEKDAY, (shares * effects).sum(axis=1) - excess, none)
    yield Component(MONTH, expectation.day_effect, none)
    yield Component(TREND, expectation.growth, none)
    is_recent = states.age[last, series] <= results.panel.cadence.stale + results.panel.cadence.block
    yield Component(SHIFT, none, np.log(np.where(is_recent, states.jump[last, series], 1.0)))


def level_weights(results: FilterResults, last: int) -> Floats:
    """How much each period up to row `last` still counts in the level."""
    weight = results.trading.observation_weight[: last + 1]
    later = np.cumsum((weight > 0)[::-1], axis=0)[::-1]
    return weight * 0.5 ** (later / (1.5 * results.panel.cadence.usual))


def _regressor_means(results: FilterResults, last: int) -> Floats:
    """(series, regressors). A store without sales has its product's."""
    weights, own = level_weights(results, last), results.regressors.own[: last + 1]
    means, is_seen = (
        results.states.usual[last, results.panel.member].astype(np.float64),
        results.seen[last] > 0,
    )
    totals = np.einsum("ts,tsk->sk", weights, own)
    means[is_seen, : own.shape[2]] = ratio(totals, weights.sum(axis=0)[:, None], 0.0)[is_seen]
    return means
