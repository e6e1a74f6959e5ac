"""Our best estimator."""

from safestock.serial._simulation.method import Simulation

__all__ = ["Simulation"]
