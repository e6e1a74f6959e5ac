"""Derivatives of the measures in each product's supply, demand or shelf life."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from safestock._engine import FloatArray
from safestock.perishable._problem.measures import BASIC
from safestock.perishable._problem.network import Network

# Rounding errors grow with the items per shelf life. With this factor the bound is 1e-9 at 1,000
# each way, where errors of 1e-11 are seen.
_ROUNDING = 1e-14
# Near balance the measures bend within one item per shelf life, however large the rates. A
# hundredth of that leaves a fourth-order error of about 1e-8.
_STEP = 0.01
# Offsets in steps, then weights of the fourth and of the second order.
_CENTRAL = np.array([[-2, -1, 1, 2], np.array([1, -8, 8, -1]) / 12, [0, -0.5, 0.5, 0]])
_FORWARD = np.array([range(5), np.array([-25, 48, -36, 16, -3]) / 12, [-1.5, 2, -0.5, 0, 0]])


def _steps(network: Network, wrt: str) -> FloatArray:
    longest = network.longest_lives()
    if wrt != "shelf_life":
        return _STEP / longest
    spread = 3 + math.sqrt(((network.supply + network.demand) * longest).max())
    return _STEP * network.shelf_life / spread


def differences(
    basic: Callable[[Network], FloatArray], network: Network, wrt: str
) -> tuple[FloatArray, FloatArray]:
    """Derivatives of the flattened basic measures, and their errors."""
    size = len(network)
    slopes, errors = np.zeros((2, len(BASIC), size, size))
    for group in network.groups():
        part = network.part(group) if len(group) < size else network
        point, moves = getattr(part, wrt), np.diag(_steps(part, wrt))
        rounding = rounding_error(part)
        for i, product in enumerate(group):
            step = moves[i, i]
            offsets, fine, coarse = _CENTRAL if point[i] >= 2 * step else _FORWARD
            moved = point + offsets[:, None] * moves[i]
            values = np.stack([basic(part.with_values(wrt, x)) for x in moved], -1)
            slopes[:, group, product] = values @ fine / step
            noise = rounding * abs(values) @ abs(fine)
            errors[:, group, product] = (abs(values @ (fine - coarse)) + noise) / step
    return slopes.reshape(-1, size), errors.reshape(-1, size)


def search_slopes(
    basic: Callable[[Network], FloatArray],
    network: Network,
    here: FloatArray,
    free: Iterable[int],
    order: int,
) -> FloatArray:
    """Derivatives of the first or second order in the `free` supplies, from `here` on."""
    supply, moves = network.supply, np.diag(_steps(network, "supply") / 4)
    slopes = np.zeros((here.size, len(network)))
    for i in free:
        move, step = moves[i], moves[i, i]
        rise = basic(network.with_values("supply", supply + move)) - here
        if order == 2 and supply[i] >= step:
            rise = (rise + here - basic(network.with_values("supply", supply - move))) / 2
        elif order == 2:
            rise = 2 * rise - (basic(network.with_values("supply", supply + 2 * move)) - here) / 2
        slopes[:, i] = rise.ravel() / step
    return slopes


def rounding_error(network: Network) -> float:
    flow = float(((network.supply + network.demand) * network.longest_lives()).max())
    return _ROUNDING * math.pow(10 + flow, 1.5)
