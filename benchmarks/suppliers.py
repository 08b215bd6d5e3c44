"""Orders on a supplier's terms beside the best possible ones, and the time that the terms add to a night.

    python -m benchmarks.suppliers cost
    python -m benchmarks.suppliers time [PRODUCTS STORES]

`cost` has two items of known Poisson demand, for which a dynamic program finds the best policy. Both costs
are long-run means of the Markov chain. `time` is the processor time of `predict` for one supplier, with and
without a fee, a minimum and a truck.
"""

import logging
import sys
import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import poisson

import newsfuse
from benchmarks.known_demand import KnownDemand
from newsfuse.domain.costs import CostRow
from newsfuse.domain.suppliers import DeliveryTerms
from newsfuse.domain.terms import Terms
from newsfuse.inventory.stock import Lot, Position

MARGIN, HOLDING = 0.8, 0.04  # b and h, as shares of the unit cost


@dataclass(frozen=True)
class Case:
    """A state is the stock of both items. An order arrives before the period's demand."""

    terms: DeliveryTerms
    means: tuple[float, float] = (1.0, 4.0)
    unit_costs: tuple[float, float] = (10.0, 3.0)
    shape: tuple[int, int] = (20, 56)

    @cached_property
    def period(self):
        """For each item, the chances of going from one stock to another; and the cost of each state."""
        moves, costs = [], []
        for mean, unit_cost, size in zip(self.means, self.unit_costs, self.shape, strict=True):
            stock = np.arange(size)
            chances = np.column_stack(
                [poisson.sf(stock - 1, mean), poisson.pmf(stock[:, None] - stock[1:], mean)]
            )
            left = chances @ stock
            moves.append(chances)
            costs.append(unit_cost * (HOLDING * left + MARGIN * (mean - stock + left)))
        return np.kron(*moves), np.add.outer(*costs).ravel()

    @cached_property
    def fees(self):
        """From each state to each stock after the delivery; infinite where the terms forbid it."""
        states = np.indices(self.shape).reshape(2, -1)
        orders = states[:, None, :] - states[:, :, None]
        value, load, terms = np.tensordot(self.unit_costs, orders, 1), orders.sum(axis=0), self.terms
        is_allowed = (orders >= 0).all(axis=0) & (value >= terms.min_value) & (load <= terms.max_load)
        fees = np.where(is_allowed, terms.order_cost * (value < terms.free_from), np.inf)
        np.fill_diagonal(fees, 0)
        return fees

    def best_cost(self):
        """By relative value iteration, damped so that it converges on cycles too."""
        moves, costs = self.period
        value = np.zeros(len(costs))
        while True:
            gain = (self.fees + costs + moves @ value).min(axis=1) - value
            if np.ptp(gain) < 2e-4 * gain.max():
                return gain.mean()
            value += 0.8 * gain

    def cost(self):
        moves, costs = self.period
        states = np.arange(len(costs))
        share, stocked, is_asked = np.eye(1, len(states))[0], states.copy(), states < 0
        while True:
            for state in np.flatnonzero((share > 1e-6) & ~is_asked):
                stocked[state], is_asked[state] = self.stocked(np.unravel_index(state, self.shape)), True
            change = np.bincount(stocked, share, len(states)) @ moves - share
            share += 0.8 * change
            if np.abs(change).sum() < 1e-6:
                return share @ (self.fees[states, stocked] + costs[stocked])

    def stocked(self, stock):
        rows = [
            CostRow("", "", f"{MARGIN * each:g}", f"{HOLDING * each:g}", is_nightly=True)
            for each in self.unit_costs
        ]
        terms = [Terms(1, 1, unit_cost=each, unit_load=1, delivery=self.terms) for each in self.unit_costs]
        positions = [Position(True, (Lot(float(units), 1, np.inf),)) for units in stock]
        (batch,) = KnownDemand.of(self.means, rows).placed(terms, positions).batches
        after = [units + round(line.order) for units, line in zip(stock, batch.lines, strict=True)]
        return np.ravel_multi_index(after, self.shape)


CASES = {
    "Fee": [DeliveryTerms(order_cost=fee) for fee in (2, 6, 15)],
    "Minimum": [DeliveryTerms(min_value=value) for value in (50, 90, 140)],
    "Free freight": [
        DeliveryTerms(order_cost=fee, free_from=value) for fee, value in ((3, 140), (10, 70), (10, 140))
    ],
    "Truck": [DeliveryTerms(order_cost=fee, max_load=load) for fee, load in ((0, 7), (6, 12), (15, 20))],
}


def compare_costs():
    print("| Terms | Cases | Mean cost over the best | Worst |\n|---|---|---|---|")
    for kind, every in CASES.items():
        excess = np.array([case.cost() / case.best_cost() - 1 for case in map(Case, every)])
        print(f"| {kind} | {len(every)} | {excess.mean():z.1%} | {excess.max():.1%} |", flush=True)


def compare_times(products=2000, stores=20, days=180):
    rng, names = np.random.default_rng(0), [f"p{k}" for k in range(products)]
    keys = pd.MultiIndex.from_product([names, [f"s{k}" for k in range(stores)]], names=["product", "store"])
    means, keys = rng.lognormal(0.7, 1.0, products).repeat(stores), keys.to_frame(index=False)
    dates = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=days)})
    sales = keys.astype("category").merge(dates, how="cross").assign(demand=rng.poisson(means.repeat(days)))
    unit_cost = rng.lognormal(1, 0.7, products).round(2)
    items = pd.DataFrame(
        {"product": names, "supplier": "Mill", "lead": 2, "pack": rng.choice([1, 6, 12], products)}
    )
    items = items.assign(unit_cost=unit_cost, unit_load=1, b=0.5 * unit_cost, h=0.002 * unit_cost)
    stock = keys.assign(on_hand=(means * rng.uniform(0, 6, len(means))).round())
    value, load = means @ unit_cost.repeat(stores) / stores, means.sum() / stores  # of a store's day
    terms = {"order_cost": round(0.02 * value), "min_value": round(3 * value), "max_load": round(5 * load)}
    model, seconds = newsfuse.fit(sales, items=items), {}
    runs = {"without terms": {}, "with terms": {"suppliers": pd.DataFrame([{"supplier": "Mill", **terms}])}}
    for name, files in [*runs.items()] * 2:  # the first round may compile
        began = time.process_time()
        newsfuse.predict(model, stock=stock, jobs=1, **files)
        seconds[name] = min(time.process_time() - began, seconds.get(name, np.inf))
    without, joint = seconds.values()
    print(f"{products} items in {stores} stores: {without:.1f} s without terms, {joint:.1f} s with them")
    print(f"{joint / without:.2f} times as long")


if __name__ == "__main__":
    logging.getLogger("newsfuse").setLevel(logging.ERROR)
    match sys.argv[1:]:
        case ["cost"]:
            compare_costs()
        case ["time", *sizes]:
            compare_times(*map(int, sizes))
        case _:
            sys.exit(__doc__)
