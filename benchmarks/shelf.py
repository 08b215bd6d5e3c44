"""Orders for a real shelf beside the best possible ones, where a dynamic program can find those.

    python -m benchmarks.shelf

Demand is Poisson with a known mean, so that only the choice of the order is measured. There is a delivery in
every period. Both costs are long-run means of the Markov chain, not of a sample.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.stats import poisson

from benchmarks.known_demand import KnownDemand
from newsfuse.domain.costs import CostRow
from newsfuse.domain.terms import Terms
from newsfuse.inventory.order import Order
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Lot, Position


@dataclass(frozen=True)
class Case:
    """A state is the stock by the periods of life that it has left, and then the orders in transit."""

    mean: float
    b: float
    lead: int
    h: float = 1
    life: int | None = None
    waste: float | None = None
    pack: int = 1
    service_level: float = 0

    @cached_property
    def largest(self):
        return self.pack * int(np.ceil(poisson.ppf(0.998, self.mean) / self.pack))

    @cached_property
    def shape(self):
        keeps = [self.pack + int(poisson.ppf(0.9995, self.mean * self.lead)) + 2]
        ages = [self.largest + 1] * (self.life - 1) if self.life else keeps
        return (*ages, *[self.largest // self.pack + 1] * (self.lead - 1))

    @cached_property
    def chances(self):
        demands = np.arange(int(poisson.ppf(1 - 1e-6, self.mean)) + 1)
        return poisson.pmf(demands, self.mean) / poisson.cdf(demands[-1], self.mean)

    @cached_property
    def moves(self):
        """For each order and state: the next state under each demand, the cost, and the chance of a loss."""
        states = np.indices(self.shape).reshape(len(self.shape), -1)
        held, transit = np.split(states, [len(states) - self.lead + 1])
        following, costs, risks = [], [], []
        for packs in range(self.largest // self.pack + 1):
            arriving, *later = (*transit, np.full(states.shape[1], packs))
            ages = np.vstack([held, arriving * self.pack]) if self.life else held + arriving * self.pack
            demands = np.arange(len(self.chances))[:, None]
            left = np.diff(np.maximum(ages.cumsum(axis=0)[:, None] - demands, 0), axis=0, prepend=0)
            lost = np.maximum(demands - ages.sum(axis=0), 0)
            expired, kept = (left[0], left[1:]) if self.life else (0, left)
            waste = self.h if self.waste is None else self.waste
            costs.append(self.chances @ (self.b * lost + self.h * kept.sum(axis=0) + waste * expired))
            risks.append(self.chances @ (lost > 0))
            following.append(np.ravel_multi_index((*kept, *later), self.shape, mode="clip").astype(np.int32))
        return np.array(following), np.array(costs), np.array(risks)

    def best_cost(self):
        """By relative value iteration, damped so that it converges on cycles too."""
        following, costs, _ = self.moves
        value = np.zeros(costs.shape[1])
        while True:
            gain = (costs + self.chances @ value[following]).min(axis=0) - value
            if np.ptp(gain) < 2e-4 * gain.max():
                return gain.mean()
            value += 0.8 * gain

    def outcome(self):
        """The cost of newsfuse's orders, and the share of periods in which they meet demand."""
        following, costs, risks = self.moves
        states = np.arange(costs.shape[1])
        share, orders, is_asked = np.eye(1, len(states))[0], np.zeros_like(states), states < 0
        for _ in range(20_000):
            for state in np.flatnonzero((share > 1e-6) & ~is_asked):
                orders[state] = (
                    min(self.order(np.unravel_index(state, self.shape)), self.largest) // self.pack
                )
                is_asked[state] = True
            flows = np.outer(share, self.chances).ravel()
            change = np.bincount(following[orders, :, states].ravel(), flows, len(states)) - share
            share += 0.8 * change
            if np.abs(change).sum() < 1e-6:
                break
        return share @ costs[orders, states], 1 - share @ risks[orders, states]

    def order(self, state):
        terms, split = Terms(self.lead, 1, shelf_life=self.life), len(state) - self.lead + 1
        lots = [Lot(units, 1, age + 1 if self.life else np.inf) for age, units in enumerate(state[:split])]
        lots += [
            Lot(packs * self.pack, k + 1, terms.last_sale(k + 1)) for k, packs in enumerate(state[split:])
        ]
        (line,) = self.forecast.lines([terms])
        position = Position(True, tuple(lot for lot in lots if lot.units), pack=self.pack)
        Order(line, position, (), Overrides()).decide()
        return round(line.order)

    @cached_property
    def forecast(self):
        spoiling = self.life**-2.0 if self.life else None
        row = CostRow("", "", f"{self.b:g}", f"{self.h:g}", self.service_level, self.waste, spoiling, True)
        return KnownDemand.of([self.mean], [row])


CASES = {
    "Lost sales": [
        *(Case(5, b, lead) for lead in (2, 3, 4) for b in (4, 9, 19)),
        *(Case(mean, b, 3) for mean in (0.1, 0.5, 2, 10) for b in (2, 9, 39)),
    ],
    "Packs": [
        *(Case(1, b, lead, pack=24) for b in (9, 15, 50) for lead in (1, 3)),
        *(Case(mean, b, 2, pack=pack) for mean, pack in ((0.2, 6), (2, 6), (5, 6), (5, 12)) for b in (4, 19)),
    ],
    "Perishable": [
        *(Case(4, 1, lead, 0, life, 0.8) for life, lead in ((2, 1), (2, 2), (3, 1), (3, 2), (2, 3))),
        *(Case(mean, b, 2, 0.1, 3, 2) for mean in (0.3, 1, 3) for b in (2, 9)),
        *(Case(0.5, b, 1, 0, 5, 1) for b in (1, 5)),
    ],
    "Perishable, in packs": [
        *(Case(mean, b, 2, h, 3, 1, 6) for mean in (1, 2, 4) for b in (1, 4) for h in (0, 0.2)),
        *(Case(1, b, 1, 0.05, 5, 1, 6) for b in (0.5, 3)),
    ],
}


def drawn_cases(count):
    """Of all kinds, as far as their dynamic programs are small."""
    rng, cases = np.random.default_rng(8), []
    while len(cases) < count:
        mean, b = rng.choice([0.05, 0.15, 0.4, 0.8, 1.5, 3, 6, 12]), rng.choice([0.5, 1, 2, 4, 9, 19, 49, 99])
        lead, pack = rng.integers(1, 6).item(), rng.choice([1, 1, 1, 2, 4, 6, 10, 20]).item()
        case = Case(mean, b, lead, rng.choice([0.2, 1]), pack=pack)
        if life := rng.choice([0, 0, 2, 3, 4, 5, 6, 8]).item():
            case = replace(
                case, life=life, h=rng.choice([0, 0.05, 0.3]), waste=rng.choice([0.5, 1, 3]).item()
            )
        if np.prod(case.shape, dtype=float) * (case.largest // pack + 1) * len(case.chances) < 4e6:
            cases.append(case)
    return cases


def main():
    print("| Kind | Cases | Mean cost over the best | Worst |\n|---|---|---|---|")
    for kind, cases in (CASES | {"Drawn at random": drawn_cases(150)}).items():
        # A copy of each, so that its tables are freed again.
        excess = np.array([case.outcome()[0] / case.best_cost() - 1 for case in map(replace, cases)])
        print(f"| {kind} | {len(cases)} | {excess.mean():z.1%} | {excess.max():.1%} |", flush=True)


if __name__ == "__main__":
    main()
