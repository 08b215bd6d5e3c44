"""A projection as a row for each period, place and product."""

import numpy as np
import pandas as pd

from newsfuse.notices import natural_order
from newsfuse.pipeline.projection.project import Projection

_DECIMALS = 4


def projection_table(projection: Projection) -> pd.DataFrame:
    """What a warehouse sends has a value of 0, so that the column adds up to the money spent."""
    series, terms, count = projection.series, projection.terms, len(projection.periods)
    order = sorted(range(len(series)), key=lambda index: tuple(map(natural_order, series[index])))
    prices = np.array([0.0 if each.supplied_by else each.unit_cost for each in terms], dtype=float)
    names = {
        "store": [each.store for each in series],
        "product": [each.product for each in series],
        "supplier": [each.supplier for each in terms],
    }
    means = {
        "demand": projection.demand,
        "order": projection.order,
        "value": projection.order * prices if projection.has_costs else projection.order * np.nan,
        "lost": projection.lost,
        "expired": projection.expired,
        "on_hand": projection.on_hand,
    }
    if any(each.supplied_by for each in terms):
        means["shipped"] = projection.shipped
    return pd.DataFrame(
        {"date": np.repeat(projection.calendar.labels(projection.periods).astype(object), len(series))}
        | {name: np.tile(np.array(texts, dtype=object)[order], count) for name, texts in names.items()}
        | {name: values[:, order].round(_DECIMALS).ravel() for name, values in means.items()}
    )
