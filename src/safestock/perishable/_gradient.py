"""Derivatives of the measures in each product's supply, demand or shelf life."""

import math
from typing import Any

import numpy as np

from safestock._engine import (
    Estimate,
    FloatArray,
    Options,
    exact_estimate,
    sampled_estimate,
    simulate,
)
from safestock._kernels import LANES
from safestock.perishable._intervals import bursts, summarise
from safestock.perishable._lanes import AgeJob
from safestock.perishable._measures import BASIC, SCALAR, SERVICE, cost_weights, share
from safestock.perishable._methods import Method
from safestock.perishable._network import Network
from safestock.perishable._results import Performance
from safestock.perishable._simulation import Simulation, pilot_for, relative_reach
from safestock.perishable._solver import Solver, rounding_error
from safestock.perishable._spares import SpareJob, SpareSums

PARAMETERS = ("supply", "demand", "shelf_life")
MOST_SIMULATED_PRODUCTS = 64

# Near balance the measures bend within one item per shelf life, however large the rates.
_STEP = 0.01
# Offsets in steps, then weights of the fourth and of the second order.
_CENTRAL = np.array([[-2, -1, 1, 2], np.array([1, -8, 8, -1]) / 12, [0, -0.5, 0.5, 0]])
_FORWARD = np.array([range(5), np.array([-25, 48, -36, 16, -3]) / 12, [-1.5, 2, -0.5, 0, 0]])


def weights_of(network: Network, measure: str) -> FloatArray:
    """A row of weights on the flattened basic measures for each entry of `measure`."""
    size = len(network)
    if measure == "cost":
        return cost_weights(network).reshape(1, -1)
    basic = measure if measure in BASIC else SERVICE.get(measure, "lost_rate")
    rows = np.eye(size, len(BASIC) * size, k=BASIC.index(basic) * size)
    if measure in SERVICE:
        return share(-rows, network.demand[:, None])
    return rows.sum(axis=0, keepdims=True) if measure in SCALAR else rows


def differences(
    solver: Solver, network: Network, wrt: str, *, quick: bool = False
) -> tuple[FloatArray, FloatArray]:
    """Derivatives of the flattened basic measures, and their errors unless `quick`."""
    solver._shelves(network.all_positive(wrt))
    solver, size = solver._smooth(), len(network)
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
            values = np.stack([solver._basic(part.with_values(wrt, x)) for x in moved], -1)
            slopes[:, group, product] = values @ (coarse if quick else fine) / step
            noise = rounding_error(part) * abs(values) @ abs(fine)
            errors[:, group, product] = (abs(values @ (fine - coarse)) + noise) / step
    return slopes.reshape(-1, size), errors.reshape(-1, size)


def spare_job(method: Simulation, network: Network, wrt: str, weights: FloatArray) -> SpareJob:
    if len(network) > MOST_SIMULATED_PRODUCTS:
        raise ValueError(
            f"simulated gradients take at most {MOST_SIMULATED_PRODUCTS} products, got "
            f"{len(network)}; split the system where no substitution links it"
        )
    if wrt == "shelf_life":
        raise ValueError(
            "method 'simulation' gives gradients in 'supply' and 'demand' only; for "
            "wrt='shelf_life' evaluate two lives with replace(), or, for single shelves and "
            "one-way pairs, use method='exact'"
        )
    if wrt == "demand" and not network.demand.all():
        name = network.names[int(network.demand.argmin())]
        raise ValueError(
            f"a simulated gradient in demand follows the demands seen, but demand[{name!r}] is 0; "
            "make it positive, or use method='exact'"
        )
    return SpareJob(AgeJob(network, method.warm_up), wrt, weights)


def _shortage(performance: Performance, measure: str) -> Estimate[FloatArray]:
    """The rate of the demand that counts against a measure of service."""
    rate: Estimate[FloatArray] = getattr(performance, SERVICE.get(measure, "lost_rate"))
    return rate


def _direct(network: Network, measure: str, wrt: str, short: FloatArray) -> Any:
    """The part of the derivative that does not go through the basic measures."""
    if (measure, wrt) == ("cost", "supply") and network.costs:
        return network.costs.unit
    if measure in SERVICE and wrt == "demand":
        return np.diag(share(share(short, network.demand), network.demand))
    return 0.0


def _unseen_effect(job: SpareJob, sums: SpareSums) -> FloatArray:
    """What one more burst of spares, all meeting the same rare end, would do to each derivative."""
    network, lane_time = job.job.network, float(sums.totals.mean[0])
    burst = bursts(job.job, lane_time)[1]
    rate = network.supply if job.by_supply else network.demand
    duration = burst / (rate + job.by_supply / network.shelf_life)
    scales = np.concatenate([network.shelf_life, *np.ones((len(BASIC) - 1, len(network)))])
    outcome = (abs(job.weights) * scales).max(axis=1, keepdims=True)
    return np.asarray(outcome * duration / (lane_time * sums.totals.count))


def value_and_gradient(
    method: Method, network: Network, measure: str, wrt: str, options: Options
) -> tuple[Performance, Estimate[FloatArray]]:
    weights = weights_of(network, measure)
    rows = 0 if measure in SCALAR else slice(None)
    if isinstance(method, Solver):
        slopes, errors = differences(method, network, wrt)
        performance = method._evaluate(network)
        short = _shortage(performance, measure)
        value = weights @ slopes + _direct(network, measure, wrt, short.value)
        return performance, exact_estimate(value, abs(weights) @ errors, method.name)[rows]

    job = spare_job(method, network, wrt, weights)

    def finish(sums: SpareSums, n: int) -> tuple[Performance, Estimate[FloatArray]]:
        performance, (value, stderr) = summarise(job.job, sums.totals, n), sums.slopes()
        short = _shortage(performance, measure)
        value = value + _direct(network, measure, wrt, short.value)
        if measure in SERVICE:
            stderr = np.hypot(stderr, _direct(network, measure, wrt, short.stderr))
        # The second term allows for lanes with a skewness of about 1.
        margin = 2 * _unseen_effect(job, sums) + 1.5 * stderr / math.sqrt(sums.totals.count)
        dof = sums.totals.count - 1
        gradient = sampled_estimate(value, stderr, n, method.name, dof=dof, margin=margin)
        return performance, gradient[rows]

    def error(answer: tuple[Performance, Estimate[FloatArray]]) -> float:
        return relative_reach(answer[1], abs(answer[1].value).max())

    pilot = max(pilot_for(job.job), LANES * job.tail)
    return simulate(job, finish, options, pilot=pilot, error=error)
