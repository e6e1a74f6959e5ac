# A shelf is one number: the age of its oldest item or, when empty, minus the wait for the next.
# Supplies are Poisson, so removing an item lowers that number by an exponential gap.

from safestock._kernels.lanes cimport positive_part, vec

# The rows of a log: when, who asked (NOBODY for an expiry), the shelf that gave up an item (NOBODY
# for a lost demand), and that item's age.
cdef enum:
    TIME
    ASKER
    SHELF
    AGE
    NOBODY = -1


cdef inline vec stock_area(vec age, vec later, vec half_supply) noexcept nogil:
    """The integral of the expected stock, 1 + supply * age, while the shelf is not empty."""
    cdef vec start = positive_part(age), end = positive_part(later)
    return (end - start) * (1 + half_supply * (start + end))
