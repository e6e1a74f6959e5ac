"""Least holding cost under a fill-rate constraint, with scipy.optimize.minimize."""

import numpy as np
from scipy.optimize import minimize

from safestock import Gamma, SerialSystem

TARGET = 0.999

line = SerialSystem(Gamma(2, 4), capacity=[14, 10], lead_time=[1, 1], holding_cost=[2, 1])
cost, unfilled = line.objective("cost"), line.objective("unfilled_fraction")


# The logarithm of a rare measure is nearly linear in the levels, which suits the optimiser.
def slack(levels):
    return np.log(1 - TARGET) - np.log(unfilled(levels)[0])


def slack_gradient(levels):
    value, gradient = unfilled(levels)
    return -gradient / value


found = minimize(
    cost,
    x0=[70, 110],
    jac=True,
    method="SLSQP",
    bounds=[(0, None)] * 2,
    constraints={"type": "ineq", "fun": slack, "jac": slack_gradient},
)
print(f"levels {found.x.round(1)}, cost {found.fun:.2f}, fill rate {1 - unfilled(found.x)[0]:.3%}")
