"""rules.csv: for each product and lead, the chain's centre and then each store's rule."""

from collections.abc import Iterator

import numpy as np

from newsfuse.model.contents import Model, Rule
from newsfuse.rules.blend import SPREAD
from newsfuse.rules.linear import INTERCEPT, Coefficients

Columns = dict[str, np.ndarray]
# A target is the blend's expected demand and margin, plus a multiple of the typical error. Programs read
# these columns, so the last two stay, though they have no part in it.
_OF_BLEND = {
    "expected demand": 1.0,
    "usual margin": 1.0,
    SPREAD: 0.0,
    "the range's correction": 0.0,
    "novelty of the occasion": 0.0,
}


def rules_table(model: Model) -> Iterator[Columns]:
    """Some rows at a time. Their columns may differ."""
    for rule in model.rules:
        for later, lead in enumerate(model.options.leads):
            yield _rows(rule, rule.steps[min(later, len(rule.steps) - 1)], lead, model.options.plain)


def _rows(rule: Rule, coefficients: Coefficients, lead: int, plain: bool) -> Columns:
    profile, series = rule.profile, rule.history.series[: len(coefficients.fused)]
    terms = dict(
        zip(coefficients.terms, np.vstack([coefficients.centre, coefficients.stores]).T, strict=True)
    )
    if plain and rule.global_model:
        for name, each in zip(coefficients.terms[1:], rule.global_model.encoding.inputs, strict=True):
            terms[name] /= each.scale
            terms[INTERCEPT] -= terms[name] * each.centre
    else:
        weights = {f"weight: {name}": terms[name] for name in coefficients.terms if name != SPREAD}
        terms = {name: terms.get(name, np.full(1 + len(series), value)) for name, value in _OF_BLEND.items()}
        facts = {"recent expected demand": profile.level, "recent typical error": profile.spread}
        terms |= {name: np.append(np.nan, values) for name, values in facts.items()}
        terms |= weights
        for name, factors in profile.store_effects.items():
            terms[f"factor: {name}"] = np.append(profile.chain_effects[name], factors)
    keys = {
        "product": [rule.products[0] if len(rule.products) == 1 else "", *(each.product for each in series)],
        "store": ["", *(each.store for each in series)],
        "lead": [str(lead)] * (1 + len(series)),
        "rule": ["centre", *np.where(coefficients.fused, "shared", "own").tolist()],
    }
    named = {f"{name} (covariate)" if name in keys else name: values for name, values in terms.items()}
    return {name: np.array(texts, dtype=object) for name, texts in keys.items()} | named
