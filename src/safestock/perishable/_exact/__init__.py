"""The deterministic solver."""

from safestock.perishable._exact.method import Exact

__all__ = ["Exact"]
