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


class InteriorPoint:
    """Solves problems that have the rows of the first, under any fusion."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @cached_property
    def start(self) -> Start:
        return Start(self._problem)

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        """The point with the least gap; the caller judges whether that is good enough."""
        search = _Search(self._problem.objective_at_zero(), settings)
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
        excesses = []  # absolute gaps, which show progress even while the lower bound is negative
        while True:
            iterate.linearise()
            gap = relative_gap(iterate.objective, iterate.lower_bound, self.scale)
            if gap <= self.best_gap:
                self.best, self.best_gap = iterate.answer(self.iterations), gap
            excesses.append(iterate.objective - iterate.lower_bound)
            stalled = len(excesses) - excesses.index(min(excesses)) > PATIENCE
            if self.certified or stalled or self.iterations >= last_iteration:
                return
            iterate.step(self.settings.tolerance)
            self.iterations += 1
