"""Choose the fusion strength on rolling folds in time.

The later part of the history is cut into consecutive folds, and each is ordered for by rules trained on
what came before it. The orders that the report scores go one step further: even the choice among those
rules is made on earlier folds alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.domain.cadence import Cadence
from newsfuse.domain.settings import FitOptions, Method
from newsfuse.rules.linear import default_fusion
from newsfuse.rules.scoring.scorecard import Kind, Scorer

_PLAIN_FOLDS = 3
_PLAIN_FUSIONS = (0.1, 0.003, 0.01, 0.03, 0.2, 0.4, 1.0)  # the default first
# A candidate replaces the default only if it is cheaper by this many standard errors, and then by this share.
# On real chains, simply taking the cheapest cost 1 to 2% more than the default on average, and up to 20%.
_PROOF, _WORTHWHILE = 2.0, 0.002


@dataclass(frozen=True)
class Hyperparameters:
    recipe: str  # "plain", or "full" for the blend
    fusion: float  # of the fused method, whichever method is in use

    def fusion_of(self, method: Method) -> float:
        return {"fused": self.fusion, "separate": 0.0, "pooled": np.inf}[method]


@dataclass(frozen=True)
class Curve:
    """Total validation cost at each fusion strength, from 0 (separate) to infinity (pooled)."""

    fusions: Floats
    costs: Floats
    orders: float


@dataclass(frozen=True)
class Folds:
    kind: Kind
    blocks: tuple[range, ...]  # of arrivals
    known: tuple[int, ...]  # for each, the last period whose sales its rules may learn from

    @property
    def arrivals(self) -> Integers:
        return np.arange(self.blocks[0].start, self.blocks[-1].stop)


def plan_folds(first: int, end: int, lead: int, cover: int, cadence: Cadence, plain: bool) -> Folds:
    """For sales from period `first` to `end`. The blend needs one fold, since little is chosen."""
    start, stop = first + lead + (0 if plain else cadence.cycle), end - cover + 2
    room = stop - start - (lead + cover - 2)
    count = _PLAIN_FOLDS if plain else 1
    length = (
        min(int(0.6 * room), max(cadence.year, 24)) // count
        if plain
        else min(room // 3, max(cadence.year // 4, 8))
    )
    if length * count < (6 if plain else max(cadence.cycle, 2)):
        # Where no order has arrived yet, the fold is the next period, which cannot be scored.
        arrivals = range(first + lead, end + 1) or range(end + 1, end + 2)
        return Folds("optimistic", (arrivals,), (end,))
    blocks = tuple(range(*ends) for ends in pairwise(stop - length * k for k in range(count, -1, -1)))
    return Folds("held-out", blocks, tuple(block.start - lead for block in blocks))


def validate(
    targets_of: Callable[[Sequence[float], int], list[Floats]],
    scorer: Scorer,
    folds: Folds,
    options: FitOptions,
    cycle: int,
) -> tuple[Hyperparameters, Curve, dict[float | None, Floats]]:
    """The choice, the cost against fusion, and the folds' targets: at 0, at infinity and as chosen (None).

    `targets_of` orders for all folds at each fusion strength, by rules fitted on the sales up to a period.
    """
    fusions, first = _fusions(options, float(scorer.aims.mean())), folds.blocks[0].start
    by_fold = [
        np.array(targets_of(fusions, known))[:, block.start - first : block.stop - first]
        for block, known in zip(folds.blocks, folds.known, strict=True)
    ]
    targets = np.concatenate(by_fold, axis=1)  # (fusions, arrivals, series)
    costs, is_fair = scorer.cost_by_period(targets), folds.kind == "held-out"
    # The plain model's limits are methods of their own, and no candidates.
    candidates = costs[: 1 if options.fusion is not None else -2 if options.plain else -1]

    def best(arrivals: int) -> int:
        return _best(
            candidates[:, : max(arrivals, 0) * is_fair],
            max(cycle, options.cover),
            options.plain,
        )

    known = (period - options.cover + 2 - first for period in folds.known)
    honest = np.concatenate([own[best(seen)] for own, seen in zip(by_fold, known, strict=True)])
    ascending, order = np.unique(fusions, return_index=True)
    choice = Hyperparameters("plain" if options.plain else "full", fusions[best(costs.shape[1])])
    curve = Curve(ascending, costs[order].sum(axis=-1), scorer.order_count)
    return choice, curve, {None: honest, 0.0: targets[-2], np.inf: targets[-1]}


def _fusions(options: FitOptions, service_level: float) -> list[float]:
    """The default, the other candidates, then 0 and infinity."""
    grid = (
        [default_fusion(service_level, c) for c in _PLAIN_FUSIONS]
        if options.plain
        else [default_fusion(service_level)]
    )
    return [*([] if options.fusion is None else [options.fusion]), *grid, 0.0, np.inf]


def _best(costs: Floats, block: int, plain: bool) -> int:
    """The first candidate, unless another beats it by more than the noise from one block to the next."""
    if costs.shape[1] < 2:
        return 0
    block = min(block, max(costs.shape[1] // 4, 1))
    excess = np.add.reduceat(costs - costs[0], np.arange(0, costs.shape[1], block), axis=1)
    blocks = excess.shape[1]
    error = excess.std(axis=1, ddof=1) / np.sqrt(blocks)
    proof = 0 if plain else _PROOF * (1 + 2 / (blocks - 1))  # near Student's t
    handicap = proof * error + _WORTHWHILE * costs[0].sum() / blocks * (np.arange(len(costs)) > 0)
    return int(np.argmin(excess.mean(axis=1) + handicap))
