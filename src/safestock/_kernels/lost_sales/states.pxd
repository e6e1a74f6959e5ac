# Numbering the states of a table of orders. A state's digits are the stock by age, oldest first,
# and then the orders under way, in steps of a grid. They add up to `top` at most, and states that
# differ only in the first digit are neighbours. `OrderTable._layout` packs the array.

from libc.stdint cimport int64_t


cdef struct States:
    int digits, on_shelf  # the digits after those on the shelf are whole packs
    int64_t top, most, pack, count  # `most` is the largest order
    const int64_t *below


cdef inline States unpack_states(const int64_t *layout) noexcept nogil:
    return States(layout[0], layout[1], layout[2], layout[3], layout[4], layout[5], layout + 6)


cdef inline int64_t number_of(const States *states, const int64_t *digits) noexcept nogil:
    cdef int64_t number = 0, room = states.top
    cdef const int64_t *below
    cdef int i
    for i in range(states.digits - 1, -1, -1):
        below = states.below + i * (states.top + 1)
        number += below[room] - below[room - digits[i]]
        room -= digits[i]
    return number
