"""The main loop: step until the gap is certified, and remember the best point in case it never is."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from newsfuse.errors import SolverError
from newsfuse.fusion.interior.iterate import Iterate
from newsfuse.fusion.interior.start import Start
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solution import Answer, Settings, relative_gap

# Iterations without a better gap before an attempt is given up.
PATIENCE = 12
# Single precision takes its last step from this relative gap, or after so many iterations.
ROUGH_GAP, ROUGH_ITERATIONS = 5e-4, 16


class InteriorPoint:
    """Solves problems that have the rows of the first, under any fusion."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @cached_property
    def start(self) -> Start:
        return Start(self._problem)

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        """The point with the least gap; the caller judges whether that is good enough."""
        search = _Search(problem.objective_at_zero(), settings)
        for bold in (True, False):
            # An attempt also ends where precision runs out.
            with (
                suppress(FloatingPointError, np.linalg.LinAlgError),
                np.errstate(all="raise", under="ignore"),
            ):
                search.attempt(Iterate(self.start, problem, bold))
            if search.certified:
                break
        if search.best is None:
            raise SolverError("the numbers in the data are too large")
        return replace(search.best, iterations=search.iterations)


class _Search:
    def __init__(self, scale: float, settings: Settings) -> None:
        self.scale, self.settings = scale, settings
        self.best: Answer | None = None
        self.best_gap, self.iterations = np.inf, 0

    @property
    def certified(self) -> bool:
        # The other half of the tolerance is for moving tasks exactly onto the centre.
        return self.best_gap <= self.settings.tolerance / 2

    def attempt(self, iterate: Iterate) -> None:
        last_iteration = self.iterations + self.settings.max_iterations
        if iterate.rough:
            self._approach(iterate)
        excesses = []  # absolute gaps, which show progress even while the lower bound is negative
        while True:
            gap = self._measure(iterate)
            if gap <= self.best_gap:
                self.best, self.best_gap = iterate.answer(self.iterations), gap
            excesses.append(iterate.objective - iterate.lower_bound)
            stalled = len(excesses) - np.argmin(excesses) > PATIENCE
            if self.certified or stalled or self.iterations >= last_iteration:
                return
            self._step(iterate)

    def _approach(self, iterate: Iterate) -> None:
        """Cover most of the way in single precision, which is faster but proves nothing."""
        for _ in range(min(ROUGH_ITERATIONS, self.settings.max_iterations)):
            gap = self._measure(iterate)
            self._step(iterate)
            if gap <= max(ROUGH_GAP, 2 * self.settings.tolerance):
                break
        iterate.refine()

    def _measure(self, iterate: Iterate) -> float:
        iterate.linearise()
        return relative_gap(iterate.objective, iterate.lower_bound, self.scale)

    def _step(self, iterate: Iterate) -> None:
        iterate.step(self.settings.tolerance)
        self.iterations += 1
