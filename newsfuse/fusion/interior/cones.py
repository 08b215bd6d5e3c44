"""The algebra of second-order cones {x : x[0] >= ||x[1:]||}, one cone to a column of each array."""

import numpy as np

from newsfuse.running.compiling import compiled, helper

# The lines of a scaling's figures. Its stiffness is ACROSS (I - ALONG t t'), where t is the tail of w.
S_SIZE, Z_SIZE, ACROSS, ALONG = range(4)

Array = np.ndarray


class Scaling:
    """The Nesterov-Todd scaling W of a primal s and dual z: the symmetric map with W z = W^-1 s.

    Each of s and z is a size times a unit, a point of determinant 1. W is eta times the rotation by the unit
    w, where eta^2 is the ratio of the sizes. The stiffness is the inverse of W^2[1:, 1:].
    """

    def __init__(self, s: Array, z: Array) -> None:
        self.s, self.figures, self._work = s, np.empty((4, s.shape[1])), np.empty(s.shape[1])
        self.s_unit, self.z_unit, self.w = np.empty(s.shape), np.empty(s.shape), np.empty(s.shape)
        _scale(s, z, self.s_unit, self.z_unit, self.w, self.figures, self._work)

    def stiffened(self, matrices: Array) -> Array:
        """Each task's matrix plus its stiffness."""
        sums = np.empty(matrices.shape)
        _add_stiffness(self.w, self.figures, matrices, sums)
        return sums

    def stiffness_times(self, vectors: Array) -> Array:
        """For one vector a task, (d, m), or for several, (k, d, m)."""
        products = vectors.copy()
        _apply_stiffness(self.w, self.figures, products.reshape(-1, *vectors.shape[-2:]), self._work)
        return products

    def corrected_shift(self, ds: Array, dz: Array, target: float) -> Array:
        """The right side of ds + W^2 dz that aims at `target`. Uses up the predictor's ds and dz."""
        shift = np.empty(ds.shape)
        _aim(self.s, self.z_unit, self.w, self.figures, ds, dz, target, shift, self._work)
        return shift

    def steps(self, shift: Array, ds_tail: Array) -> tuple[Array, Array, Array]:
        """Complete the ds and dz with ds + W^2 dz = shift and dz[0] = 0. Uses up `shift`.

        Also gives, for each, the reciprocal of the longest multiple that stays inside its cone.
        """
        ds, dz, rates = np.empty(shift.shape), np.empty(shift.shape), np.empty((2, shift.shape[1]))
        _complete(self.w, self.figures, shift, ds_tail, ds, dz, self._work)
        _rates(self.s_unit, self.figures[S_SIZE], ds, shift, self._work, rates[0])
        _rates(self.z_unit, self.figures[Z_SIZE], dz, shift, self._work, rates[1])
        return ds, dz, rates


@helper
def _tails(x: Array, y: Array, out: Array) -> None:
    """Inner products without the first entries."""
    for j in range(len(out)):
        out[j] = 0.0
    for k in range(1, len(x)):
        for j in range(len(out)):
            out[j] += x[k, j] * y[k, j]


@helper
def _rotate(unit: Array, sense: float, x: Array, out: Array, work: Array) -> None:
    """The hyperbolic rotation that takes (1, 0) to `unit`; or, with a sense of -1, its inverse."""
    _tails(unit, x, work)
    for j in range(len(work)):
        head = unit[0, j] * x[0, j] + sense * work[j]
        out[0, j], work[j] = head, sense * (x[0, j] + head) / (1 + unit[0, j])
    for k in range(1, len(x)):
        for j in range(len(work)):
            out[k, j] = x[k, j] + work[j] * unit[k, j]


@compiled()
def _scale(s: Array, z: Array, s_unit: Array, z_unit: Array, w: Array, figures: Array, work: Array) -> None:
    for line, x, unit in ((np.intp(S_SIZE), s, s_unit), (np.intp(Z_SIZE), z, z_unit)):
        _tails(x, x, work)
        for j in range(len(work)):
            tail = np.sqrt(work[j])
            figures[line, j] = np.sqrt((x[0, j] - tail) * (x[0, j] + tail))
        for k in range(len(x)):
            for j in range(len(work)):
                unit[k, j] = x[k, j] / figures[line, j]
    _tails(s_unit, z_unit, work)
    for j in range(len(work)):
        work[j] = norm = np.sqrt(2 + 2 * (s_unit[0, j] * z_unit[0, j] + work[j]))
        w[0, j] = head = (s_unit[0, j] + z_unit[0, j]) / norm
        figures[ACROSS, j] = figures[Z_SIZE, j] / figures[S_SIZE, j]
        figures[ALONG, j] = 2 / (2 * head * head - 1)
    for k in range(1, len(w)):
        for j in range(len(work)):
            w[k, j] = (s_unit[k, j] - z_unit[k, j]) / work[j]


@compiled()
def _add_stiffness(w: Array, figures: Array, matrices: Array, sums: Array) -> None:
    for r in range(len(sums)):
        for c in range(len(sums)):
            for j in range(w.shape[1]):
                bent = (r == c) - figures[ALONG, j] * w[r + 1, j] * w[c + 1, j]
                sums[r, c, j] = matrices[r, c, j] + figures[ACROSS, j] * bent


@compiled()
def _apply_stiffness(w: Array, figures: Array, x: Array, work: Array) -> None:
    for q in range(len(x)):
        for j in range(len(work)):
            work[j] = 0.0
        for k in range(x.shape[1]):
            for j in range(len(work)):
                work[j] += w[k + 1, j] * x[q, k, j]
        for k in range(x.shape[1]):
            for j in range(len(work)):
                x[q, k, j] = figures[ACROSS, j] * (x[q, k, j] - figures[ALONG, j] * work[j] * w[k + 1, j])


@compiled()
def _aim(
    s: Array,
    z_unit: Array,
    w: Array,
    figures: Array,
    ds: Array,
    dz: Array,
    aim: float,
    out: Array,
    work: Array,
) -> None:
    """aim z^-1 - s, less Mehrotra's term W (lambda \\ (W^-1 ds o W dz)) with lambda = W z. Eta cancels."""
    cones = range(len(work))
    _rotate(w, -1.0, ds, ds, work)
    _rotate(w, 1.0, dz, dz, work)
    _tails(ds, dz, work)
    for k in range(len(w)):  # the Jordan product
        for j in cones:
            out[k, j] = ds[0, j] * dz[k, j] + (dz[0, j] * ds[k, j] if k else work[j])
    _rotate(w, 1.0, z_unit, dz, work)  # lambda's unit, by which the product is divided
    _tails(dz, out, work)
    for j in cones:
        out[0, j] = dz[0, j] * out[0, j] - work[j]
    for k in range(1, len(w)):
        for j in cones:
            out[k, j] = (out[k, j] - out[0, j] * dz[k, j]) / dz[0, j]
    _rotate(w, 1.0, out, out, work)
    for k in range(len(w)):
        for j in cones:
            out[k, j] = ((-aim if k else aim) * z_unit[k, j] - out[k, j]) / figures[Z_SIZE, j] - s[k, j]


@compiled()
def _complete(
    w: Array, figures: Array, shift: Array, ds_tail: Array, ds: Array, dz: Array, work: Array
) -> None:
    for k in range(1, len(w)):
        for j in range(len(work)):
            ds[k, j], dz[k, j] = ds_tail[k - 1, j], ds_tail[k - 1, j] - shift[k, j]
    _tails(w, dz, work)
    for j in range(len(work)):
        work[j] *= figures[ALONG, j]
        # By way of the finished dz this cancels badly, and the method stalls near a gap of 1e-6.
        ds[0, j], dz[0, j] = shift[0, j] + w[0, j] * work[j], 0.0
    for k in range(1, len(w)):
        for j in range(len(work)):
            dz[k, j] = figures[ACROSS, j] * (work[j] * w[k, j] - dz[k, j])


@compiled()
def _rates(unit: Array, size: Array, step: Array, turned: Array, work: Array, rates: Array) -> None:
    _rotate(unit, -1.0, step, turned, work)
    _tails(turned, turned, work)
    for j in range(len(work)):
        rates[j] = (np.sqrt(work[j]) - turned[0, j]) / size[j]
