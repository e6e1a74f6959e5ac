"""Packing the tables that loss_table.pxd reads."""

import numpy as np

from safestock._kernels.loss_table cimport COEFFICIENTS, LOSS, SECOND_LOSS, SMOOTH_ORDER

ORDER = SMOOTH_ORDER

# Low values weigh least in every measure, so those this rare can go however small the answer is.
cdef double RARE_AND_LOW = 1e-22


def of_polynomials(const double[::1] edges, const double[:, ::1] coefficients):
    """From ORDER coefficients of the tail in each cell."""
    return pack(&edges[0], &coefficients[0, 0], coefficients.shape[0], SMOOTH_ORDER)


def of_atoms(const double[::1] values, const double[::1] probs):
    cdef Py_ssize_t first = 0, k, size = values.shape[0]
    cdef double[::1] tails = np.empty(size)
    cdef double below = probs[0]
    while below < RARE_AND_LOW:
        first += 1
        below += probs[first]
    tails[size - 1] = 0
    for k in range(size - 2, first - 1, -1):
        tails[k] = min(tails[k + 1] + probs[k + 1], 1)
    return pack(&values[first], &tails[first], size - 1 - first, 1)


cdef pack(const double *edges, const double *coefficients, Py_ssize_t cells, Py_ssize_t order):
    cdef Py_ssize_t width = COEFFICIENTS + 2 * order + 1, cell, k
    packed = np.empty(4 + cells * (1 + width))
    cdef double[::1] out = packed
    cdef double loss = 0, second = 0, half, sign
    cdef double *row
    cdef double *integral
    for cell in range(cells + 1):
        out[3 + cell] = edges[cell]
    for cell in range(cells - 1, -1, -1):
        row, half = &out[4 + cells + cell * width], (edges[cell + 1] - edges[cell]) / 2
        row[LOSS], row[SECOND_LOSS], integral = loss, second, row + COEFFICIENTS + order
        integral[0], sign = 0, 1
        for k in range(order):
            row[COEFFICIENTS + k] = coefficients[cell * order + k]
            integral[k + 1] = half * row[COEFFICIENTS + k] / (k + 1)
            integral[0] += sign * integral[k + 1]
            sign = -sign
        second += 2 * half * loss
        for k in range(order + 1):
            loss += integral[k]
            second += 0 if k % 2 else 2 * half * integral[k] / (k + 1)
    out[0], out[1], out[2] = cells, order, edges[0] + loss
    return packed
