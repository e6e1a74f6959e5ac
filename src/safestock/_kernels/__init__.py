"""Compiled hot loops. Reach a lane kernel as an attribute of its package, at the time of use."""

from typing import TYPE_CHECKING

from safestock._kernels.isa import dispatcher

# As in csrc/lanes.h: four of the widest vectors. The same on every processor, so that seeds agree.
LANES = 32

if TYPE_CHECKING:
    from safestock._kernels import lane_probe as lane_probe
    from safestock._kernels import moments as moments
    from safestock._kernels import sampling as sampling
else:
    __getattr__ = dispatcher(__name__, "lane_probe", "moments", "sampling")
