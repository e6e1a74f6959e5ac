"""The deterministic solver."""

from safestock.tail._exact.method import Exact

__all__ = ["Exact"]
