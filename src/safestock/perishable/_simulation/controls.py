"""Control variates: by how much each shelf's supply less its own demand beat its mean.

Items are conserved, so that luck explains most of what a short shelf loses, what a full one wastes
and what a balanced one holds. Its mean is exactly 0, however a lane starts.
"""

import numpy as np

from safestock._engine import FloatArray, Moments
from safestock._kernels import LANES
from safestock.perishable._problem.network import Network

# With fewer events a lane's luck is far from normal, and a line fitted to it is not to be trusted.
_MIN_EVENTS = 100
# A fit costs about one lane for each control.
_LANES_PER_CONTROL = 4
# Chance seldom explains so much of a variance, so rare events keep their plain counts.
_MIN_EXPLAINED = 0.5


def controlled(moments: Moments, network: Network) -> Moments:
    """From the moments of the totals and then of the lucks, those of the totals without luck."""
    lanes, size = moments.count, len(moments.mean) - len(network)
    mean, events = moments.mean[:size], (network.supply + network.demand) * moments.mean[0]
    used = size + np.flatnonzero(events >= _MIN_EVENTS)
    plain = Moments(lanes, moments.table[:size, : 3 + size])
    if not len(used) or lanes < max(LANES, _LANES_PER_CONTROL * len(used)):
        return plain

    # Measures are ratios, so a total is fitted after what its lane's length explains is taken out.
    products, per_time = moments.table[:, 3:], np.eye(size, len(moments.mean))
    per_time[:, 0] -= mean / mean[0]
    with_all = per_time @ products
    fits = np.linalg.solve(products[np.ix_(used, used)], with_all[:, used].T).T
    whole, explained = (with_all * per_time).sum(axis=1), (fits * with_all[:, used]).sum(axis=1)
    # The residuals look too small by about this ratio, and the fit's own error adds as much again.
    # It is rounded up, since a fit is kept only where it looks good.
    inflation = (lanes / (lanes - len(used) - 2)) ** 2
    shift = fits @ moments.mean[used]
    pays = (inflation * (whole - explained) < (1 - _MIN_EXPLAINED) * whole) & (
        abs(shift) < mean / 2
    )
    if not pays.any():
        return plain

    totals = np.eye(size, len(moments.mean))
    totals[:, used] = per_time[:, used] = -fits * pays[:, None]
    residuals: FloatArray = per_time * pays[:, None]
    table = plain.table.copy()
    table[:, 0] -= shift * pays
    table[:, 3:] = totals @ products @ totals.T
    table[:, 3:] += (inflation - 1) * residuals @ products @ residuals.T
    return Moments(lanes, table)
