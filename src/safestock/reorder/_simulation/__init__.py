"""Our best estimator."""

from safestock.reorder._simulation.method import Simulation

__all__ = ["Simulation"]
