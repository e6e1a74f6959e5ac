"""Walker's alias table, built in linear time."""


def pair_slots(double[::1] share, Py_ssize_t[::1] alias):
    """Turn weights that average 1 into the share that each slot keeps; the rest goes to `alias`.

    `alias` comes in as 0, 1, 2, ...
    """
    cdef Py_ssize_t size = share.shape[0], giver = 0, scan, taker
    with nogil:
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
