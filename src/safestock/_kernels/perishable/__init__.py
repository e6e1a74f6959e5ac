"""Kernels of the perishable model."""

from typing import TYPE_CHECKING

from safestock._kernels.isa import dispatcher

if TYPE_CHECKING:
    from safestock._kernels.perishable import backups as backups
    from safestock._kernels.perishable import network as network
    from safestock._kernels.perishable import pair as pair
    from safestock._kernels.perishable import strips as strips
else:
    __getattr__ = dispatcher(__name__, "backups", "network", "pair", "strips")
