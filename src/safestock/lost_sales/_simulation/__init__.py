"""Simulation in SIMD lanes."""

from safestock.lost_sales._simulation.method import (
    MAX_WARM_UP,
    WARM_UP_SHARE,
    Simulation,
    follow,
    period_seconds,
)
from safestock.lost_sales._simulation.opening import start_matters, trace

__all__ = [
    "MAX_WARM_UP",
    "WARM_UP_SHARE",
    "Simulation",
    "follow",
    "period_seconds",
    "start_matters",
    "trace",
]
