"""The deterministic solver."""

from safestock.reorder._exact.method import Exact

__all__ = ["Exact"]
