"""The deterministic solver."""

from safestock.serial._exact.method import Exact

__all__ = ["Exact"]
