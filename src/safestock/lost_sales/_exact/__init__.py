"""A policy's Markov chain, and value iteration for the best policy of all."""

from safestock.lost_sales._exact.method import Exact

__all__ = ["Exact"]
