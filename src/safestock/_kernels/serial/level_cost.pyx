"""Shortfall laws of a whole network on a lattice, and their derivatives in every level.

This is the optimiser's inner loop. The backward pass (reverse-mode differentiation) gives all
derivatives for the price of one more evaluation.
"""

from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.math cimport INFINITY, ceil, floor
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from safestock._kernels.lanes cimport poll
from safestock._kernels.serial.convolution cimport PAD, convolve

cdef struct Stage:  # in depth-first order, so that a subtree is the range up to `end`
    double parent, end, first, top, capacity
    double start, size  # where its subtree's long-run shortfall is in `stationary`

cdef struct Period:
    double height, active  # the boundary, and the stage that sets it
    double saved, offset, size  # the law of shortfall plus demand, kept for the backward pass
    double low  # the least shortfall after this period's step


cdef struct Store:
    double *numbers
    Py_ssize_t size


cdef double *reserve(Store *store, Py_ssize_t size) except NULL:
    cdef double *moved
    if size > store.size:
        moved = <double *>PyMem_Realloc(store.numbers, 2 * size * sizeof(double))
        if moved == NULL:
            raise MemoryError
        store.numbers, store.size = moved, 2 * size
    return store.numbers


cdef double *padded(Store *store, Py_ssize_t size) except NULL:
    memset(reserve(store, size + 2 * PAD), 0, (size + 2 * PAD) * sizeof(double))
    return store.numbers + PAD


cdef Py_ssize_t spread(double step, bint smooth, double *weights, double *slopes) noexcept:
    """Share a step down among the returned whole step and the next two, keeping its mean.

    The smooth rule adds the same variance wherever the step falls, so the lattice leaves no ripple.
    """
    cdef double nearest = floor(step + 0.5), x = step - nearest
    if smooth:
        weights[0], weights[1], weights[2] = (0.5 - x) ** 2 / 2, 0.75 - x * x, (0.5 + x) ** 2 / 2
    else:
        weights[0], weights[1], weights[2] = max(-x, 0), 1 - max(x, -x), max(x, 0)
    slopes[0], slopes[1], slopes[2] = x - 0.5, -2 * x, x + 0.5
    return <Py_ssize_t>nearest - 1


cdef class Recursion:
    """One network and one demand law, in lattice units. Not for use by two threads at once."""

    cdef const double[:, ::1] stages
    cdef const double[::1] taps, reversed_taps, stationary
    cdef Py_ssize_t tap_offset, count, stage
    cdef bint smooth
    cdef Store periods, history, state, spare
    cdef readonly int64_t work

    def __init__(self, stages, taps, reversed_taps, tap_offset, stationary, smooth):
        self.stages, self.taps, self.reversed_taps = stages, taps, reversed_taps
        self.tap_offset, self.stationary, self.smooth = tap_offset, stationary, smooth

    def __dealloc__(self):
        PyMem_Free(self.periods.numbers)
        PyMem_Free(self.history.numbers)
        PyMem_Free(self.state.numbers)
        PyMem_Free(self.spare.numbers)

    cdef Period *trace_boundary(self, const double *levels, double patience) except NULL:
        """The boundary up to where it joins its last line, or `patience` periods past the top."""
        cdef const Stage *stages = <const Stage *>&self.stages[0, 0]
        cdef Py_ssize_t i = self.stage, end = <Py_ssize_t>stages[i].end, j, n
        cdef double *slopes = reserve(&self.spare, end)
        cdef double least = INFINITY, base = INFINITY, last = 0, joined = 0, height, period
        for j in range(i, end):
            slopes[j] = stages[j].capacity
            if j > i:
                slopes[j] = min(slopes[j], slopes[<Py_ssize_t>stages[j].parent])
            least, last = min(least, slopes[j]), max(last, stages[j].top)
        for j in range(i, end):
            if slopes[j] == least < INFINITY:
                base = min(base, levels[j] - least * stages[j].top)
        for j in range(i, end):
            if least < slopes[j] < INFINITY:
                height = levels[j] - slopes[j] * stages[j].top
                joined = max(joined, ceil((base - height) / (slopes[j] - least)))
        last = min(max(last + (least < INFINITY), joined), last + patience)
        self.count = <Py_ssize_t>(last - stages[i].first)
        cdef Period *periods = <Period *>reserve(
            &self.periods, (self.count + 1) * sizeof(Period) // sizeof(double)
        )
        for n in range(self.count + 1):
            period, periods[n].height = stages[i].first + n, INFINITY
            for j in range(i, end):
                if period >= stages[j].first:
                    height = levels[j]
                    if period > stages[j].top:
                        height += slopes[j] * (period - stages[j].top)
                    if height < periods[n].height:
                        periods[n].height, periods[n].active = height, j
        self.work += 8 * self.count * (end - i)
        return periods

    def forward(self, Py_ssize_t stage, const double[::1] levels, double patience, double cut):
        """Find a stage's shortfall law, less values rarer than `cut`; give its range and mean."""
        self.stage = stage
        cdef Period *periods = self.trace_boundary(&levels[0], patience)
        cdef const Stage *own = <const Stage *>&self.stages[stage, 0]
        cdef Py_ssize_t size = <Py_ssize_t>own.size, offset = 0, saved = 0, n, k, m, low, target
        cdef Py_ssize_t taps = self.taps.shape[0], wide
        cdef double *state = padded(&self.state, size)
        cdef double *summed
        cdef double weights[3]
        cdef double slopes[3]
        cdef double mean = 0
        cdef int64_t ticks = 0
        memcpy(state, &self.stationary[<Py_ssize_t>own.start], size * sizeof(double))
        for n in range(self.count, 0, -1):
            wide = size + taps - 1
            summed = reserve(&self.history, saved + wide + PAD) + saved
            convolve(state, size, &self.taps[0], taps, 0, wide, summed)
            offset += self.tap_offset
            periods[n].saved, periods[n].offset, periods[n].size = saved, offset, wide
            saved += wide * self.smooth
            self.work += size * taps + 24 * wide
            poll(&ticks, size * taps // 16)

            offset -= spread(
                periods[n].height - periods[n - 1].height, self.smooth, weights, slopes
            )
            low = max(offset - 2, 0)
            size = max(offset + wide - low, 1)
            state = padded(&self.state, size)
            for m in range(3):
                target = offset - m - low
                for k in range(min(-target, wide)):
                    state[0] += weights[m] * summed[k]
                for k in range(max(-target, 0), wide):
                    state[target + k] += weights[m] * summed[k]
            while size > 1 and state[size - 1] < cut:
                size -= 1
                state[size] = 0
            while size > 1 and state[0] < 1e-14:
                state[0] = 0
                state, size, low = state + 1, size - 1, low + 1
            offset = low
            periods[n].low = low
        periods[0].saved = state - self.state.numbers
        periods[0].size = size
        for k in range(size):
            mean += state[k] * (offset + k)
        return offset, size, mean

    def copy_law(self, double[::1] out):
        """Write the probabilities found by the last `forward`."""
        cdef Period *periods = <Period *>self.periods.numbers
        memcpy(
            &out[0], self.state.numbers + <Py_ssize_t>periods[0].saved,
            <Py_ssize_t>periods[0].size * sizeof(double),
        )

    def backward(self, const double[::1] payoff, double[::1] gradient):
        """Add the derivatives of E payoff[shortfall] after a smooth `forward` to `gradient`."""
        cdef Period *periods = <Period *>self.periods.numbers
        cdef Py_ssize_t size = payoff.shape[0], taps = self.taps.shape[0], n, k, wide, start
        cdef double *value = reserve(&self.state, size)
        cdef double *summed
        cdef double *before
        cdef double weights[3]
        cdef double slopes[3]
        cdef double derivative, x, y, z
        cdef int64_t ticks = 0
        memcpy(value, &payoff[0], size * sizeof(double))
        for n in range(1, self.count + 1):
            wide = <Py_ssize_t>periods[n].size
            summed = self.history.numbers + <Py_ssize_t>periods[n].saved
            start = <Py_ssize_t>(periods[n].offset - periods[n].low) - spread(
                periods[n].height - periods[n - 1].height, True, weights, slopes
            )
            before, derivative = padded(&self.spare, wide), 0
            y, z = value[min(max(start - 1, 0), size - 1)], value[min(max(start - 2, 0), size - 1)]
            for k in range(wide):
                x = value[min(max(start + k, 0), size - 1)]
                before[k] = weights[0] * x + weights[1] * y + weights[2] * z
                derivative += summed[k] * (slopes[0] * x + slopes[1] * y + slopes[2] * z)
                y, z = x, y
            gradient[<Py_ssize_t>periods[n].active] += derivative
            gradient[<Py_ssize_t>periods[n - 1].active] -= derivative
            size = wide - taps + 1
            value = reserve(&self.state, size + PAD)
            convolve(before, wide, &self.reversed_taps[0], taps, taps - 1, wide, value)
            self.work += size * taps + 24 * wide
            poll(&ticks, size * taps // 16)
