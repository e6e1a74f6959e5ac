# An (s, S) system as reorder/_simulation/packing.py packs it, and one period's scalar accounts.
#
# Kernels count downwards from S: `drawn` is S less the inventory position, and `deficit` is S less
# the stock before demand. An order goes out when drawn + demand exceeds `gap`.

cdef enum:
    ON_HAND, BACKLOG, OPENING_STOCK, OPENING_BACKLOG, STOCKOUT, ORDERS, CURVE, RISE, BASICS

# What a kernel may return.
cdef enum:
    DONE, PIPELINE_TOO_SHORT, TOO_LONG_LIVED


cdef struct System:
    double level  # S
    double gap
    double empty  # a period that ends below this is short
    bint at_start
    Py_ssize_t servers
    Py_ssize_t fixed_delay  # -1 if the delay is random
    Py_ssize_t pieces  # of the non-linear cost, if there is one
    const double *demand
    const double *delay
    const double *service
    const double *start  # the law of `drawn` at first, unless there is a `start_scale`
    double start_scale, start_step  # it is then uniform up to that, or on that many such steps
    const double *knots
    const double *heights
    const double *slopes


cdef inline System unpack(const double *packed) noexcept nogil:
    cdef System system
    system.level, system.gap, system.empty = packed[0], packed[1], packed[2]
    system.at_start = packed[3] != 0
    system.servers = <Py_ssize_t>packed[4]
    system.fixed_delay = <Py_ssize_t>packed[5]
    system.pieces = <Py_ssize_t>packed[6]
    system.demand = packed + <Py_ssize_t>packed[7]
    system.delay = packed + <Py_ssize_t>packed[8]
    system.service = packed + <Py_ssize_t>packed[9]
    system.start = packed + <Py_ssize_t>packed[10]
    system.start_scale, system.start_step = 0, 0
    system.knots = packed + <Py_ssize_t>packed[11]
    system.heights = packed + <Py_ssize_t>packed[12]
    system.slopes = packed + <Py_ssize_t>packed[13]
    return system


cdef inline Py_ssize_t piece_at(const System *system, double stock) noexcept nogil:
    cdef Py_ssize_t first = 0, count = system.pieces, half
    while count > 1:
        half = count >> 1
        first += half if system.knots[first + half] <= stock else 0
        count -= half
    return first


cdef inline double curve_at(const System *system, double stock) noexcept nogil:
    cdef Py_ssize_t piece = piece_at(system, stock)
    return system.heights[piece] + system.slopes[piece] * (stock - system.knots[piece])


cdef inline void account(
    const System *system, double *sums, double weight, double opening, double demand
) noexcept nogil:
    """Add a period's stock measures, `weight` times over."""
    cdef double closing = opening - demand
    cdef double left = max(closing, 0.0), offered = max(opening, 0.0)
    sums[ON_HAND] += weight * left
    sums[BACKLOG] += weight * (left - closing)
    sums[OPENING_STOCK] += weight * offered
    sums[OPENING_BACKLOG] += weight * (offered - opening)
    sums[STOCKOUT] += weight * (closing < system.empty)
    if system.pieces:
        sums[CURVE] += weight * curve_at(system, opening if system.at_start else closing)
