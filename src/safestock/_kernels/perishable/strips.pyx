"""What a strip of ages transmits and reflects, by doubling a thin one.

The matrices have a dozen rows or so and there are hundreds of products, so calls to NumPy would
take twenty times as long as the arithmetic.
"""

from libc.math cimport fabs, frexp, ldexp
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from safestock._kernels.lanes cimport WIDTH, aligned_vectors, load, splat, store, vec

cdef enum:
    TAYLOR_TERMS = 14  # at norm 1/2, what follows is below 3e-17
    ROW_GROUP = 4  # rows that share each load, and whose sums overlap in the pipeline


# Rows and columns are padded with zeros, to ROW_GROUP and to WIDTH.
ctypedef struct Matrix:
    double *at
    int rows
    int columns
    int stride


cdef inline int rounded_up(int size, int step) noexcept nogil:
    return (size + step - 1) // step * step


cdef inline Matrix take(double **storage, int rows, int columns) noexcept nogil:
    cdef Matrix m
    m.at, m.rows, m.columns, m.stride = storage[0], rows, columns, rounded_up(columns, WIDTH)
    storage[0] += rounded_up(rows, ROW_GROUP) * m.stride
    return m


cdef inline Matrix zeros(Matrix m) noexcept nogil:
    memset(m.at, 0, m.rows * m.stride * sizeof(double))
    return m


cdef inline Matrix identity(Matrix m) noexcept nogil:
    cdef int i
    zeros(m)
    for i in range(m.rows):
        m.at[i * m.stride + i] = 1
    return m


cdef inline Matrix copy(Matrix out, Matrix m) noexcept nogil:
    memcpy(out.at, m.at, m.rows * m.stride * sizeof(double))
    return out


cdef inline Matrix part(Matrix out, Matrix m, int row, int column) noexcept nogil:
    cdef int i
    cdef size_t size = out.columns * sizeof(double)
    for i in range(out.rows):
        memcpy(out.at + i * out.stride, m.at + (row + i) * m.stride + column, size)
    return out


cdef inline void export(Matrix m, double *out, Py_ssize_t stride) noexcept nogil:
    cdef int i
    for i in range(m.rows):
        memcpy(out + i * stride, m.at + i * m.stride, m.columns * sizeof(double))


cdef inline void add_scaled(double *out, double scale, const double *x, int size) noexcept nogil:
    cdef int v
    for v in range(size // WIDTH):
        store(out + v * WIDTH, load(out + v * WIDTH) + scale * load(x + v * WIDTH))


cdef Matrix add_product(Matrix out, double scale, Matrix a, Matrix b) noexcept nogil:
    """out += scale * a @ b"""
    cdef int group, v, k, i
    cdef const double *left
    cdef double *target
    cdef vec right
    cdef vec[ROW_GROUP] sums
    for group in range(rounded_up(a.rows, ROW_GROUP) // ROW_GROUP):
        left = a.at + group * ROW_GROUP * a.stride
        for v in range(b.stride // WIDTH):
            for i in range(ROW_GROUP):
                sums[i] = splat(0)
            for k in range(a.columns):
                right = load(b.at + k * b.stride + v * WIDTH)
                for i in range(ROW_GROUP):
                    sums[i] += left[i * a.stride + k] * right
            for i in range(ROW_GROUP):
                target = out.at + (group * ROW_GROUP + i) * out.stride + v * WIDTH
                store(target, load(target) + scale * sums[i])
    return out


cdef inline Matrix product(Matrix out, Matrix a, Matrix b) noexcept nogil:
    return add_product(zeros(out), 1, a, b)


cdef Matrix invert(Matrix out, Matrix m) noexcept nogil:
    """Gauss-Jordan elimination with row pivoting. Overwrites m."""
    cdef int size = m.stride, k, i, j, best
    cdef double factor
    identity(out)
    for k in range(m.rows):
        best = k
        for i in range(k + 1, m.rows):
            if fabs(m.at[i * size + k]) > fabs(m.at[best * size + k]):
                best = i
        factor = 1 / m.at[best * size + k]
        for j in range(k * size, (k + 1) * size):
            i = j + (best - k) * size
            m.at[i], m.at[j] = m.at[j], factor * m.at[i]
            out.at[i], out.at[j] = out.at[j], factor * out.at[i]
        for i in range(m.rows):
            factor = -m.at[i * size + k]
            if i != k and factor != 0:
                add_scaled(m.at + i * size, factor, m.at + k * size, size)
                add_scaled(out.at + i * size, factor, out.at + k * size, size)
    return out


cdef inline Matrix lift(Matrix integrals, double height) noexcept nogil:
    """Measure x from `height` lower."""
    cdef int half = integrals.columns // 2, i, j
    for i in range(integrals.rows):
        for j in range(i * integrals.stride, i * integrals.stride + half):
            integrals.at[j + half] += height * integrals.at[j]
    return integrals


cdef void exponentiate(
    const double[:, ::1] a, const double[:, ::1] weights, double h, Matrix total, Matrix integrals,
    double *storage,
) noexcept nogil:
    """exp(a h), and the integrals over (0, h) of exp(a x) (weights; 0) and of x times that."""
    cdef int size = total.rows, m = weights.shape[1], i, j, k
    cdef Matrix step = take(&storage, size, size), term = take(&storage, size, size)
    cdef Matrix spare = take(&storage, size, size)
    cdef Matrix weighted = take(&storage, size, m), next_weighted = take(&storage, size, m)
    for i in range(size):
        for j in range(size):
            step.at[i * step.stride + j] = a[i, j] * h
    for i in range(weights.shape[0]):
        for j in range(m):
            weighted.at[i * weighted.stride + j] = weights[i, j] * h
    identity(term)
    for k in range(1, TAYLOR_TERMS + 2):
        add_scaled(total.at, 1, term.at, size * term.stride)
        for i in range(size):
            for j in range(m):
                integrals.at[i * integrals.stride + j] += weighted.at[i * weighted.stride + j] / k
                integrals.at[i * integrals.stride + m + j] += (
                    weighted.at[i * weighted.stride + j] * h / (k + 1)
                )
        if k <= TAYLOR_TERMS:
            add_product(zeros(spare), 1.0 / k, step, term)
            add_product(zeros(next_weighted), 1.0 / k, step, weighted)
            term, spare = spare, term
            weighted, next_weighted = next_weighted, weighted


cdef void solve(
    const double[:, ::1] a, const double[:, ::1] weights, double height, double[:, ::1] out,
    double *storage,
) noexcept nogil:
    cdef int n = weights.shape[0], wide = 2 * weights.shape[1], doublings, i, j
    cdef Matrix up = take(&storage, n, n), down = take(&storage, n, n)
    cdef Matrix back_down = take(&storage, n, n), back_up = take(&storage, n, n)
    cdef Matrix echoes = take(&storage, n, n), spare = take(&storage, n, n)
    cdef Matrix rise = take(&storage, n, n), turn = take(&storage, n, n)
    cdef Matrix fall = take(&storage, n, n), bounce = take(&storage, n, n)
    cdef Matrix from_bottom = take(&storage, n, wide), from_top = take(&storage, n, wide)
    cdef Matrix lifted = take(&storage, n, wide), old_top = take(&storage, n, wide)
    cdef Matrix x = take(&storage, 2 * n, 2 * n), integrals = take(&storage, 2 * n, wide)

    cdef double norm = 0, row_sum
    for i in range(2 * n):
        row_sum = 0
        for j in range(2 * n):
            row_sum += fabs(a[i, j])
        norm = max(norm, row_sum)
    frexp(max(2 * norm * height, 0.5), &doublings)
    height = ldexp(height, -doublings)
    exponentiate(a, weights, height, x, integrals, storage)

    invert(down, part(spare, x, n, n))
    add_product(back_down, -1, part(spare, x, 0, n), down)
    product(back_up, down, part(spare, x, n, 0))
    add_product(part(up, x, 0, 0), 1, back_down, spare)
    product(from_top, down, part(lifted, integrals, n, 0))
    add_product(part(from_bottom, integrals, 0, 0), 1, back_down, lifted)

    for _ in range(doublings):
        # Fluid at the seam of the two copies goes to and fro any number of times.
        invert(echoes, add_product(identity(spare), -1, back_down, back_up))
        product(rise, up, echoes)
        product(turn, product(spare, down, back_up), echoes)
        add_product(copy(fall, down), 1, turn, back_down)
        product(bounce, rise, back_down)

        lift(copy(lifted, from_bottom), height)
        copy(old_top, from_top)
        add_product(add_product(from_bottom, 1, rise, lifted), 1, bounce, old_top)
        add_product(add_product(lift(from_top, height), 1, turn, lifted), 1, fall, old_top)

        add_product(back_down, 1, bounce, down)
        add_product(back_up, 1, turn, up)
        product(up, rise, copy(spare, up))
        product(down, fall, copy(spare, down))
        height *= 2

    export(up, &out[0, 0], out.shape[1])
    export(back_down, &out[0, n], out.shape[1])
    export(from_bottom, &out[0, 2 * n], out.shape[1])
    export(back_up, &out[n, 0], out.shape[1])
    export(down, &out[n, n], out.shape[1])
    export(from_top, &out[n, 2 * n], out.shape[1])


def strip(
    const double[:, ::1] a, const double[:, ::1] weights, double height, double[:, ::1] out
):
    """Solve (f, g)' = (f, g) a over (0, height), given f at the bottom and g at the top.

    Fills `out` so that (f(0), g(height)) @ out is f(height), then g(0), then the integral of
    f @ weights, then that of x f @ weights.
    """
    cdef Py_ssize_t n = weights.shape[0], m = weights.shape[1]
    if not (0 < n and a.shape[0] == a.shape[1] == out.shape[0] == 2 * n == out.shape[1] - 2 * m):
        raise ValueError("the shapes of a, weights and out do not fit together")
    # Enough for 26 square and 10 narrow matrices of n rows, with their padding.
    cdef size_t size = (n + ROW_GROUP) * (26 * (n + WIDTH) + 10 * (2 * m + WIDTH)) + 8
    cdef double *storage = <double *>calloc(size, sizeof(double))
    if storage == NULL:
        raise MemoryError
    with nogil:
        solve(a, weights, height, out, <double *>aligned_vectors(storage))
    free(storage)
