"""The part of a system that warms up ahead of the rest.

The slowest shelf is often a small one, while the large ones cause nearly all events. A shelf
depends only on those tried before it, so they can warm up alone, and the rest join for the end.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from safestock.perishable._problem.network import Network
from safestock.perishable._simulation.start import Start

_Lists = Sequence[tuple[int, ...]]


def seconds_per_event(network: Network) -> float:
    outcomes = sum(len(row) + 1 for row in network.lists)
    return 5e-9 if len(network) == 2 else 3e-9 + 0.8e-9 * len(network) + 0.3e-9 * outcomes


def with_feeders(shelves: set[int], lists: _Lists) -> list[int]:
    """These shelves, and all that they depend on."""
    found = {i for row in lists for rank, j in enumerate(row) if j in shelves for i in row[:rank]}
    return sorted(shelves) if found <= shelves else with_feeders(shelves | found, lists)


def alone(network: Network, shelves: list[int], lists: _Lists) -> Network:
    """Shelves that depend on no others, as a system in which they behave as before."""
    kept = tuple(tuple(i for i in row if i in shelves) for row in lists)
    return replace(network, lists=kept).part(shelves)


def lead_of(network: Network, start: Start) -> tuple[list[int], Network] | None:
    """The shelves whose going first saves most, if that is half the work, and their network."""
    lists = [
        start.reached(row) if demand else row[:1]
        for row, demand in zip(network.lists, network.demand.tolist(), strict=True)
    ]
    whole, longest = seconds_per_event(network) * start.event_rate, start.settling.max()
    best, least = None, whole * longest / 2
    slow: list[int] = []
    for shelf in np.argsort(-start.settling).tolist():
        if shelf not in slow:
            slow = with_feeders({shelf, *slow}, lists)
            part = alone(network, slow, lists)
            ahead = longest * seconds_per_event(part) * np.maximum(part.supply, part.demand).sum()
            if ahead >= least:
                break
            if (cost := ahead + whole * np.delete(start.settling, slow).max(initial=0)) < least:
                best, least = (slow, part), cost
    return best if best and len(best[0]) < len(network) else None
