"""Kernels of the capacitated lines and trees."""

from typing import TYPE_CHECKING

from safestock._kernels.isa import dispatcher

if TYPE_CHECKING:
    from safestock._kernels.serial import crossing as crossing
    from safestock._kernels.serial import cycles as cycles
    from safestock._kernels.serial import exact as exact
    from safestock._kernels.serial import forward as forward
    from safestock._kernels.serial import horizon as horizon
    from safestock._kernels.serial import passage as passage
else:
    __getattr__ = dispatcher(
        __name__, "crossing", "cycles", "exact", "forward", "horizon", "passage"
    )
