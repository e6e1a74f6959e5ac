"""A Numba loop descends an (s, S) cost through its compiled entry, never returning to Python."""

import ctypes

import numba
import numpy as np

from safestock import Gamma, ReorderSystem

store = ReorderSystem(Gamma(2.5, 3.2), lead_time=2, holding_cost=1, shortage_cost=9, setup_cost=32)
entry = store.objective("cost").compiled(bounds=[(0, 60), (10, 120)])

pointer = ctypes.c_void_p
cost = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_uint, pointer, pointer, pointer)(entry.address)


@numba.njit(nogil=True)
def descend(cost, data, policy):
    gradient, value = np.empty(2), np.inf
    for _ in range(200):
        value = cost(2, policy.ctypes, gradient.ctypes, data)
        policy -= 5 * gradient
    return value


policy = np.array([20.0, 60.0])
value = descend(cost, entry.data, policy)
print(f"Numba:    s, S = {policy.round(1)}, cost {value:.3f}")
best = store.optimize()
print(
    f"optimize: s, S = {np.round([best.system.reorder_point, best.system.order_up_to], 1)}", end=""
)
print(f", cost {best.performance.cost.value:.3f}")
