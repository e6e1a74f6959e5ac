"""Walker's alias table, built in linear time."""

from libc.math cimport rint
from libc.stdint cimport uint64_t

cdef union Record:
    double number
    uint64_t bits


def make_records(double[::1] share, Py_ssize_t[::1] alias, Py_ssize_t entries):
    """Turn 2**k weights that average 1, and are 0 after the `entries`, into the records that
    csrc/variates.c reads. `alias` comes in as 0, 1, 2, ..."""
    cdef Py_ssize_t size = share.shape[0], slot
    cdef double step = size / 2.0**52  # leaves the lowest k bits free
    cdef Record record
    with nogil:
        pair_slots(&share[0], &alias[0], size)
        for slot in range(size):
            record.number = 1 + rint(min(share[slot], 1) / step) * step
            record.bits |= min(alias[slot], entries - 1)
            share[slot] = record.number


cdef void pair_slots(double *share, Py_ssize_t *alias, Py_ssize_t size) noexcept nogil:
    """Turn the weights into the share that each slot keeps; the rest goes to its alias."""
    cdef Py_ssize_t giver = 0, scan, taker
    for scan in range(size):
        taker = scan
        # A giver that falls below 1 behind the scan is topped up at once.
        while taker <= scan and share[taker] < 1 and alias[taker] == taker:
            while giver < size and share[giver] < 1:
                giver += 1
            if giver == size:
                break
            alias[taker] = giver
            share[giver] -= 1 - share[taker]
            taker = giver
