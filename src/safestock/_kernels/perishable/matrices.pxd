# Matrices of a dozen rows or so, for which a call to BLAS would take longer than the arithmetic.
# They are taken from storage that starts as zeros.

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from safestock._kernels.lanes cimport WIDTH, load, splat, store, vec

cdef enum:
    ROW_GROUP = 4


# A vector for each row of a group. An array of them would not stay in registers.
ctypedef struct Sums:
    vec first
    vec second
    vec third
    vec fourth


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


cdef inline size_t room(size_t rows, size_t columns) noexcept nogil:
    """No less than `take` uses."""
    return (rows + ROW_GROUP) * (columns + WIDTH)


cdef inline double *entry(Matrix m, int row, int column) noexcept nogil:
    return m.at + row * m.stride + column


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


cdef inline Matrix filled(Matrix out, const double *rows) noexcept nogil:
    cdef int i
    for i in range(out.rows):
        memcpy(entry(out, i, 0), rows + i * out.columns, out.columns * sizeof(double))
    return out


cdef inline void export(Matrix m, double *out, Py_ssize_t stride) noexcept nogil:
    cdef int i
    for i in range(m.rows):
        memcpy(out + i * stride, m.at + i * m.stride, m.columns * sizeof(double))


cdef inline void add_scaled(double *out, double scale, const double *x, int size) noexcept nogil:
    cdef int v
    for v in range(size // WIDTH):
        store(out + v * WIDTH, load(out + v * WIDTH) + scale * load(x + v * WIDTH))


cdef inline void add_term(Sums *sums, const double *left, int stride, vec right) noexcept nogil:
    sums.first += left[0] * right
    sums.second += left[stride] * right
    sums.third += left[2 * stride] * right
    sums.fourth += left[3 * stride] * right


cdef inline void add_sums(double *out, int stride, double scale, Sums sums) noexcept nogil:
    store(out, load(out) + scale * sums.first)
    store(out + stride, load(out + stride) + scale * sums.second)
    store(out + 2 * stride, load(out + 2 * stride) + scale * sums.third)
    store(out + 3 * stride, load(out + 3 * stride) + scale * sums.fourth)


cdef inline Matrix add_product(Matrix out, double scale, Matrix a, Matrix b) noexcept nogil:
    """out += scale * a @ b, in tiles two vectors wide, whose sums overlap in the pipeline."""
    cdef int vectors = b.stride // WIDTH, group, _pair, k
    cdef const double *left
    cdef const double *right
    cdef double *target
    cdef Sums one, other, nothing
    nothing.first = nothing.second = nothing.third = nothing.fourth = splat(0)
    for group in range(rounded_up(a.rows, ROW_GROUP) // ROW_GROUP):
        left, target, right = entry(a, group * ROW_GROUP, 0), entry(out, group * ROW_GROUP, 0), b.at
        for _pair in range(vectors // 2):
            one = other = nothing
            for k in range(a.columns):
                add_term(&one, left + k, a.stride, load(right + k * b.stride))
                add_term(&other, left + k, a.stride, load(right + k * b.stride + WIDTH))
            add_sums(target, out.stride, scale, one)
            add_sums(target + WIDTH, out.stride, scale, other)
            target, right = target + 2 * WIDTH, right + 2 * WIDTH
        if vectors % 2:
            one = nothing
            for k in range(a.columns):
                add_term(&one, left + k, a.stride, load(right + k * b.stride))
            add_sums(target, out.stride, scale, one)
    return out


cdef inline Matrix product(Matrix out, Matrix a, Matrix b) noexcept nogil:
    return add_product(zeros(out), 1, a, b)


cdef inline void exchange(double *first, double *second, double scale) noexcept nogil:
    """Swap two vectors, which may be the same, and scale the one that comes first."""
    cdef vec moved = scale * load(second)
    store(second, load(first))
    store(first, moved)


cdef inline Matrix invert(Matrix out, Matrix m) noexcept nogil:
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
        for j in range(size // WIDTH):
            exchange(m.at + k * size + j * WIDTH, m.at + best * size + j * WIDTH, factor)
            exchange(out.at + k * size + j * WIDTH, out.at + best * size + j * WIDTH, factor)
        j = k // WIDTH * WIDTH  # the columns before it are done with
        for i in range(m.rows):
            factor = -m.at[i * size + k]
            if i != k and factor != 0:
                add_scaled(m.at + i * size + j, factor, m.at + k * size + j, size - j)
                add_scaled(out.at + i * size, factor, out.at + k * size, size)
    return out
