"""Small linear systems, for which the wrappers of numpy.linalg cost more than the arithmetic."""

import numpy as np
import scipy

from safestock._engine import FloatArray


def solve(matrix: FloatArray, right: FloatArray) -> FloatArray:
    solution: FloatArray
    _, _, solution, failed = scipy.linalg.lapack.dgesv(matrix, right)
    if failed:
        raise np.linalg.LinAlgError("singular matrix")
    return solution


def svd(matrix: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    left, singular, right, failed = scipy.linalg.lapack.dgesdd(matrix)
    if failed:
        raise np.linalg.LinAlgError("the singular values did not converge")
    return left, singular, right


def blocks(a: FloatArray, b: FloatArray, c: FloatArray, d: FloatArray) -> FloatArray:
    """np.block([[a, b], [c, d]]) for square blocks."""
    n = len(a)
    whole = np.empty((2 * n, 2 * n))
    whole[:n, :n], whole[:n, n:], whole[n:, :n], whole[n:, n:] = a, b, c, d
    return whole
