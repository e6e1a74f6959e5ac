"""The two procedures that Lam (2012) compares."""

from safestock.tail._paper.mixture import Mixture
from safestock.tail._paper.two_stage import TwoStage

__all__ = ["Mixture", "TwoStage"]
