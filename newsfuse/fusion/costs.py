"""Convex shortage and leftover costs, and how they become rows of the one problem type."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from newsfuse.errors import InputError

MAX_TIERS = 1_000
_SPELLING = "Write a cost as 9 or 0.5, or in tiers as 9,15@10: 9 a unit, and 15 for each unit beyond 10."


@dataclass(frozen=True)
class PiecewiseCost:
    """A convex, non-decreasing cost: each unit beyond `starts[k]` costs `slopes[k]`, up to the next start."""

    slopes: tuple[float, ...]
    starts: tuple[float, ...] = (0.0,)

    def __post_init__(self) -> None:
        slopes, starts = tuple(map(float, self.slopes)), tuple(map(float, self.starts))
        object.__setattr__(self, "slopes", slopes)
        object.__setattr__(self, "starts", starts)
        if not slopes or len(slopes) != len(starts):
            raise InputError("A cost needs at least one slope, and one start for each slope.")
        if not all(map(math.isfinite, slopes + starts)):
            raise InputError(f"The cost {self} is not finite.")
        if starts[0] != 0 or any(later <= earlier for earlier, later in pairwise(starts)):
            raise InputError(f"The tiers of the cost {self} must start at 0 units, each beyond the last.")
        if min(slopes) < 0 or max(slopes) == 0:
            raise InputError(f"The cost {self} is not positive. A unit must cost more than zero.")
        for (earlier, later), start in zip(pairwise(slopes), starts[1:], strict=True):
            if later < earlier:
                raise InputError(
                    f"The cost {self} is not convex: a unit costs {_spell(earlier)}, but only "
                    f"{_spell(later)} beyond {_spell(start)} units. No tier may be cheaper than the last."
                )

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read "9" or "9,15@10". A first tier may be free, as in "0,15@10"."""
        if re.fullmatch(r"\s*\d+,\d+\s*", text):
            number = text.strip()
            raise InputError(
                f"The cost {number} is ambiguous, because a comma separates tiers. For a decimal, write "
                f"{number.replace(',', '.')}. {_SPELLING}"
            )
        first, *rest = text.split(",")
        try:
            tiers = (tier.split("@") for tier in [first if "@" in first else f"{first}@0", *rest])
            slopes, starts = zip(*((float(slope), float(start)) for slope, start in tiers), strict=True)
        except ValueError:
            raise InputError(f"Cannot read the cost {text!r}. {_SPELLING}") from None
        return cls(slopes, starts)

    @classmethod
    def approximate(cls, function: Callable[[float], float], upto: float, accuracy: float = 1e-3) -> Self:
        """Chords of a convex, non-decreasing function, less its value at zero.

        From 0 to `upto` they lie above it by at most `accuracy` times its rise over that range. The last
        chord continues beyond. Convexity is checked at the points that are evaluated.
        """
        if not (0 < upto < math.inf and 0 < accuracy < 1):
            raise InputError("To approximate a cost, upto must be positive and accuracy between 0 and 1.")
        curve = _Curve(function, upto)
        knots = curve.knots(accuracy)
        curve.check_convex()
        slopes = np.diff([curve(knot) for knot in knots]) / np.diff(knots)
        slopes = np.maximum.accumulate(np.maximum(slopes, 0))  # undo rounding
        steeper = np.diff(slopes, prepend=-np.inf) > 1e-12 * slopes[-1]
        return cls(tuple(slopes[steeper]), tuple(np.array(knots[:-1])[steeper]))

    @property
    def increments(self) -> np.ndarray:
        """How much steeper each tier is than the one before."""
        return np.diff(self.slopes, prepend=0.0)

    def __call__(self, units: ArrayLike) -> np.ndarray:
        """The cost of so many units; nothing for zero or fewer."""
        return np.maximum(np.asarray(units, dtype=float)[..., None] - self.starts, 0) @ self.increments

    def __str__(self) -> str:
        tiers = zip(self.slopes, self.starts, strict=True)
        return ",".join(
            f"{_spell(slope)}@{_spell(start)}" if k or start else _spell(slope)
            for k, (slope, start) in enumerate(tiers)
        )


def cost_rows(shortage: PiecewiseCost, leftover: PiecewiseCost) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(shifts, above, below): copies of a data row, with targets y + shift, whose losses sum to the cost.

    The first copy has no shift and carries both first tiers. Shifts are in the units of y.
    """
    short, left = shortage.increments, leftover.increments
    shifts = np.concatenate([[0.0], np.negative(shortage.starts[1:]), leftover.starts[1:]])
    above = np.concatenate([short, np.zeros(len(left) - 1)])
    below = np.concatenate([left[:1], np.zeros(len(short) - 1), left[1:]])
    return shifts, above, below


def _spell(number: float) -> str:
    return repr(number).removesuffix(".0")


class _Curve:
    """A cost function, with every value that has been asked of it."""

    def __init__(self, function: Callable[[float], float], upto: float) -> None:
        self.function, self.upto = function, float(upto)
        self.values: dict[float, float] = {}
        for units in np.linspace(0, upto, 257).tolist():
            self(units)
        self.check_convex()

    def __call__(self, units: float) -> float:
        if units not in self.values:
            self.values[units] = float(self.function(units))
            if not math.isfinite(self.values[units]):
                raise InputError(f"The cost function is not finite at {units:g} units.")
        return self.values[units]

    def knots(self, accuracy: float) -> list[float]:
        """Make each chord as long as the accuracy allows, since every tier costs a copy of the data."""
        rise = self(self.upto) - self(0.0)
        if rise <= 0:
            raise InputError(f"The cost function is not positive anywhere up to {self.upto:g} units.")
        knots = [0.0]
        while knots[-1] < self.upto:
            if len(knots) > MAX_TIERS:
                raise InputError(f"An accuracy of {accuracy:g} needs over {MAX_TIERS} tiers. Ask for less.")
            knots.append(self._farthest(knots[-1], accuracy * rise))
        return knots

    def check_convex(self) -> None:
        units, costs = np.array(sorted(self.values.items())).T
        noise = 1e-9 * np.abs(costs).max()
        falls = np.flatnonzero(np.diff(costs) < -noise)
        if len(falls):
            raise InputError(f"The cost function falls after {units[falls[0]]:g} units; it may only rise.")
        share = (units[1:-1] - units[:-2]) / (units[2:] - units[:-2])
        bulges = np.flatnonzero(costs[1:-1] > costs[:-2] + share * (costs[2:] - costs[:-2]) + noise)
        if len(bulges):
            raise InputError(
                f"The cost function is not convex: further units get cheaper near {units[bulges[0] + 1]:g}."
            )

    def _farthest(self, start: float, error: float) -> float:
        if self._chord_error(start, self.upto) <= error:
            return self.upto
        near, far = start, self.upto
        while far - near > 0.01 * (near - start) and near < (middle := (near + far) / 2) < far:
            near, far = (middle, far) if self._chord_error(start, middle) <= error else (near, middle)
        return near if near > start else far

    def _chord_error(self, start: float, stop: float) -> float:
        """A bound on the chord's excess, which is concave and so peaks below 8/7 of the largest sample."""
        costs = np.array([self(units) for units in np.linspace(start, stop, 17).tolist()])
        return float((np.linspace(costs[0], costs[-1], 17) - costs).max()) * 8 / 7
