"""Periodic ordering where unmet demand is lost, and goods may expire."""

from safestock.lost_sales._exact import Exact
from safestock.lost_sales._model import LostSalesSystem
from safestock.lost_sales._results import Performance, Trace
from safestock.lost_sales._simulation import Simulation

__all__ = ["Exact", "LostSalesSystem", "Performance", "Simulation", "Trace"]
