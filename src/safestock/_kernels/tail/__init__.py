"""Kernels of the tail model."""

from typing import TYPE_CHECKING

from safestock._kernels.isa import dispatcher

if TYPE_CHECKING:
    from safestock._kernels.tail import tilting as tilting
else:
    __getattr__ = dispatcher(__name__, "tilting")
