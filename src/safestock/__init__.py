"""Stock levels where the textbook formula fails.

Limited capacity (`SerialSystem`, `AssemblySystem`), orders that overtake each other
(`ReorderSystem`), goods that expire (`PerishableSystem`), rare budget overruns (`TailProblem`),
and plans straight from a demand history (`plan`).
"""

import importlib
from typing import TYPE_CHECKING, Any

from safestock._engine import AccuracyWarning, Estimate, Optimum, UnstableSystemError

if TYPE_CHECKING:
    from safestock._config import show_config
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
    from safestock.serial import AssemblySystem, SerialSystem, Stage

__all__ = [
    "AccuracyWarning",
    "AssemblySystem",
    "Discrete",
    "Estimate",
    "Exponential",
    "Gamma",
    "HyperExponential",
    "Law",
    "NegativeBinomial",
    "Normal",
    "Optimum",
    "Poisson",
    "SerialSystem",
    "Stage",
    "Uniform",
    "UnstableSystemError",
    "show_config",
]

# Names load on first use, so that importing the package costs little more than NumPy does.
_HOMES = {
    "_config": "show_config",
    "_many": "evaluate_many",
    "laws": (
        "Discrete Exponential Gamma HyperExponential Law NegativeBinomial Normal Poisson Uniform"
    ),
    "perishable": "PerishableSystem",
    "planning": "backtest plan",
    "plots": "",
    "reorder": "ReorderSystem SupplierQueue",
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
