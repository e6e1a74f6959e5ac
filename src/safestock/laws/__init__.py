"""Probability laws for demand, lead times and capacities."""

from safestock.laws._base import Law
from safestock.laws._counts import NegativeBinomial, Poisson
from safestock.laws._discrete import Discrete
from safestock.laws._normal import Normal
from safestock.laws._phases import Exponential, Gamma, HyperExponential
from safestock.laws._uniform import Uniform

__all__ = [
    "Discrete",
    "Exponential",
    "Gamma",
    "HyperExponential",
    "Law",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "Uniform",
]
