"""Our best estimators, of the root and of the tail."""

from safestock.tail._simulation.method import Simulation

__all__ = ["Simulation"]
