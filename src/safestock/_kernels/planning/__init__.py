"""Kernels of the planner. Each treats the rows of its arrays, the items, apart."""

from typing import TYPE_CHECKING

from safestock._kernels.isa import dispatcher

if TYPE_CHECKING:
    from safestock._kernels.planning import shelves as shelves
    from safestock._kernels.planning import smoothing as smoothing
else:
    __getattr__ = dispatcher(__name__, "shelves", "smoothing")
