"""Handing a network to the compiled solver, _kernels/serial/exact.pyx, and reading its answers."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from safestock._common import Answer, Estimates, Question
from safestock._common.solving import check_status, exactly, in_work
from safestock._engine import FloatArray
from safestock._kernels import serial as kernels
from safestock.laws import Discrete, Exponential, Gamma, HyperExponential, Law
from safestock.laws._internal import atoms, is_listable, kept_with, loss_table
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import SERVICE, VECTORS, costs_of

# Their codes in measures.pxd. "miss" is one less the in-stock probability, at full accuracy.
_NAMES = *SERVICE, "miss", "cost", "mean_shortfall", "on_hand"
MEASURES = {name: code for code, name in enumerate(_NAMES)} | {"mean_stock": len(_NAMES) - 1}

# Each value costs a pass over demand's table for every rise, so this many cost about 0.1 seconds.
_MAX_CAPACITY_ATOMS = 2000
# Beyond these a grid has fewer cells than there are phases.
_MAX_ERLANG_SHAPE, _MAX_BRANCH_RATIO = 10_000, 300

_NO_SHIFT = np.zeros(1)


class Effort(NamedTuple):
    """The accuracy to aim at, and predicted seconds; see `Effort` in measures.pxd."""

    limit: float
    rtol: float
    lattice: float
    first_grids: float
    patience: float
    rough_patience: float
    tiny_values: float


def why_not_exact(network: Network) -> str | None:
    if network.is_random:
        law = network.capacity_laws[0]
        if len(network) > 1 or law is None or not law.is_discrete:
            return "with a random capacity it needs a single stage and a discrete capacity"
        if not is_listable(law) or len(atoms(law)[0]) > _MAX_CAPACITY_ATOMS:
            return f"a random capacity may have at most {_MAX_CAPACITY_ATOMS} values"
    return None


def solver_of(network: Network, effort: Effort) -> "kernels.exact.Solver":
    if reason := why_not_exact(network):
        raise ValueError(f"method 'exact' does not apply: {reason}; use method='simulation'")
    if math.isinf(network.demand.variance) and network.mean_capacities.min() < math.inf:
        raise ValueError(
            f"demand {network.demand!r} has infinite variance, so under a capacity its mean "
            "backlog is infinite; use a law with a lighter tail"
        )
    exact, kept = kernels.exact, kept_with(network.demand)
    if exact not in kept:
        kept[exact] = _tables(network)
    stages = network.stage_rows
    machine = _machine(network) if network.is_random else ()
    return exact.Solver(kept[exact], stages, network.shortage_cost or 0, in_work(effort), *machine)


def solver_key(network: Network) -> object:
    """Equal for networks that one solver serves: they may differ in levels and fixed capacities."""
    demand, costs = network.demand, network.holding_costs
    # In these cases `solver_of` looks at the capacities too.
    is_fixed = network.is_random or math.isinf(demand.variance)
    return (
        id(demand), network.parents, network.order, network.lead_times, network.shortage_cost,
        costs is not None and costs.tobytes(),
        is_fixed and (*map(id, network.capacity_laws), network.capacities.tobytes()),
    )  # fmt: skip


def _tables(network: Network) -> "kernels.exact.Tables":
    demand, phase = network.demand, phase_length(network.demand)
    first, counts = _phase_counts(demand, phase) if phase else (0, _NO_SHIFT)
    sd, has_atoms = math.sqrt(demand.variance), isinstance(demand, Discrete)
    return kernels.exact.Tables(
        loss_table(demand),
        network.spread,
        sd if 0 < sd < math.inf else network.spread,
        network.step or 0,
        has_atoms,
        phase or 0,
        first,
        counts,
    )


def phase_length(demand: Law) -> float | None:
    """The mean of the exponential phases of which demand is a whole number, if there is one."""
    if isinstance(demand, Exponential):
        return demand.mean
    if isinstance(demand, Gamma) and demand.shape.is_integer():
        return demand.scale if demand.shape <= _MAX_ERLANG_SHAPE else None
    if isinstance(demand, HyperExponential):
        fastest = min(demand.means)
        return fastest if max(demand.means) <= _MAX_BRANCH_RATIO * fastest else None
    return None


def _phase_counts(demand: Law, length: float) -> tuple[int, FloatArray]:
    """The least number of phases, and the chances of that number and of each greater one."""
    if not isinstance(demand, HyperExponential):
        return round(demand.mean / length), np.ones(1)
    ending = length / np.array(demand.means)  # a slow branch is a geometric count
    phases = np.arange(math.ceil(680 / ending.min()))  # down to the least chance that is kept
    return 1, (1 - ending) ** phases[:, None] @ (ending * demand.probs)


def _machine(network: Network) -> tuple[Any, ...]:
    law = network.random_laws[0]
    values, chances = atoms(law, 1e-300)
    table = np.array([values - law.mean, chances])
    cell = network.lattice_with(values + network.capacities[0])
    return table, cell or 0.0, float(hash(table.tobytes()) % 2**52 + 1)


class Reading:
    """One question about networks of one shape."""

    def __init__(self, network: Network, question: Question) -> None:
        self.question, self.order = question, list(network.order)
        if "cost" in question.measures:
            costs_of(network)
        self.outputs, self.rows = _outputs(question.measures, network.order)
        self.by = "base_stock" in question.wrt, "capacity" in question.wrt

    def answer(
        self, solver: "kernels.exact.Solver", levels: FloatArray, capacities: FloatArray
    ) -> tuple[Answer, float]:
        """Also the worst relative error."""
        question, shifts = self.question, _NO_SHIFT
        if question.levels:
            shifts = np.subtract(question.levels, question.levels[0])
            levels = levels - levels[0] + question.levels[0]
        status, error, found = solver.solve(levels, capacities, shifts, self.outputs, *self.by)
        check_status(status)
        if question.levels:
            values = {m: exactly(*found[:, row].swapaxes(1, -1)) for m, row in self.rows.items()}
            return Answer(values, {}), error
        numbers = found[:, :, 0].T.tolist()
        values = {
            name: exactly(*(numbers[row] if isinstance(row, int) else found[:, row, 0]))
            for name, row in self.rows.items()
        }
        if not question.wrt:
            return Answer(values, {}), error
        columns = 1 + parameter_places(self.order, question.wrt) - len(levels) * (not self.by[0])
        gradients = {name: exactly(*found[:, row][..., columns]) for name, row in self.rows.items()}
        return Answer(values, gradients), error

    def each(
        self, solver: "kernels.exact.Solver", networks: list[Network]
    ) -> Iterator[tuple[int, float, Estimates]]:
        """Each network's status, worst relative error and values, many to a compiled call."""
        levels = np.array([network.levels for network in networks])
        capacities = np.array([network.mean_capacities for network in networks])
        while len(levels):
            status, errors, found = solver.solve_each(levels, capacities, self.outputs)
            values: list[Estimates] = [{} for _ in range(len(found))]
            for name, row in self.rows.items():
                parts = found[:, :, row].tolist() if isinstance(row, int) else found[:, :, row]
                for own, (value, low, high) in zip(values, parts, strict=True):
                    own[name] = exactly(value, low, high)
            yield from zip([0] * (len(found) - 1) + [status], errors.tolist(), values, strict=True)
            levels, capacities = levels[len(found) :], capacities[len(found) :]


def parameter_places(order: list[int], wrt: tuple[str, ...]) -> Any:
    """Where each of the user's parameters is, among the network's levels and then capacities."""
    return np.array([i + len(order) * (name == "capacity") for name in wrt for i in order], np.intp)


@lru_cache(maxsize=64)
def _outputs(
    measures: tuple[str, ...], order: tuple[int, ...]
) -> tuple[FloatArray, dict[str, int | slice]]:
    """A row (code, stage) for each number, and where each measure is among the rows."""
    outputs: list[tuple[int, int]] = []
    rows: dict[str, int | slice] = {}
    for name in measures:
        first = len(outputs)
        outputs += [(MEASURES[name], stage) for stage in (order if name in VECTORS else (0,))]
        rows[name] = slice(first, len(outputs)) if name in VECTORS else first
    return np.array(outputs, dtype=np.float64), rows
