"""Demand that never varies, so that the right order can be worked out on paper."""

import io

import pandas as pd

from tests.simulated import series

DEMAND = {"bread": 10, "milk": 4, "tea": 2}


def steady_sales(days=42, stores="AB", **calendar):
    """By default the last sales are on Sunday, 2024-02-11."""
    return pd.concat(
        series({store: [units] * days for store in stores}, **calendar).assign(product=name)
        for name, units in DEMAND.items()
    )


def table(text):
    """From CSV whose lines are set apart by any white space."""
    return pd.read_csv(io.StringIO("\n".join(text.split())), dtype=str, keep_default_na=False)
