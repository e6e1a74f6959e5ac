"""A system as plain numbers, and which of its shelves depend on which."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from safestock._engine import FloatArray, cached_property

# Items per shelf life. Fewer count as none, which keeps reciprocals and products finite.
NEGLIGIBLE = 1e-60
# The bound on the solver's rounding reaches its default tolerance, 1e-5, here.
MAX_PER_LIFE = 1e6
TWO_LIVES = "for wrt='shelf_life' evaluate two lives with replace()"


class Costs(NamedTuple):
    holding: FloatArray
    outdating: FloatArray
    lost_sale: FloatArray
    unit: FloatArray


class TangledError(ValueError):
    """The shelves depend on each other in a way that only simulation handles."""


@dataclass(frozen=True, eq=False)
class Network:
    names: tuple[Hashable, ...]
    supply: FloatArray
    demand: FloatArray
    shelf_life: FloatArray
    lists: tuple[tuple[int, ...], ...]
    """The shelves that each product's demand tries, its own first."""
    costs: Costs | None

    def __len__(self) -> int:
        return len(self.names)

    def with_values(self, name: str, values: FloatArray) -> "Network":
        # Searches make thousands of these, and dataclasses.replace is several times as slow.
        changed = object.__new__(Network)
        vars(changed).update({field: vars(self)[field] for field in self.__match_args__})
        vars(changed)[name] = values
        return changed

    def all_positive(self, name: str) -> "Network":
        """The structure that holds once every rate of this kind may move away from zero."""
        return self.with_values(name, np.maximum(getattr(self, name), 1 / self.shelf_life))

    @cached_property
    def supplied(self) -> list[bool]:
        return list((self.supply * self.shelf_life > NEGLIGIBLE).tolist())

    def longest_lives(self) -> FloatArray:
        """For each product, the longest life of its shelf and of those tried after it."""
        lives = self.shelf_life.tolist()
        longest = lives.copy()
        for shelves in self.lists:
            behind = 0.0
            for shelf in reversed(shelves):
                behind = max(behind, lives[shelf])
                longest[shelf] = max(longest[shelf], behind)
        return np.array(longest)

    @cached_property
    def routes(self) -> list[tuple[int, ...]]:
        """The lists without shelves that are always empty; no route where there is no demand."""
        supplied = self.supplied
        return [
            tuple([shelf for shelf in shelves if supplied[shelf]]) if demand > 0 else ()
            for shelves, demand in zip(self.lists, self.demand.tolist(), strict=True)
        ]

    def feeders(self) -> dict[int, int]:
        """For each shelf that takes overflow, the shelf that it comes from."""
        feeders: dict[int, int] = {}
        routes = self.routes
        for name, route in zip(self.names, routes, strict=True):
            if len(route) > 2:
                raise TangledError(f"demand for {name!r} may try {len(route)} shelves")
            if len(route) == 2 and feeders.setdefault(route[1], route[0]) != route[0]:
                taker, first, second = (
                    self.names[i] for i in (route[1], feeders[route[1]], route[0])
                )
                raise TangledError(f"{taker!r} takes overflow from both {first!r} and {second!r}")
        for feeder in feeders.values():
            if feeder in feeders:
                raise TangledError(f"{self.names[feeder]!r} both takes and passes on overflow")
        return feeders

    def is_tangled(self) -> bool:
        try:
            self.feeders()
        except TangledError:
            return True
        return False

    def groups(self) -> list[list[int]]:
        """Sets of products that no substitution links to any other."""
        groups = [{i} for i in range(len(self))]
        for shelves in self.lists:
            linked = set().union(*(groups[i] for i in shelves))
            for i in linked:
                groups[i] = linked
        return [sorted(group) for i, group in enumerate(groups) if i == min(group)]

    def part(self, group: Sequence[int]) -> "Network":
        chosen = list(group)
        return Network(
            tuple(self.names[i] for i in chosen),
            self.supply[chosen],
            self.demand[chosen],
            self.shelf_life[chosen],
            tuple(tuple(map(chosen.index, self.lists[i])) for i in chosen),
            self.costs and Costs(*(cost[chosen] for cost in self.costs)),
        )
