"""Goods that expire, on shelves that can stand in for each other (Liu, Adan and Perry 2010)."""

from safestock.perishable._exact import Exact
from safestock.perishable._model import PerishableSystem
from safestock.perishable._paper import (
    ExponentialApproximation,
    MarkovianShelf,
    PoissonApproximation,
    Shelf,
    ThreeMomentApproximation,
)
from safestock.perishable._problem.blood_groups import red_cell_substitutes
from safestock.perishable._results import AgeDistribution, Diagnostics, Performance, Trace
from safestock.perishable._simulation import Simulation

__all__ = [
    "AgeDistribution",
    "Diagnostics",
    "Exact",
    "ExponentialApproximation",
    "MarkovianShelf",
    "Performance",
    "PerishableSystem",
    "PoissonApproximation",
    "Shelf",
    "Simulation",
    "ThreeMomentApproximation",
    "Trace",
    "red_cell_substitutes",
]
