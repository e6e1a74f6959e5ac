"""Derivatives of the measures in each product's supply, demand or shelf life."""

import math
from collections.abc import Callable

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


def differences(
    basic: Callable[[Network], FloatArray], network: Network, wrt: str, *, quick: bool = False
) -> tuple[FloatArray, FloatArray]:
    """Derivatives of the flattened basic measures, and their errors unless `quick`."""
    size = len(network)
    slopes, errors = np.zeros((2, len(BASIC), size, size))
    for group in network.groups():
        part = network.part(group)
        point, longest = getattr(part, wrt), part.longest_lives()
        spread = 3 + math.sqrt(((part.supply + part.demand) * longest).max())
        for i, product in enumerate(group):
            scale = point[i] / spread if wrt == "shelf_life" else 1 / longest[i]
            step = _STEP * scale / (4 if quick else 1)
            stencil = _CENTRAL if point[i] >= 2 * step else _FORWARD
            offsets, fine, coarse = stencil[:, stencil[2] != 0] if quick else stencil
            moved = point + np.outer(offsets * step, np.eye(len(group))[i])
            values = np.stack([basic(part.with_values(wrt, x)) for x in moved], -1)
            slopes[:, group, product] = values @ (coarse if quick else fine) / step
            noise = rounding_error(part) * abs(values) @ abs(fine)
            errors[:, group, product] = (abs(values @ (fine - coarse)) + noise) / step
    return slopes.reshape(-1, size), errors.reshape(-1, size)


def rounding_error(network: Network) -> float:
    flow = float(((network.supply + network.demand) * network.longest_lives()).max())
    return _ROUNDING * math.pow(10 + flow, 1.5)
