"""Kernels of the (s, S) model."""

from typing import TYPE_CHECKING

from safestock._kernels.isa import dispatcher

if TYPE_CHECKING:
    from safestock._kernels.reorder import pairs as pairs
    from safestock._kernels.reorder import periods as periods
    from safestock._kernels.reorder import phantoms as phantoms
    from safestock._kernels.reorder import solver as solver
else:
    __getattr__ = dispatcher(__name__, "solver", "pairs", "periods", "phantoms")
