# Power series cut after `size` terms, multiplied and divided as damped Fourier transforms.
#
# A spectrum holds a series' values at the roots of z^m = i, in no useful order, as cells of WIDTH
# complex numbers. Those roots and their conjugates make a transform of length 2 m. Each lane takes
# one factor z^(m / WIDTH) - c, so that every butterfly is a whole vector.

from libc.math cimport M_PI, cos, exp, log, log2, sin

from safestock._kernels.lanes cimport WIDTH, lane, load, splat, store, vec
from safestock._kernels.work cimport SCRATCH, Work, spend, take


cdef enum:
    CELL = 2 * WIDTH  # numbers

cdef struct Complex:
    vec re, im

cdef struct Series:
    Py_ssize_t size, cells
    double *damping  # of each term, and then its inverse
    double *folding  # a cell for each k: c^k
    double *roots  # a cell for each node of the tree of factors, from 1 on
    Work *work


cdef inline Complex get(const double *cells, Py_ssize_t i) noexcept nogil:
    return Complex(load(cells + CELL * i), load(cells + CELL * i + WIDTH))


cdef inline void put(double *cells, Py_ssize_t i, Complex z) noexcept nogil:
    store(cells + CELL * i, z.re)
    store(cells + CELL * i + WIDTH, z.im)


cdef inline Complex real(double x) noexcept nogil:
    return Complex(splat(x), splat(0))


cdef inline Complex times(Complex a, Complex b) noexcept nogil:
    return Complex(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re)


cdef inline Complex plus(Complex a, double factor, Complex b) noexcept nogil:
    return Complex(a.re + factor * b.re, a.im + factor * b.im)


cdef inline Complex power(Complex a, Py_ssize_t exponent) noexcept nogil:
    cdef Complex result = real(1)
    while exponent:
        if exponent & 1:
            result = times(result, a)
        a, exponent = times(a, a), exponent >> 1
    return result


cdef inline double noise() noexcept nogil:
    """A transform three times as long as its series, and damped by this much from end to end, has
    aliasing and amplified rounding of about this size each."""
    return 1e-12


cdef inline Py_ssize_t terms_for(double wanted) noexcept nogil:
    """At least so many terms, and all that fit into their transform."""
    cdef Py_ssize_t length = 64
    while length < 3 * min(wanted, 1e15):
        length *= 2
    return length // 3


cdef inline double transform_work(Py_ssize_t size) noexcept nogil:
    return size * (4 + 1.5 * log2(size)) + 300


cdef inline Series series_of(Py_ssize_t size, Work *work) noexcept nogil:
    cdef Series own = Series(size, 32 // WIDTH, NULL, NULL, NULL, work)
    cdef Py_ssize_t nodes = 1, i, j
    while 2 * WIDTH * own.cells < 3 * size:
        own.cells *= 2
    own.damping = take(work, SCRATCH, 2 * size + CELL * (WIDTH + own.cells))
    if not spend(work, 2 * transform_work(size)):
        return own
    own.folding, own.roots = own.damping + 2 * size, own.damping + 2 * size + CELL * WIDTH
    cdef double rate = log(noise()) / (2 * WIDTH * own.cells), angle
    own.damping[0] = own.damping[size] = 1
    while nodes < size:  # doubling, so that rounding does not add up
        angle = exp(rate * nodes)
        for j in range(min(nodes, size - nodes)):
            own.damping[nodes + j] = own.damping[j] * angle
            own.damping[size + nodes + j] = own.damping[size + j] * (1 / angle)
        nodes *= 2
    put(own.folding, 0, real(1))
    set_turns(own.folding + CELL, 1)
    for i in range(2, WIDTH):
        put(own.folding, i, times(get(own.folding, i // 2), get(own.folding, i - i // 2)))
    nodes = 1
    while nodes < own.cells:
        set_turns(own.roots + CELL * nodes, 2 * nodes)
        i = 1
        while i < nodes:
            angle = M_PI / (2 * i)
            turn_all(own.roots + CELL * nodes, i, Complex(splat(cos(angle)), splat(sin(angle))))
            i *= 2
        nodes *= 2
    return own


cdef inline void set_turns(double *cell, double parts) noexcept nogil:
    """The principal root, of this order, of each lane's c."""
    cdef double angle
    cdef int i
    for i in range(WIDTH):
        angle = M_PI * (0.5 + 2 * i - 2 * WIDTH * (2 * i >= WIDTH)) / (WIDTH * parts)
        cell[i], cell[WIDTH + i] = cos(angle), sin(angle)


cdef inline void turn_all(double *cells, Py_ssize_t count, Complex turn) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(count):
        put(cells, count + j, times(get(cells, j), turn))


cdef inline void transform(
    const Series *own, const double *terms, Py_ssize_t count, double *out
) noexcept nogil:
    """Of the first `count` terms; the others are 0."""
    cdef Py_ssize_t cells = own.cells, nodes = 1, span = cells // 2, node, j, k
    cdef Complex root, low, high
    if not spend(own.work, transform_work(own.size)):
        return
    for j in range(cells):
        put(out, j, real(terms[j] * own.damping[j] if j < count else 0))
    for k in range(1, WIDTH):
        root = get(own.folding, k)
        for j in range(k * cells, min((k + 1) * cells, count)):
            put(out, j - k * cells, plus(get(out, j - k * cells), terms[j] * own.damping[j], root))
    while span:
        for node in range(nodes):
            root = get(own.roots, nodes + node)
            for j in range(2 * node * span, (2 * node + 1) * span):
                low, high = get(out, j), times(get(out, j + span), root)
                put(out, j, plus(low, 1, high))
                put(out, j + span, plus(low, -1, high))
        nodes, span = 2 * nodes, span // 2


cdef inline void invert(const Series *own, double *spectrum, double *terms) noexcept nogil:
    """Write `size` terms, using up the spectrum."""
    cdef Py_ssize_t cells = own.cells, nodes = cells // 2, span = 1, node, j, k
    cdef Complex root, low, high
    cdef vec parts
    cdef double total, scale = 1.0 / (WIDTH * cells)
    cdef int i
    if not spend(own.work, transform_work(own.size)):
        return
    while nodes:
        for node in range(nodes):
            root = get(own.roots, nodes + node)
            root.im = -root.im
            for j in range(2 * node * span, (2 * node + 1) * span):
                low, high = get(spectrum, j), get(spectrum, j + span)
                put(spectrum, j, plus(low, 1, high))
                put(spectrum, j + span, times(plus(low, -1, high), root))
        nodes, span = nodes // 2, 2 * span
    for k in range(WIDTH):
        root = get(own.folding, k)
        for j in range(k * cells, min((k + 1) * cells, own.size)):
            low = get(spectrum, j - k * cells)
            parts, total = low.re * root.re + low.im * root.im, 0
            for i in range(WIDTH):
                total += lane(parts, i)
            terms[j] = total * scale * own.damping[own.size + j]
