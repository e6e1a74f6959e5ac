"""The transform of the stock on order, by a recursion over past orders.

Each argument has a column for each point z at which a transform is wanted. Row t of `sums` is
E[z^(sum of t demands); sum <= gap] and `inside[t]` is its value at z = 1. So the next order comes
after k periods with probability ``inside[k - 1] - inside[k]``, and on that event its size has the
transform ``sums[k - 1] * demand - sums[k]``. `order` is the total of the latter over all k.

Both functions return a row for each t: the transform of what is still on order t periods after
the latest order, less one.
"""

import numpy as np

from safestock._engine import FloatArray
from safestock.reorder._exact.workloads import Workloads
from safestock.reorder._problem.renewal import ComplexArray


def independent_orders(
    late: FloatArray,
    inside: FloatArray,
    sums: ComplexArray,
    demand: ComplexArray,
    order: ComplexArray,
) -> ComplexArray:
    """Each order is still out after t periods with probability `late[t]`, whatever the others."""
    chance = inside[:-1] - inside[1:]
    sized = sums[:-1] * demand - sums[1:]
    excess = np.zeros((len(late), len(demand)), dtype=complex)
    for t in reversed(range(len(late))):
        earlier = excess[t + 1 : t + 1 + len(chance)]
        count = len(earlier)
        excess[t] = late[t] * (order - 1 + np.einsum("kz,kz->z", sized[:count], earlier))
        excess[t] += (((1 - late[t]) * chance[:count]) @ earlier.view(float)).view(complex)
    return excess[: len(sums)]


def queued_orders(
    queue: Workloads,
    inside: FloatArray,
    sums: ComplexArray,
    demand: ComplexArray,
    order: ComplexArray,
) -> ComplexArray:
    """Carry the same recursion separately for each state of the servers just after an order."""
    chance = inside[:-1] - inside[1:]
    change = sums[:-1] * demand - sums[1:] - chance[:, None]

    # Longer cycles than those listed find the servers idle, which is state 0.
    drive = np.zeros((len(queue.stationary), len(demand)), dtype=complex)
    drive[0] = order - 1 - change.sum(axis=0)
    for k, row in enumerate(change, start=1):
        found = queue.ageing(k) @ queue.stationary
        drive[: len(found)] += found[:, None] * row

    excess = np.zeros((queue.horizon, len(demand)), dtype=complex)
    earlier: list[ComplexArray] = []
    for t in reversed(range(queue.horizon)):
        plain, marked = np.zeros_like(drive), drive.copy()
        for k, by_state in enumerate(earlier):
            aged = (queue.ageing(k + 1) @ by_state.view(float)).view(complex)
            plain[: len(aged)] += chance[k] * aged
            marked[: len(aged)] += change[k] * aged
        joined = queue.joining @ plain.view(float) + queue.joining_late(t) @ marked.view(float)
        earlier = [joined.view(complex), *earlier[: len(chance) - 1]]
        excess[t] = earlier[0].sum(axis=0)
    return excess[: len(sums)]
