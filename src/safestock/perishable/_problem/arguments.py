"""Checking what the user gives by product."""

import difflib
import reprlib
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from safestock._engine import FloatArray, checks
from safestock._stored import Stored
from safestock.perishable._problem.network import MAX_PER_LIFE, Network

# A simulation keeps the covariances of five totals a product and one a substitute: 40 MB at these.
_MAX_PRODUCTS = 256
_MAX_SUBSTITUTES = 1024
# A shelf without demand waits up to 1e120 lives for one, and the square of that must be finite.
_LIFE_RANGE = (1e-30, 1e30)

Item = TypeVar("Item")


class ByProduct(Stored, Mapping[Any, Item]):
    """A dictionary that cannot change, and that hashes and pickles."""

    def __init__(self, pairs: Iterable[tuple[Hashable, Item]]) -> None:
        self._items = dict(pairs)

    def _stored_fields(self) -> dict[str, Any]:
        return {"pairs": list(self._items.items())}

    def __getitem__(self, name: Hashable) -> Item:
        return self._items[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, ByProduct):  # the order of products is that of the results
            return list(self.items()) == list(other.items())
        return self._items == other

    def __hash__(self) -> int:
        return hash(tuple(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def as_dict(argument: str, given: Any, example: str) -> dict[Any, Any]:
    """Takes any mapping, and a pandas Series."""
    if not hasattr(given, "items"):
        raise TypeError(
            f"{argument} must be a dictionary by product, such as {example}; "
            f"got {reprlib.repr(given)}"
        )
    pairs = list(given.items())
    if len(dict(pairs)) < len(pairs):
        raise ValueError(f"{argument} names a product more than once")
    return dict(pairs)


def product_names(supply: object) -> tuple[Hashable, ...]:
    names = tuple(as_dict("supply", supply, "{'O': 25, 'AB': 40}"))
    if not 0 < len(names) <= _MAX_PRODUCTS:
        raise ValueError(f"supply must name from 1 to {_MAX_PRODUCTS} products, got {len(names)}")
    return names


def index_of(argument: str, name: object, names: Sequence[Hashable]) -> int:
    if isinstance(name, Hashable) and name in names:
        return names.index(name)
    close = difflib.get_close_matches(str(name), [n for n in names if isinstance(n, str)], 1)
    mend = (
        f"did you mean {close[0]!r}?" if close else "add it to supply, with rate 0 if it has none"
    )
    listed = ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")
    raise ValueError(
        f"{argument} names the unknown product {reprlib.repr(name)}; supply has {listed}; {mend}"
    )


def is_list(given: object) -> bool:
    """Whether values are given by position. A pandas Series gives them by name."""
    ordered = isinstance(given, list | tuple) or int(getattr(given, "ndim", 0)) > 0
    return ordered and not hasattr(given, "items")


def per_product(argument: str, given: Any, names: Sequence[Hashable]) -> FloatArray:
    """From one number, a list in order, or a dictionary in which missing products count as 0."""
    check = checks.positive if argument == "shelf_life" else checks.non_negative
    if hasattr(given, "items"):
        by_name = as_dict(argument, given, "")
        for name in by_name:
            index_of(argument, name, names)
        if argument == "shelf_life" and (missing := [n for n in names if n not in by_name]):
            raise ValueError(f"shelf_life has no entry for {missing[0]!r}; give one per product")
        values = [by_name.get(name, 0.0) for name in names]
    elif is_list(given):
        values = list(given)
        if len(values) != len(names):
            raise ValueError(
                f"{argument} must have one entry for each of the {len(names)} products, "
                f"got {len(values)}"
            )
    else:
        return np.full(len(names), check(argument, given))
    return np.array([check(f"{argument}[{n!r}]", x) for n, x in zip(names, values, strict=True)])


def substitution_lists(given: object, names: Sequence[Hashable]) -> tuple[tuple[int, ...], ...]:
    lists = [[i] for i in range(len(names))]
    for name, others in as_dict("substitutes", given, "{'AB': ['O']}").items():
        shelves, argument = lists[index_of("substitutes", name, names)], f"substitutes[{name!r}]"
        if isinstance(others, str) or not isinstance(others, Sequence | np.ndarray):
            raise TypeError(
                f"{argument} must be a list of products in order of preference, such as ['O']; "
                f"got {reprlib.repr(others)}"
            )
        for other in others:
            shelf = index_of(argument, other, names)
            if shelf in shelves:
                fault = "the product itself, which is tried first" if other == name else "it twice"
                raise ValueError(f"{argument} must not list {other!r}: it lists {fault}")
            shelves.append(shelf)
    if (count := sum(map(len, lists)) - len(names)) > _MAX_SUBSTITUTES:
        raise ValueError(f"substitutes may have {_MAX_SUBSTITUTES:,} entries in all, got {count:,}")
    return tuple(map(tuple, lists))


def check_life(life: float) -> float:
    if not _LIFE_RANGE[0] <= life <= _LIFE_RANGE[1]:
        raise ValueError(
            f"shelf_life must lie between {_LIFE_RANGE[0]:g} and {_LIFE_RANGE[1]:g}, got {life:g}; "
            "change the unit of time"
        )
    return life


def check_per_life(argument: str, rate: float, life: float) -> None:
    if rate * life > MAX_PER_LIFE:
        raise ValueError(
            f"{argument} is {rate:g}, which makes {rate * life:g} items in a shelf life of "
            f"{life:g}; the limit is {MAX_PER_LIFE:,.0f}, so count in larger packs"
        )


def check_limits(network: Network) -> Network:
    lives = list(map(check_life, network.shelf_life.tolist()))
    for i, (name, shelves) in enumerate(zip(network.names, network.lists, strict=True)):
        check_per_life(f"supply[{name!r}]", float(network.supply[i]), lives[i])
        check_per_life(
            f"demand[{name!r}]", float(network.demand[i]), max(lives[j] for j in shelves)
        )
    return network
