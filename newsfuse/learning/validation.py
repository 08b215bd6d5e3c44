"""Choose the feature set and the fusion strength on rolling folds in time.

The later part of the history is cut into consecutive folds, and each is ordered for by rules trained on
what came before it. The orders that the report scores go one step further: even the choice among those
rules is made on earlier folds alone.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from newsfuse.fusion.solution import Settings
from newsfuse.history.cadence import Cadence
from newsfuse.history.running_sums import Floats
from newsfuse.learning.scorecard import Kind, Scorer
from newsfuse.learning.training import PLAIN, RECIPES, Trainer
from newsfuse.model.settings import METHODS, FitOptions, Method

FOLDS = 3
_ROUGH = Settings(tolerance=1e-3)  # far finer than the differences that decide a choice
# Values of the paper's C for a service level of 0.9, the default first.
_FUSIONS = (0.25, 0.06, 0.12, 0.5)
_PLAIN_FUSIONS = (0.1, 0.003, 0.01, 0.03, 0.2, 0.4, 1.0)
# A candidate replaces the default only if it is cheaper by this many standard errors, and then by this share.
# On real chains, simply taking the cheapest cost 1 to 2% more than the default on average, and up to 20%.
_PROOF, _WORTHWHILE = 2.0, 0.002


@dataclass(frozen=True)
class Choice:
    recipe: str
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
    blocks: tuple[range, ...]
    training_rows: tuple[int, ...]

    @property
    def rows(self) -> NDArray[np.int64]:
        return np.arange(self.blocks[0].start, self.blocks[-1].stop)


def plan_folds(trainer: Trainer, cadence: Cadence) -> Folds:
    design = trainer.design
    usable, delay = np.flatnonzero(trainer.usable.any(axis=1)), design.step.aheads[-1]
    first, stop = (int(usable[0]), int(usable[-1]) + 1) if len(usable) else (0, 0)
    length = min(int(0.6 * (stop - first - delay + 1)), max(cadence.year, 24)) // FOLDS
    if length < 2:
        rows = len(design.outcome)
        return Folds("optimistic", (range(min(design.step.lead, rows), rows),), (rows,))
    edges = [stop - length * k for k in range(FOLDS, -1, -1)]
    blocks = tuple(range(start, end) for start, end in pairwise(edges))
    # The outcome of the last order trained on must be known when the block's first order is placed.
    return Folds("held-out", blocks, tuple(block.start - delay + 1 for block in blocks))


def validate(
    trainer: Trainer, scorer: Scorer, folds: Folds, options: FitOptions, cadence: Cadence
) -> tuple[Choice, Curve, dict[str, Floats]]:
    """The choice, the cost against fusion for its feature set, and each method's targets on the folds."""
    recipes = [recipe for recipe in RECIPES.values() if (recipe is PLAIN) == options.plain]
    fusions = _fusions(options, float(scorer.aims.mean()))
    by_fold = []
    for block, rows in zip(folds.blocks, folds.training_rows, strict=True):
        rules = [trainer.fit(recipe, fusions, rows, options.solver, _ROUGH) for recipe in recipes]
        by_fold.append(
            [[trainer.targets(rule, slice(block.start, block.stop)) for rule in path] for path in rules]
        )
    targets = np.concatenate(by_fold, axis=2)  # (recipes, fusions, rows, series)
    costs = scorer.cost_by_period(targets)
    chooser = _Chooser(costs, options, max(cadence.cycle, options.cover))

    honest: dict[str, list[Floats]] = {method: [] for method in METHODS}
    for block, rows in zip(folds.blocks, folds.training_rows, strict=True):
        seen = max(rows - folds.blocks[0].start, 0) if folds.kind == "held-out" else 0
        recipe, fusion = chooser.choose(seen)
        own = slice(block.start - folds.blocks[0].start, block.stop - folds.blocks[0].start)
        for method, position in zip(METHODS, (fusion, -2, -1), strict=True):
            honest[method].append(targets[recipe, position, own])

    recipe, fusion = chooser.choose(costs.shape[-1] if folds.kind == "held-out" else 0)
    ascending, order = np.unique(fusions, return_index=True)
    curve = Curve(ascending, costs[recipe, order].sum(axis=-1), scorer.order_count)
    choice = Choice(recipes[recipe].name, fusions[fusion])
    return choice, curve, {method: np.concatenate(parts) for method, parts in honest.items()}


def _fusions(options: FitOptions, service_level: float) -> list[float]:
    """The default, the other candidates, then 0 and infinity. C scales with the noise in the loss's slope."""
    noise = np.sqrt(service_level * (1 - service_level)) / 0.3
    grid = [float(f"{c * noise:.2g}") for c in (_PLAIN_FUSIONS if options.plain else _FUSIONS)]
    return [*([] if options.fusion is None else [options.fusion]), *grid, 0.0, np.inf]


class _Chooser:
    def __init__(self, costs: Floats, options: FitOptions, block: int) -> None:
        self._costs, self._options, self._block = costs, options, block

    def choose(self, seen: int) -> tuple[int, int]:
        """The positions of the recipe and the fusion strength, judged on the first `seen` periods."""
        costs = self._costs[:, :, :seen]
        fused = costs[:, :1] if self._options.fusion is not None else costs[:, :-2]
        if self._options.method == "fused":
            recipe, fusion = divmod(
                self._best(fused.reshape(len(fused) * fused.shape[1], seen)), fused.shape[1]
            )
            return recipe, fusion
        recipe = self._best(costs[:, -2 if self._options.method == "separate" else -1])
        return recipe, self._best(fused[recipe])

    def _best(self, costs: Floats) -> int:
        """The first candidate, unless another beats it by more than the noise from one block to the next."""
        if costs.shape[1] < 2:
            return 0
        block = min(self._block, max(costs.shape[1] // 4, 1))
        excess = np.add.reduceat(costs - costs[0], np.arange(0, costs.shape[1], block), axis=1)
        error = excess.std(axis=1, ddof=1) / np.sqrt(excess.shape[1])
        blocks = excess.shape[1]
        proof = 0 if self._options.plain else _PROOF * (1 + 2 / (blocks - 1))  # near Student's t
        handicap = proof * error + _WORTHWHILE * costs[0].sum() / blocks * (np.arange(len(costs)) > 0)
        return int(np.argmin(excess.mean(axis=1) + handicap))
