"""One path of the shortfall recursions (1)-(2), from given demands and capacities."""

from libc.stdint cimport int64_t

from safestock._kernels.lanes cimport poll
from safestock._kernels.serial.routes cimport Column


def shortfalls(
    const double[::1] demand, const double[:, ::1] drawn, const double[:, ::1] column_table,
    const Py_ssize_t[::1] recorded, double[::1] state, double[:, ::1] out,
):
    """Write to out[n] the shortfalls of the `recorded` columns at the end of period n."""
    cdef const Column *columns = <const Column *>&column_table[0, 0]
    cdef Py_ssize_t n, i, parent
    cdef double capacity
    cdef int64_t work = 0
    with nogil:
        for n in range(demand.shape[0]):
            for i in range(state.shape[0]):
                parent, capacity = <Py_ssize_t>columns[i].parent, columns[i].capacity
                if parent >= 0:
                    state[parent] = max(state[parent], state[i] + demand[n] - columns[i].gap)
                if columns[i].source >= 0:
                    capacity += drawn[<Py_ssize_t>columns[i].source, n]
                state[i] = max(state[i] + demand[n] - capacity, 0)
            for i in range(recorded.shape[0]):
                out[n, i] = state[recorded[i]]
            poll(&work, state.shape[0])
