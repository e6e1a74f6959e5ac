"""The estimators of Glasserman and Liu (1996), corrected."""

from safestock.serial._paper.naive import Naive
from safestock.serial._paper.randomized import Randomized
from safestock.serial._paper.regenerative import Regenerative
from safestock.serial._paper.single_stage import SingleStage
from safestock.serial._paper.tilted import Tilted

__all__ = ["Naive", "Randomized", "Regenerative", "SingleStage", "Tilted"]
