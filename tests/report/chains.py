"""Small made-up chains, and larger ones copied from them."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd

from newsfuse.domain.series import Series
from newsfuse.history.packing import Packed

STORES = ["2", "10", "<img src=x onerror=alert(1)>", "</script><!--", "[bold]Mitte[/bold]", "=1+1"]
PRODUCTS = ["<b>rye</b>", "buns & {{ rolls }}"]
COVARIATE = "<i>promo</i>"


def sales(stores=STORES, products=PRODUCTS, periods=84, level=60.0, frequency="D"):
    random = np.random.default_rng(1)
    dates = pd.date_range("2024-01-01", periods=periods, freq=frequency)
    table = pd.MultiIndex.from_product([dates, stores, products], names=["date", "store", "product"])
    table = table.to_frame(index=False)
    table[COVARIATE] = random.integers(2, size=len(table))
    size = table["store"].map({store: 1 + k / 2 for k, store in enumerate(stores)})
    mean = level * size * (1 + 0.5 * table[COVARIATE]) * np.where(table["date"].dt.day_of_week == 5, 1.5, 1)
    return table.assign(demand=random.poisson(mean))


def enlarged(model, stores, products):
    """The model's first rule, repeated over more stores and more products."""
    rule = model.rules[0]
    card, profile, step = rule.validation.scorecard, rule.profile, rule.steps[0]
    copies = np.arange(stores) % len(card.series)

    def widened(tally):
        names = [field.name for field in fields(tally) if not field.name.endswith("by_period")]
        return replace(tally, **{name: getattr(tally, name)[copies] for name in names})

    random = np.random.default_rng(2)
    card = replace(
        card,
        demand=card.demand[copies],
        aims=card.aims[copies],
        orders_by_period=card.orders_by_period * stores / len(card.series),
        methods={name: widened(tally) for name, tally in card.methods.items()},
        trade_off=tuple(map(widened, card.trade_off)),
        # The worst case for size: long fractional numbers, and every store with something of its own.
        chart=Packed.of(card.chart.open()[:, :, copies] * np.pi),
    )
    profile = replace(
        profile,
        departures={topic: random.uniform(0, 0.2, stores) for topic in profile.departures},
        store_effects={name: random.uniform(0.5, 2, stores) for name in profile.store_effects},
    )
    step = replace(step, fused=np.zeros(stores, dtype=bool))

    def of(product):
        series = tuple(Series(f"High Street branch {k}", product) for k in range(stores))
        return replace(
            rule,
            products=(product,),
            steps=(step,),
            profile=profile,
            history=replace(rule.history, series=series),
            validation=replace(rule.validation, scorecard=replace(card, series=series)),
        )

    return replace(model, rules=tuple(of(f"Wholemeal loaf {k}") for k in range(products)))


def with_scorecard(model, position=0, **changes):
    rules = list(model.rules)
    validation = rules[position].validation
    validation = replace(validation, scorecard=replace(validation.scorecard, **changes))
    rules[position] = replace(rules[position], validation=validation)
    return replace(model, rules=tuple(rules))
