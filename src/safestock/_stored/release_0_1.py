"""Opening the pickles of release 0.1, which named private modules and held private attributes.

A module that has since moved is stood in for. When another one that tests/released names is
moved, add it to `_MOVED`.
"""

import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

_TUPLE = "tuple"  # a private named tuple

# For each old module, where its classes are now. None: private, and rebuilt from public fields.
_MOVED: dict[str, dict[str, str | None]] = {
    "serial._assembly": dict.fromkeys(["AssemblySystem", "Stage"], "serial"),
    "serial._boundary": {"Boundary": None},
    "serial._cycles": dict.fromkeys(["Naive", "Regenerative"], "serial"),
    "serial._network": {"Network": None},
    "serial._objective": {"Objective": "_common", "TiltedObjective": "serial._paper.tilted"},
    "reorder._costs": {"Costs": None, "Curve": "reorder._problem.cost_functions"},
    "reorder._objective": {"Objective": "_common"},
    "reorder._perturbation": dict.fromkeys(["FuHu", "IPA", "Phantom", "SPA"], "reorder"),
    "reorder._regenerative": {"Regenerative": "reorder"},
    "reorder._setting": {"Case": None, "Horizon": "reorder", "Setting": None},
    "reorder._supply": {"SupplierQueue": "reorder", "Supply": None},
    "perishable._approximations": dict.fromkeys(
        ["ExponentialApproximation", "PoissonApproximation", "ThreeMomentApproximation"],
        "perishable",
    ),
    "perishable._closed_form": {"UnitShelf": None},
    "perishable._fluid": {"Fluid": None, "Stationary": _TUPLE, "gth": None},
    "perishable._inputs": {"ByProduct": "perishable._problem.arguments"},
    "perishable._markovian": {"MarkovianShelf": "perishable"},
    "perishable._network": {"Costs": _TUPLE, "Network": None},
    "perishable._objective": {"Objective": "_common"},
    "perishable._shelf": {"Shelf": "perishable"},
    "tail._mixture": {"Mixture": "tail"},
    "tail._question": {"Shift": _TUPLE},
    "tail._simulator": {"SimulatorError": "tail"},
    "tail._sum": {"Sum": None},
    "tail._two_stage": {"TwoStage": "tail"},
}
# The same for modules that still exist, which take `former_names` as their `__getattr__`.
_DROPPED: dict[str, dict[str, str | None]] = {"serial._methods": {"Auto": None}}


class _Retired:
    """Takes the place of a private object, and keeps its attributes."""


class _RetiredTuple(tuple[Any, ...]):
    def __new__(cls, *entries: Any) -> "_RetiredTuple":
        return super().__new__(cls, entries)


def former_names(module: str) -> Callable[[str], Any]:
    """A module `__getattr__` that finds what the module held in release 0.1."""
    homes = (_MOVED | _DROPPED)[module.removeprefix("safestock.")]

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home = homes[name]
        if home == _TUPLE:
            return _RetiredTuple
        return getattr(importlib.import_module(f"safestock.{home}"), name) if home else _Retired

    return find


def public_state(kind: str, state: dict[str, Any]) -> dict[str, Any]:
    """An old object's attributes, with the arguments that now build it among them."""
    match kind:
        case "laws.CutOffDiscrete":
            return state | {"tilt_limit": state["_tilt_limit"]}
        case "perishable.ByProduct":
            return {"pairs": state["_items"].items()}
        case "Objective":
            return _objective_state(state)
    return state


def _objective_state(state: dict[str, Any]) -> dict[str, Any]:
    options, method = state["options"], state["method"]
    wrt: tuple[str, ...]
    if "system" in state:
        system, wrt = state["system"], ("reorder_point", "order_up_to")
    elif "wrt" in state:
        system, wrt = _shelves(state["network"]), (state["wrt"],)
    else:
        system, wrt = _tree(state["network"]), ("base_stock",)
    return state | {
        "system": system,
        "wrt": wrt,
        "method": "auto" if isinstance(method, _Retired) else method,
        "n": options.n,
        "key": options.key,
        "workers": options.workers,
    }


def _tree(network: Any) -> Any:
    serial, costs = importlib.import_module("safestock.serial"), network.holding_costs
    stages = {
        str(i): serial.Stage(
            feeds=str(network.parents[i]) if i else None,
            capacity=network.capacity_laws[i] or network.capacities[i],
            lead_time=network.lead_times[i],
            base_stock=network.levels[i],
            holding_cost=None if costs is None else costs[i],
        )
        for i in network.order
    }
    return serial.AssemblySystem(network.demand, stages=stages, shortage_cost=network.shortage_cost)


def _shelves(network: Any) -> Any:
    names, costs = network.names, ("holding_cost", "outdating_cost", "lost_sale_cost", "unit_cost")
    return importlib.import_module("safestock.perishable").PerishableSystem(
        supply=dict(zip(names, network.supply, strict=True)),
        demand=network.demand,
        shelf_life=network.shelf_life,
        substitutes={names[own]: [names[i] for i in rest] for own, *rest in network.lists},
        **dict(zip(costs, network.costs, strict=True)) if network.costs else {},
    )


def _stand_in(name: str) -> ModuleType:
    module = ModuleType(name)
    vars(module)["__getattr__"] = former_names(name)
    return module


sys.modules.update({f"safestock.{name}": _stand_in(f"safestock.{name}") for name in _MOVED})
