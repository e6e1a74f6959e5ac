"""Our best estimator."""

from safestock.perishable._simulation.method import Simulation

__all__ = ["Simulation"]
