"""How late deliveries come, learned from past ones.

A supplier's delays are the frequencies in its record. Those of one store, and then of one product, are the
mean of a Dirichlet posterior: (own counts + k * wider chances) / (own deliveries + k). The prior weight k is
the one under which the record best predicts each of its own deliveries when that one is left out, so stores
and products differ from their supplier only where the record shows that they do.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from newsfuse.domain.arrays import Floats

FEWEST_DELIVERIES = 3  # of a supplier; fewer say nothing of its habits
_PRIOR_WEIGHTS = 2.0 ** np.arange(11)
_EVIDENCE = 2.0  # the gain in log likelihood from which stores or products are taken to differ


@dataclass(frozen=True)
class DelayRow:
    """The chance of each number of periods late is `own + pooled * the wider row's chances`."""

    supplier: str
    store: str
    product: str
    own: tuple[float, ...]
    pooled: float


@dataclass(frozen=True)
class DelayTable:
    """`receipts` has supplier, store, product, due, received and quantity. A model does not save them."""

    rows: tuple[DelayRow, ...] = ()
    receipts: Any = field(default=None, compare=False, repr=False)

    @classmethod
    def learned(cls, receipts: pd.DataFrame, until: int) -> "DelayTable":
        """From what was received by the end of period `until`."""
        known = receipts[receipts["received"] <= until]
        known = known.assign(late=(known["received"] - known["due"]).clip(lower=0))
        rows = (row for name, own in known.groupby("supplier") for row in _rows_of(str(name), own))
        return cls(tuple(rows), receipts)

    def known_by(self, period: int) -> "DelayTable":
        return self if self.receipts is None else self.learned(self.receipts, period)

    def updated(self, newer: "DelayTable") -> "DelayTable":
        """The suppliers of which `newer` has a record take that one."""
        named = {row.supplier for row in newer.rows}
        kept = tuple(row for row in self.rows if row.supplier not in named)
        return DelayTable(kept + newer.rows) if kept else newer

    def of(self, supplier: str, store: str, product: str) -> tuple[float, ...]:
        """The chance of coming 0, 1, 2... periods late; empty if there is no record."""
        widest = self._by_key.get((supplier, "", ""))
        if widest is None or not (supplier or ("", "", product) in self._by_key):
            return ()
        chances = widest.own
        for key in ((supplier, store, ""), (supplier, "", product)):
            if row := self._by_key.get(key):
                chances = tuple(own + row.pooled * wider for own, wider in zip(row.own, chances, strict=True))
        return chances

    @cached_property
    def _by_key(self) -> dict[tuple[str, str, str], DelayRow]:
        return {(row.supplier, row.store, row.product): row for row in self.rows}


def _rows_of(supplier: str, receipts: pd.DataFrame) -> list[DelayRow]:
    deliveries = _shares(receipts, ["store", "due"])
    if deliveries["share"].sum().round() < FEWEST_DELIVERIES:
        return []
    chances = np.bincount(deliveries["late"], deliveries["share"]) / float(deliveries["share"].sum())
    rows = [DelayRow(supplier, "", "", tuple(chances.tolist()), 0.0)]
    rows += [DelayRow(supplier, name, "", *own) for name, *own in _shrunk(deliveries, "store", chances)]
    products = _shrunk(_shares(receipts, ["store", "product", "due"]), "product", chances)
    if not supplier and not products:  # they are listed all the same, as no other product shares the record
        products = [(name, (0.0,) * len(chances), 1.0) for name in sorted(set(receipts["product"]))]
    return rows + [DelayRow(supplier, "", name, *own) for name, *own in products]


def _shares(receipts: pd.DataFrame, order: list[str]) -> pd.DataFrame:
    """Each order counts once, however many lines it has: a row for the `share` of it that came so `late`."""
    units = receipts.groupby([*order, "late"])["quantity"].sum()
    return (units / units.groupby(order).transform("sum")).reset_index(name="share")


def _shrunk(orders: pd.DataFrame, key: str, prior: Floats) -> list[tuple[Any, ...]]:
    """For each value of `key`, its name and the `own` and `pooled` of its row; none if all are alike."""
    named = orders[orders[key] != ""]
    (group, names), delay, share = (
        pd.factorize(named[key], sort=True),
        named["late"],
        named["share"].to_numpy(),
    )
    counts = np.zeros((len(names), len(prior)))
    np.add.at(counts, (group, delay), share)
    totals, others, wider = counts.sum(axis=1), counts[group, delay] - share, prior[delay]
    gains = np.array(
        [share @ np.log((others + k * wider) / (totals[group] - 1 + k) / wider) for k in _PRIOR_WEIGHTS]
    )
    if gains.max() < _EVIDENCE:
        return []
    weight = float(_PRIOR_WEIGHTS[gains.argmax()])
    return [
        (name, tuple((own / (total + weight)).tolist()), weight / (total + weight))
        for name, own, total in zip(names, counts, totals.tolist(), strict=True)
    ]
