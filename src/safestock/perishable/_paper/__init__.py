"""The single shelves and the three approximations of Liu, Adan and Perry (2010)."""

from safestock.perishable._paper.exponential import ExponentialApproximation
from safestock.perishable._paper.markovian_shelf import MarkovianShelf
from safestock.perishable._paper.poisson import PoissonApproximation
from safestock.perishable._paper.shelf import Shelf
from safestock.perishable._paper.three_moment import ThreeMomentApproximation

__all__ = [
    "ExponentialApproximation",
    "MarkovianShelf",
    "PoissonApproximation",
    "Shelf",
    "ThreeMomentApproximation",
]
