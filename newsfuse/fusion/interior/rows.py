"""The part of the iterate that belongs to data rows, and its share of a Newton step.

A row's residual is split as y - x'theta = u - v with u, v > 0. Its multiplier a stays inside
(-below, above), which leaves the slacks su = above - a and sv = below + a. At the optimum u su = v sv = 0.
"""

import numpy as np

from newsfuse.fusion.interior.start import Start
from newsfuse.running.compiling import compiled, helper

# A multiplier starts at zero, which is dual feasible, unless that is this close to an end of its range.
EDGE = 0.005
# It then starts this far inside.
INSIDE = 0.3
# A row that a step would take past its boundary keeps this share of its distance: primal, dual.
KEPT_SPLIT, KEPT_SLACK = 0.05, 0.02
# Beyond these relative changes, Mehrotra's second-order term says little and is capped.
LEAST_CHANGE, MOST_CHANGE = -4.0, 3.0
# The lines of the state: the point, the row's weight in the Newton system, and the step.
U, V, SU, SV, WEIGHT, DU, DV, DA = range(8)

Array = np.ndarray


class Rows:
    """Methods return a figure, vector or matrix for each task, tasks last.

    A barrier, target or length may be one for all tasks. Rates and lengths have two rows: primal and dual.
    """

    def __init__(self, start: Start, barrier: Array) -> None:
        self._start, self._design, self._offsets = start, start.design, start.design.offsets
        self._state, self._values = np.empty((8, len(start.y))), np.empty((2, len(start.y)))
        _begin(self._state, self._offsets, start.residual, start.below, start.width, barrier)

    def linearise(self) -> tuple[Array, Array]:
        """(X'D residual)' and (X'a)' above X'DX; and the loss, y'a and the complementarity."""
        start, totals = self._start, np.empty((3, len(self._offsets) - 1))
        _linearise(self._state, self._offsets, start.y, start.below, self._values, totals)
        return self._design.moments(self._values, self._state[WEIGHT]), totals

    def predict(self, coef_step: Array) -> tuple[Array, Array]:
        """Follow the step that aims at zero complementarity.

        Gives its rates, and the corrector's X'Dg in two parts: one fixed, and one per unit of the target,
        which is only known once all tasks have been seen.
        """
        rates = np.empty((2, coef_step.shape[1]))
        self._design.fitted(coef_step, self._state[DA])
        _predict(self._state, self._offsets, self._values, rates)
        return rates, self._design.moments(self._values)

    def correct(self, coef_step: Array, target: Array) -> Array:
        """Follow the step that aims at `target`, and give its rates."""
        rates = np.empty((2, coef_step.shape[1]))
        self._design.fitted(coef_step, self._state[DA])
        _correct(self._state, self._offsets, target, rates)
        return rates

    def advance(self, lengths: Array) -> None:
        """Take the step, and hold back only the rows that it would carry out of bounds."""
        _advance(self._state, self._offsets, lengths)


@compiled()
def _begin(state: Array, offsets: Array, residual: Array, below: Array, width: Array, barrier: Array) -> None:
    for task in range(len(offsets) - 1):
        own = barrier[task % len(barrier)]
        for i in range(offsets[task], offsets[task + 1]):
            margin, position = own / width[i], below[i] / width[i]
            position = INSIDE if position < EDGE else 1 - INSIDE if position > 1 - EDGE else position
            state[U, i], state[V, i] = max(residual[i], 0.0) + margin, max(-residual[i], 0.0) + margin
            state[SU, i], state[SV, i] = width[i] * (1 - position), width[i] * position


@compiled(fastmath=True)
def _linearise(state: Array, offsets: Array, y: Array, below: Array, values: Array, totals: Array) -> None:
    for task in range(len(offsets) - 1):
        loss = dual_value = complementarity = 0.0
        for i in range(offsets[task], offsets[task + 1]):
            u, v, su, sv = state[U, i], state[V, i], state[SU, i], state[SV, i]
            weight, residual, multiplier = su * sv / (u * sv + v * su), u - v, sv - below[i]
            loss += (su + sv) * max(residual, 0.0) - below[i] * residual
            dual_value += y[i] * multiplier
            complementarity += u * su + v * sv
            state[WEIGHT, i], values[0, i], values[1, i] = weight, weight * residual, multiplier
        totals[0, task], totals[1, task], totals[2, task] = loss, dual_value, complementarity


@compiled(fastmath=True)
def _predict(state: Array, offsets: Array, forcing: Array, rates: Array) -> None:
    """DA comes holding x'dtheta. DU and DV leave holding the part of the corrector that is known so far."""
    for task in range(len(offsets) - 1):
        rise = fall = np.int64(0)
        for i in range(offsets[task], offsets[task + 1]):
            u, v, weight = state[U, i], state[V, i], state[WEIGHT, i]
            per_su, per_sv = 1 / state[SU, i], 1 / state[SV, i]
            da = weight * (u - v - state[DA, i])
            # Along this step du / u = -1 - dsu / su, so these give both rates and the second-order term.
            change_u, change_v = -da * per_su, da * per_sv
            rise, fall = _higher(rise, change_u, change_v), _higher(fall, -change_u, -change_v)
            change_u = min(max(change_u, LEAST_CHANGE), MOST_CHANGE)
            change_v = min(max(change_v, LEAST_CHANGE), MOST_CHANGE)
            du, dv = u * ((change_u + 1) * change_u - 1), v * ((change_v + 1) * change_v - 1)
            state[DU, i], state[DV, i] = du, dv
            forcing[0, i], forcing[1, i] = weight * (dv - du), weight * (per_sv - per_su)
        rates[0, task], rates[1, task] = 1 + _value(rise), _value(fall)


@compiled(fastmath=True)
def _correct(state: Array, offsets: Array, targets: Array, rates: Array) -> None:
    for task in range(len(offsets) - 1):
        target, primal, dual = targets[task % len(targets)], np.int64(0), np.int64(0)
        for i in range(offsets[task], offsets[task + 1]):
            u, v, per_su, per_sv = state[U, i], state[V, i], 1 / state[SU, i], 1 / state[SV, i]
            du, dv = state[DU, i] + target * per_su, state[DV, i] + target * per_sv
            da = state[WEIGHT, i] * (dv - du - state[DA, i])
            du, dv = du + u * da * per_su, dv - v * da * per_sv
            primal, dual = _higher(primal, -du / u, -dv / v), _higher(dual, da * per_su, -da * per_sv)
            state[DU, i], state[DV, i], state[DA, i] = du, dv, da
        rates[0, task], rates[1, task] = _value(primal), _value(dual)


@compiled(fastmath={"nnan", "nsz"})  # sums keep their order: a tiny slack must not be lost in a large one
def _advance(state: Array, offsets: Array, lengths: Array) -> None:
    for task in range(len(offsets) - 1):
        primal, dual = lengths[0, task % lengths.shape[1]], lengths[1, task % lengths.shape[1]]
        for i in range(offsets[task], offsets[task + 1]):
            u, v, su, sv = state[U, i], state[V, i], state[SU, i], state[SV, i]
            moved_u, moved_v = u + primal * state[DU, i], v + primal * state[DV, i]
            # Raising u and v alike leaves the residual as it is.
            lack = max(max(KEPT_SPLIT * u - moved_u, KEPT_SPLIT * v - moved_v), 0.0)
            # Holding back a multiplier breaks the dual equations a little; the next step mends them.
            da = max(min(dual * state[DA, i], (1 - KEPT_SLACK) * su), (KEPT_SLACK - 1) * sv)
            state[U, i], state[V, i] = moved_u + lack, moved_v + lack
            state[SU, i], state[SV, i] = su - da, sv + da


@helper
def _higher(bits: np.int64, first: float, second: float) -> np.int64:
    """A running maximum from 0, in a float's bits: they sort alike, and only integers are vectorised."""
    return max(bits, np.float64(max(first, second)).view(np.int64))


@helper
def _value(bits: np.int64) -> float:
    return float(np.int64(bits).view(np.float64))
