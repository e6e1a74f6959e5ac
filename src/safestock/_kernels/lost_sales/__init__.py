"""Kernels of the lost-sales model."""

from typing import TYPE_CHECKING

from safestock._kernels.isa import dispatcher

if TYPE_CHECKING:
    from safestock._kernels.lost_sales import policies as policies
    from safestock._kernels.lost_sales import sweep as sweep
else:
    __getattr__ = dispatcher(__name__, "policies", "sweep")
