"""Importance sampling of random capacities.

Backwards in time, r_n is the shortest route through the columns of the network: a period in a
column costs that column's capacity, and a move upstream costs the gap. Tilting the bottleneck's
capacity in every period misses shortages that come by any other route, so each further component
follows a random route, likelier the likelier a shortage along it, and tilts only what is on it.
"""

import math
from dataclasses import replace

import numpy as np

from safestock._engine import FloatArray
from safestock.serial._problem.network import Network
from safestock.serial._simulation.tilt_mixture import Component


def with_routes(
    network: Network, components: list[Component]
) -> tuple[list[Component], FloatArray]:
    """The components for random capacities, and the `Turn` table of routes.pxd for them."""
    if len(network) == 1 and len(components) == 1 and components[0].is_conjugate:
        return components, bottleneck_route(network, components[0].tilt)[None]
    routed = [replace(part, life=math.inf, is_conjugate=False) for part in components]
    # Long routes keep the weights of late shortages bounded, whichever way they come.
    weakest = min(routed, key=lambda part: part.tilt)
    extra = [replace(weakest, horizon=weakest.last_horizon / 2, share=0.5)]
    if components[0].is_conjugate:
        extra.append(replace(components[0], share=0.5))
    total = sum(part.share for part in routed + extra)
    mixture = [replace(part, share=part.share / total) for part in routed + extra]
    turns = [
        bottleneck_route(network, part.tilt) if part.is_conjugate else _random_route(network, part)
        for part in mixture
    ]
    return mixture, np.array(turns)


def _capacity_cumulants(network: Network, tilt: float) -> FloatArray:
    cumulants = [law.cumulant(-tilt) for law in network.random_laws]
    return np.asarray(np.append(cumulants, 0.0)[network.columns[0][:, 3].astype(np.intp)])


def bottleneck_route(network: Network, tilt: float) -> FloatArray:
    """Straight to the stage with the smallest conjugate point, and there for ever."""
    table, lowest = network.columns
    stage = int(network.certain_capacities(tilt).argmin())
    column = int(lowest[stage]) + network.lead_times[stage]
    turns = np.zeros((len(table), 4))
    turns[column, 0], turns[:, 3] = 1.0, _capacity_cumulants(network, tilt)
    while column > 0:
        turns[column, 2], column = 1.0, int(table[column, 0])
    return turns


def _random_route(network: Network, component: Component) -> FloatArray:
    """A Markov chain under which a route's chance is its Chernoff bound times a factor for each
    period; the factor makes routes last somewhat longer than the component's horizon."""
    parents, gaps, capacities, _ = network.columns[0].T
    cumulants = _capacity_cumulants(network, component.tilt)
    limited = np.isfinite(capacities)
    log_stay = np.where(
        limited, cumulants - component.tilt * np.where(limited, capacities, 0), -np.inf
    )
    log_move = -component.tilt * gaps
    feeds = parents.astype(np.intp).tolist()

    def chain(log_factor: float) -> tuple[FloatArray, FloatArray, float]:
        """The chances of staying in and of entering each column, and a route's mean length."""
        stay = np.exp(log_stay + log_factor)
        onward, log_worth = np.zeros((2, len(feeds)))
        for column in range(len(feeds) - 1, 0, -1):
            log_worth[column] = (
                log_move[column] + log_factor + onward[column] - math.log1p(-stay[column])
            )
            onward[feeds[column]] = np.logaddexp(onward[feeds[column]], log_worth[column])
        enter = np.exp(log_worth[1:] - onward[feeds[1:]])
        reached = np.ones(len(feeds))
        for column in range(1, len(feeds)):
            reached[column] = reached[feeds[column]] * enter[column - 1]
        return (
            stay,
            np.append(0.0, enter * (1 - stay[feeds[1:]])),
            float((reached / (1 - stay)).sum()),
        )

    high = min(-float(log_stay.max()) - 1e-12, 1e4)
    low = min(high, 0.0) - 50
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if chain(middle)[2] < 2 * component.horizon + 2 else (low, middle)
        )
    stay, enter, _ = chain(low)

    turns = np.column_stack([stay, np.zeros((len(feeds), 2)), cumulants])
    used = stay.copy()
    for column in range(1, len(feeds)):
        turns[column, 1:3] = used[feeds[column]], used[feeds[column]] + enter[column]
        used[feeds[column]] += enter[column]
    return turns
