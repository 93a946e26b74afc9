"""LAPACK called directly. On 4 x 4 matrices, NumPy's checks cost more than the arithmetic."""

import math

import numpy as np
from scipy.linalg import lapack


def eigenvalues(matrix: np.ndarray) -> list[complex]:
    if not math.isfinite(sum(matrix.ravel().tolist())):
        raise OverflowError
    real, imaginary, *_ = lapack.dgeev(matrix, compute_vl=0, compute_vr=0)
    return list(map(complex, real.tolist(), imaginary.tolist()))


def inverse(matrix: np.ndarray) -> np.ndarray | None:
    """For a matrix whose diagonal sets its scale, as V's does. None if singular to rounding."""
    factors, pivots, singular = lapack.dgetrf(matrix)
    pairs = zip(factors.diagonal().tolist(), matrix.diagonal().tolist(), strict=True)
    if singular or not all(abs(pivot) > 1e-13 * abs(entry) for pivot, entry in pairs):
        return None
    return lapack.dgetri(factors, pivots)[0]


def solve_linear(rows: list[list[float]], right: list[float]) -> list[float] | None:
    """None if the equations leave an unknown free, however each of them is scaled."""
    sizes = [max(map(abs, row)) or 1.0 for row in rows]
    scaled = np.array([[*row, b] for row, b in zip(rows, right, strict=True)]).T / sizes
    factors, _, solution, singular = lapack.dgesv(scaled[:-1].T, scaled[-1])
    if singular or not min(map(abs, factors.diagonal().tolist())) > 1e-13:
        return None
    return solution.tolist()
