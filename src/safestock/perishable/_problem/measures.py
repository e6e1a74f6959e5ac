"""The measures, and how they are made of a few basic ones."""

from typing import Any

import numpy as np

from safestock._engine import FloatArray
from safestock.perishable._problem.network import Network

# Every measure that has a gradient is a weighted sum of these, in this order.
BASIC = ("stock", "outdating_rate", "overflow_rate", "lost_rate")
SCALAR = ("total_lost_rate", "cost")
# Each of these is 1 less a basic measure's share of the demand.
SERVICE = {"fill_rate": "lost_rate", "in_stock_probability": "overflow_rate"}
SHARES = (*SERVICE, "unfilled_fraction")
DIFFERENTIABLE = (*BASIC, *SHARES, *SCALAR)
MEASURES = (*BASIC, *SHARES, "age_at_issue", "issue_rate", *SCALAR)
PARAMETERS = ("supply", "demand", "shelf_life")


def cost_weights(network: Network) -> FloatArray:
    """The cost of each basic measure, by product; the cost of supply is not among them."""
    assert network.costs is not None
    holding, outdating, lost_sale, _ = network.costs
    return np.array([holding, outdating, np.zeros(len(network)), lost_sale])


def share(part: FloatArray, whole: FloatArray) -> FloatArray:
    """part / whole, and 0 where there is no whole."""
    out = np.zeros(np.broadcast(part, whole).shape)
    return np.asarray(np.divide(part, whole, out=out, where=whole > 0))


def shortage_of(measure: str) -> str:
    """The rate of the demand that counts against a measure of service."""
    return SERVICE.get(measure, "lost_rate")


def weights_of(network: Network, measure: str) -> FloatArray:
    """A row of weights on the flattened basic measures for each entry of `measure`."""
    size = len(network)
    if measure == "cost":
        return cost_weights(network).reshape(1, -1)
    basic = measure if measure in BASIC else shortage_of(measure)
    rows = np.eye(size, len(BASIC) * size, k=BASIC.index(basic) * size)
    if measure in SHARES:
        return share(-rows if measure in SERVICE else rows, network.demand[:, None])
    return rows.sum(axis=0, keepdims=True) if measure in SCALAR else rows


def direct_slopes(network: Network, measure: str, wrt: str, short: FloatArray) -> Any:
    """The part of a derivative that does not go through the basic measures."""
    if (measure, wrt) == ("cost", "supply") and network.costs:
        return network.costs.unit
    if measure in SHARES and wrt == "demand":
        signed = short if measure in SERVICE else -short
        return np.diag(share(share(signed, network.demand), network.demand))
    return 0.0
