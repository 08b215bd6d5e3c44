"""The algebra of second-order cones {x : x[0] >= ||x[1:]||}, one cone to a row of each array."""

import numpy as np

from newsfuse.fusion.interior.algebra import diagonals


def reflect(x: np.ndarray) -> np.ndarray:
    reflected = -x
    reflected[:, 0] = x[:, 0]
    return reflected


def room(x: np.ndarray) -> np.ndarray:
    """Positive inside the cone."""
    return x[:, 0] - np.sqrt(np.vecdot(x[:, 1:], x[:, 1:]))


def determinant(x: np.ndarray) -> np.ndarray:
    inside = room(x)
    return inside * (2 * x[:, 0] - inside)


def product(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The Jordan product, which is zero for a complementary pair."""
    result = x[:, :1] * y + y[:, :1] * x
    result[:, 0] = np.vecdot(x, y)
    return result


def divide(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The z with product(x, z) = y, for x of determinant 1."""
    head = np.vecdot(reflect(x), y)
    result = (y - head[:, None] * x) / x[:, :1]
    result[:, 0] = head
    return result


def rotate(unit: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The hyperbolic rotation that takes (1, 0) to `unit`, a point of determinant 1."""
    head = np.vecdot(unit, x)
    result = x + unit * ((x[:, 0] + head) / (1 + unit[:, 0]))[:, None]
    result[:, 0] = head
    return result


class Point:
    """Points strictly inside their cones."""

    def __init__(self, x: np.ndarray) -> None:
        self.size = np.sqrt(determinant(x))
        self.unit = x / self.size[:, None]
        self.unit_inverse = reflect(self.unit)

    def rate(self, step: np.ndarray) -> np.ndarray:
        """The reciprocal of the longest multiple of `step` that stays inside."""
        return -room(rotate(self.unit_inverse, step)) / self.size


class Scaling:
    """The Nesterov-Todd scaling W of a primal s and dual z: the symmetric map with W z = W^-1 s."""

    def __init__(self, s: np.ndarray, z: np.ndarray) -> None:
        self.s, self.z = Point(s), Point(z)
        norm = np.sqrt(2 + 2 * np.vecdot(self.s.unit, self.z.unit))
        self.w = (self.s.unit + self.z.unit_inverse) / norm[:, None]
        self.eta_squared = self.s.size / self.z.size
        self.k = 2 * self.w[:, 0] ** 2 - 1

    def stiffness(self, part: slice) -> np.ndarray:
        """S of some cones: the inverse of W^2 without its first row and column."""
        tail, eta_squared = self.w[part, 1:], self.eta_squared[part, None]
        matrices = np.einsum("ji,jk->jik", -2 * tail / (self.k[part, None] * eta_squared), tail)
        diagonals(matrices)[...] += 1 / eta_squared
        return matrices

    def stiffness_times(self, x: np.ndarray) -> np.ndarray:
        tail = self.w[:, 1:]
        return (x - (2 * np.vecdot(tail, x) / self.k)[:, None] * tail) / self.eta_squared[:, None]

    def steps(self, shift: np.ndarray, ds_tail: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Complete the ds and dz with ds + W^2 dz = shift and dz[0] = 0."""
        x = ds_tail - shift[:, 1:]
        ds, dz = np.empty_like(shift), np.zeros_like(shift)
        # Taken from x: by way of dz this cancels badly, and the method stalls near a gap of 1e-6.
        ds[:, 0] = shift[:, 0] + 2 * self.w[:, 0] * np.vecdot(self.w[:, 1:], x) / self.k
        ds[:, 1:], dz[:, 1:] = ds_tail, -self.stiffness_times(x)
        return ds, dz

    def second_order(self, ds: np.ndarray, dz: np.ndarray) -> np.ndarray:
        """Mehrotra's term W (lambda \\ (W^-1 ds o W dz)), where lambda = W z. The factors eta cancel."""
        crossed = product(rotate(reflect(self.w), ds), rotate(self.w, dz))
        quotient = divide(crossed, rotate(self.w, self.z.unit))
        return rotate(self.w, quotient) / self.z.size[:, None]
