# What a strip of ages transmits and reflects, by doubling a thin one.

from libc.math cimport fabs, frexp, ldexp

from safestock._kernels.perishable.matrices cimport (
    Matrix, add_product, add_scaled, copy, entry, identity, invert, part, product, room, take,
    zeros,
)

# The Taylor series is summed in groups, by Paterson and Stockmeyer's rule. At norm 1/2, what
# follows its 16 terms is below 1e-18.
cdef enum:
    GROUP = 4
    TERMS = GROUP * GROUP


# As in perishable/_exact/fluid.py.
ctypedef struct Strip:
    Matrix up
    Matrix down
    Matrix back_down
    Matrix back_up
    Matrix from_bottom
    Matrix from_top


cdef inline size_t strip_room(size_t n, size_t weights) noexcept nogil:
    return (
        10 * room(n, n) + 4 * room(n, 2 * weights)
        + (GROUP + 3) * room(2 * n, 2 * n) + 3 * room(2 * n, 2 * weights)
    )


cdef inline Matrix lift(Matrix integrals, double height) noexcept nogil:
    """Measure x from `height` lower."""
    cdef int half = integrals.columns // 2, i, j
    for i in range(integrals.rows):
        for j in range(i * integrals.stride, i * integrals.stride + half):
            integrals.at[j + half] += height * integrals.at[j]
    return integrals


cdef inline void exponentiate(
    Matrix a, Matrix weights, double h, Matrix total, Matrix integrals, double *storage
) noexcept nogil:
    """exp(a h), and the integrals over (0, h) of exp(a x) (weights; 0) and of x times that."""
    cdef int size = total.rows, cells = size * total.stride, m = weights.columns, i, j, k
    cdef Matrix[GROUP + 1] powers
    cdef double[TERMS] factors
    cdef Matrix spare = take(&storage, size, size)
    cdef Matrix weighted = take(&storage, size, m), next_weighted = take(&storage, size, m)
    for k in range(GROUP + 1):
        powers[k] = take(&storage, size, size)
    identity(powers[0])
    add_scaled(powers[1].at, h, a.at, cells)
    for k in range(2, GROUP + 1):
        add_product(powers[k], 1, powers[1], powers[k - 1])
    add_scaled(weighted.at, h, weights.at, weights.rows * weights.stride)

    for k in range(TERMS):
        factors[k] = factors[k - 1] / k if k else 1
        for i in range(size):
            for j in range(m):
                entry(integrals, i, j)[0] += entry(weighted, i, j)[0] * (1.0 / (k + 1))
                entry(integrals, i, m + j)[0] += entry(weighted, i, j)[0] * (h / (k + 2))
        add_product(zeros(next_weighted), 1.0 / (k + 1), powers[1], weighted)
        weighted, next_weighted = next_weighted, weighted
    for k in range(TERMS - 1, -1, -1):
        add_scaled(total.at, factors[k], powers[k % GROUP].at, cells)
        if k and k % GROUP == 0:
            product(total, powers[GROUP], copy(spare, total))


cdef inline Strip solve_strip(
    Matrix a, Matrix weights, double height, double *storage
) noexcept nogil:
    """Solve (f, g)' = (f, g) a over (0, height), within `strip_room` numbers of `storage`."""
    cdef int n = weights.rows, wide = 2 * weights.columns, doublings, i, j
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
            row_sum += fabs(entry(a, i, j)[0])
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
    return Strip(up, down, back_down, back_up, from_bottom, from_top)
