"""The factors by which weekdays, holidays and covariates move demand, for a report."""

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.forecasting.smoothing.regressors import HOLIDAY, WEEKDAY
from newsfuse.forecasting.smoothing.results import FilterResults


def effect_factors(results: FilterResults, last: int) -> tuple[dict[str, float], dict[str, Floats]]:
    """As of row `last`: those of the chain, and those of each store."""
    steps = {}  # a regressor's name -> its label, and the change in it that the label speaks of
    for each in results.encoding.inputs:
        if each.kind == "logarithm":
            steps[each.name] = (f"{each.name} 10% higher", np.log(1.1) / each.scale)
        elif each.kind == "number":
            amount = 10.0 ** np.floor(np.log10(each.scale))
            steps[each.name] = (f"{each.name} {amount:g} higher", amount / each.scale)
        else:
            is_tick = each.kind == "category" or (each.low, each.high) == (0, 1)
            steps[each.name] = (each.name if is_tick else f"{each.name} = {each.centre + each.scale:g}", 1.0)
    shared, own = (
        results.states.effect[last, results.panel.member].astype(np.float64),
        results.states.own[last],
    )
    own = np.pad(own, ((0, 0), (0, shared.shape[1] - own.shape[1])))
    logs: dict[str, Floats] = {}
    for position, regressor in enumerate(results.regressors.described):
        if regressor.by_store and regressor.name in steps:
            label, change = steps[regressor.name]
        elif regressor.topic in (WEEKDAY, HOLIDAY, "closure"):
            label, change = regressor.name.split(",")[0], 1.0
        else:
            continue
        effect = change * np.array([shared[:, position], shared[:, position] + own[:, position]])
        logs[label] = logs.get(label, 0.0) + effect
    factors = {label: np.exp(np.clip([*own[:1].mean(axis=1), *own[1]], -9, 9)) for label, own in logs.items()}
    return {name: float(own[0]) for name, own in factors.items()}, {
        name: own[1:] for name, own in factors.items()
    }
