# What the exact solver is asked.

from safestock._kernels.reorder.cycle cimport Setting
from safestock._kernels.reorder.stock cimport BASICS
from safestock._kernels.work cimport Work


cdef enum:  # what a measure's error is judged against
    SHARE, STOCK, OTHER

cdef struct Measure:
    double constant
    double weights[BASICS]
    double kind

cdef struct Direction:
    double reorder_point, order_up_to

cdef struct Effort:  # all but the first in multiply-adds
    double rtol
    double lattice  # beyond which a fine lattice gives way to a grid
    double first_grids  # beyond which the first three grids are made coarser
    double patience, rough_patience  # beyond which refining stops; while the error is large

cdef struct Query:  # its results are by measure: the value, then each derivative
    const Setting *setting
    const Effort *effort
    const Measure *measures
    const Direction *directions
    Py_ssize_t count, direction_count
    bint slopes_count  # whether refining waits for the derivatives too
    Work *work

cdef struct Policy:
    double gap, level, top
    bint with_curve, with_stockout
