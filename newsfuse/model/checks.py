"""Whether the parts of a saved model fit each other. Compiled code checks no bounds, so this must."""

import numpy as np

from newsfuse.forecasting.boosting.correction import Correction
from newsfuse.forecasting.boosting.trees import FOLDS
from newsfuse.model.contents import Model, Rule
from newsfuse.rules.blend import Blend
from newsfuse.rules.global_model import GlobalModel


def checked_rule(rule: Rule, model: Model) -> Rule:
    plain = model.options.plain
    is_whole = len(rule.steps) == (model.options.horizon if plain else 1) and (rule.blend is None) == plain
    if not (is_whole and _has_whole_history(rule) and _has_whole_coefficients(rule)):
        raise ValueError(f"the parts of the rule for {', '.join(rule.products) or 'the sales'} do not fit")
    if rule.global_model:
        check_global_model(rule.global_model)
    model.costs.of(rule.history.series)
    return rule


def check_global_model(model: GlobalModel) -> None:
    codes = model.groups.members.values()
    has_groups = len(model.newcomers) == len(model.groups.names) and all(
        0 <= k < len(model.newcomers) for k in codes
    )
    if not (has_groups and _is_whole_correction(model.fit.correction) and _are_weights(model.fit.weights)):
        raise ValueError("the parts of what it learned from the range do not fit")


def _has_whole_history(rule: Rule) -> bool:
    history = rule.history
    columns = (each.values for each in history.columns.values())
    arrays = [
        packed.open() for packed in (history.demand, history.open, history.sold_out, history.listed, *columns)
    ]
    products = {series.product for series in history.series}
    shapes = {array.shape for array in arrays}
    return (
        shapes == {(len(arrays[0]), len(history.series))}
        and set(rule.products) == set(rule.decimals) == products
    )


def _has_whole_coefficients(rule: Rule) -> bool:
    count = len(rule.history.series)
    return (rule.blend is None or _is_whole_blend(rule.blend, count)) and all(
        each.centre.shape == (len(each.terms),)
        and each.stores.shape == (len(each.fused), len(each.terms))
        and len(each.fused) <= count
        and np.isfinite(each.centre).all()
        and np.isfinite(each.stores).all()
        for each in rule.steps
    )


def _is_whole_blend(blend: Blend, series: int) -> bool:
    record = blend.record
    fits = (
        record.ndim == 3 and record.shape[::2] == (3, len(blend.terms)) and 0 < record.shape[1] <= 1 + series
    )
    return bool(
        fits and np.isfinite(record).all() and (record[1:] >= 0).all() and _are_weights(blend.weights)
    )


def _are_weights(weights: dict[str, float]) -> bool:
    return all(weight > 0 for weight in weights.values())


def _is_whole_correction(correction: Correction) -> bool:
    blank, models = Correction(), [*(correction.factors or ()), *filter(None, [correction.quantile_trees])]
    return (
        len(correction.persistence) == len(blank.persistence)
        and np.shape(correction.distribution.offsets) == np.shape(blank.distribution.offsets)
        and all(
            each.trees.fits(len(each.features)) and each.middle.shape == (len(each.features),)
            for each in models
        )
        and all(
            each.low.shape == each.high.shape == each.middle.shape
            and (each.slopes.shape, each.intercepts.shape) == ((FOLDS, len(each.features)), (FOLDS,))
            for each in correction.factors or ()
        )
    )
