"""The long-run means of a shelf that takes overflow, from its feeder's memory in one call."""

from libc.stdlib cimport calloc, free

from safestock._kernels.lanes cimport aligned_vectors
from safestock._kernels.perishable.doubling cimport Strip, solve_strip, strip_room
from safestock._kernels.perishable.matrices cimport (
    Matrix, add_product, entry, invert, part, room, take,
)


cdef inline int place(int n, bint expiring, int phase) noexcept nogil:
    """The two total masses come first, then the other phases at expiry, then those when empty."""
    if phase == 0:
        return expiring
    return 1 + phase if expiring else n + phase


cdef void null_row(Matrix chain, int kept, double *row, double *storage) noexcept nogil:
    """Eliminate the coordinates from `kept` on, then all others but the first two."""
    cdef int gone = chain.rows - kept, i, j
    if not gone:
        row[0], row[1] = entry(chain, 1, 0)[0], entry(chain, 0, 1)[0]
        return
    cdef Matrix within = part(take(&storage, gone, gone), chain, kept, kept)
    cdef Matrix stay = invert(take(&storage, gone, gone), within)
    cdef Matrix entering = part(take(&storage, kept, gone), chain, 0, kept)
    cdef Matrix leaving = part(take(&storage, gone, kept), chain, kept, 0)
    cdef Matrix inflow = add_product(take(&storage, kept, gone), -1, entering, stay)
    cdef Matrix rest = part(take(&storage, kept, kept), chain, 0, 0)
    null_row(add_product(rest, 1, inflow, leaving), 2, row, storage)
    for i in range(kept):
        for j in range(gone):
            row[kept + j] += row[i] * entry(inflow, i, j)[0]


cdef void solve(
    double supply, double demand, double overflow, double shortage, double speed,
    const double[:] row, const double[:, :] matrix, const double[:] column, double *means,
    double *storage,
) noexcept nogil:
    cdef int n = row.shape[0] + 1, i, j
    cdef Matrix a = take(&storage, 2 * n, 2 * n), chain = take(&storage, 2 * n, 2 * n)
    cdef Matrix weights = take(&storage, n, 2)
    cdef double *law = take(&storage, 1, 2 * n).at
    cdef double asked, moves, empty, expiring
    entry(weights, 0, 0)[0] = 1
    for i in range(n):
        entry(weights, i, 1)[0] = column[i - 1] if i else 1
        for j in range(n):
            asked = entry(weights, i, 1)[0] * (overflow * (row[j - 1] if j else shortage))
            asked += demand * (i == j)
            moves = speed * matrix[i - 1, j - 1] if i and j else 0
            entry(a, i, j)[0], entry(a, i, n + j)[0] = moves - asked, -asked
            entry(chain, place(n, 0, i), place(n, 0, j))[0] = moves - supply * (i == j)
        entry(a, n + i, i)[0] = entry(a, n + i, n + i)[0] = supply

    cdef Strip whole = solve_strip(a, weights, 1, storage)
    for i in range(n):
        for j in range(n):
            entry(chain, place(n, 0, i), place(n, 0, j))[0] += (
                supply * entry(whole.back_down, i, j)[0]
            )
            entry(chain, place(n, 0, i), place(n, 1, j))[0] = supply * entry(whole.up, i, j)[0]
            entry(chain, place(n, 1, i), place(n, 0, j))[0] = entry(whole.down, i, j)[0]
            entry(chain, place(n, 1, i), place(n, 1, j))[0] = (
                entry(whole.back_up, i, j)[0] - (i == j)
            )
    null_row(chain, n + 1, law, storage + strip_room(n, 2))

    means[0], means[2] = law[0], law[1]
    for i in range(n):
        empty, expiring = law[place(n, 0, i)], law[place(n, 1, i)]
        means[1] += empty * entry(weights, i, 1)[0]
        for j in range(4):
            means[3 + j] += empty * supply * entry(whole.from_bottom, i, j)[0]
            means[3 + j] += expiring * entry(whole.from_top, i, j)[0]
    cdef double mass = means[0] + means[3]
    for j in range(7):
        means[j] = means[j] / mass * (shortage if j == 1 or j == 4 or j == 6 else 1)


def law(
    double supply, double demand, double overflow, double shortage, double speed,
    const double[:] row, const double[:, :] matrix, const double[:] column,
):
    """The same, to rounding, as `fluid_law(backup.rational(memory), shortage)`.

    `shortage` is the chance that the feeder is empty. A singular system gives means that are not
    finite.
    """
    cdef Py_ssize_t n = row.shape[0] + 1
    if not 0 < n - 1 == matrix.shape[0] == matrix.shape[1] == column.shape[0]:
        raise ValueError("the shapes of row, matrix and column do not fit together")
    cdef size_t size = strip_room(n, 2) + 4 * room(2 * n, 2 * n) + 12 * room(n + 1, n + 1) + 8
    cdef double *block = <double *>calloc(size, sizeof(double))
    if block == NULL:
        raise MemoryError
    cdef double[7] means = [0, 0, 0, 0, 0, 0, 0]
    with nogil:
        solve(
            supply, demand, overflow, shortage, speed, row, matrix, column, means,
            <double *>aligned_vectors(block),
        )
    free(block)
    return means
