"""Stock levels where the textbook formula fails.

Limited capacity (`SerialSystem`, `AssemblySystem`), orders that overtake each other
(`ReorderSystem`), lost sales (`LostSalesSystem`), goods that expire (`PerishableSystem`), rare
budget overruns (`TailProblem`), and plans straight from a demand history (`plan`).
"""

import importlib
from typing import TYPE_CHECKING, Any

from safestock._engine import AccuracyWarning, Estimate, Optimum, UnstableSystemError

if TYPE_CHECKING:
    from safestock._config import show_config
    from safestock._engine.many import evaluate_many
    from safestock.laws import (
        Discrete,
        Exponential,
        Gamma,
        HyperExponential,
        Law,
        NegativeBinomial,
        Normal,
        Poisson,
        Uniform,
    )
    from safestock.lost_sales import LostSalesSystem
    from safestock.perishable import PerishableSystem
    from safestock.planning import backtest, plan, read_history
    from safestock.reorder import Horizon, ReorderSystem, SupplierQueue
    from safestock.serial import AssemblySystem, SerialSystem, Stage
    from safestock.tail import TailProblem, tail_probability

__all__ = [
    "AccuracyWarning",
    "AssemblySystem",
    "Discrete",
    "Estimate",
    "Exponential",
    "Gamma",
    "Horizon",
    "HyperExponential",
    "Law",
    "LostSalesSystem",
    "NegativeBinomial",
    "Normal",
    "Optimum",
    "PerishableSystem",
    "Poisson",
    "ReorderSystem",
    "SerialSystem",
    "Stage",
    "SupplierQueue",
    "TailProblem",
    "Uniform",
    "UnstableSystemError",
    "backtest",
    "evaluate_many",
    "plan",
    "read_history",
    "show_config",
    "tail_probability",
]

# Names load on first use, so that importing the package costs little more than NumPy does.
_HOMES = {
    "_config": "show_config",
    "_engine.many": "evaluate_many",
    "laws": (
        "Discrete Exponential Gamma HyperExponential Law NegativeBinomial Normal Poisson Uniform"
    ),
    "lost_sales": "LostSalesSystem",
    "perishable": "PerishableSystem",
    "planning": "backtest plan read_history",
    "plots": "",
    "reorder": "Horizon ReorderSystem SupplierQueue",
    "serial": "AssemblySystem SerialSystem Stage",
    "tail": "TailProblem tail_probability",
}


def __dir__() -> list[str]:
    return sorted({*__all__, *globals()})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version(__name__)
        for home, names in _HOMES.items():
            if name == home or name in names.split():
                module = importlib.import_module(f"{__name__}.{home}")
                globals()[name] = module if name == home else getattr(module, name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
