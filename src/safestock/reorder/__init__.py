"""Periodic-review (s, S) systems, with lead times that may be random and orders that may cross."""

from safestock.reorder._exact import Exact
from safestock.reorder._model import ReorderSystem
from safestock.reorder._paper import IPA, SPA, FuHu, Phantom, Regenerative
from safestock.reorder._problem.case import Horizon
from safestock.reorder._problem.supply import SupplierQueue
from safestock.reorder._results import Performance, Sensitivity, Stability, Trace
from safestock.reorder._simulation import Simulation

__all__ = [
    "IPA",
    "SPA",
    "Exact",
    "FuHu",
    "Horizon",
    "Performance",
    "Phantom",
    "Regenerative",
    "ReorderSystem",
    "Sensitivity",
    "Simulation",
    "Stability",
    "SupplierQueue",
    "Trace",
]
