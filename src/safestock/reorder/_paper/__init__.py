"""The estimators of Fu and Hu, and of Vázquez-Abad and Cepeda-Jüneman, corrected."""

from safestock.reorder._paper.fu_hu import FuHu
from safestock.reorder._paper.ipa import IPA
from safestock.reorder._paper.phantom import Phantom
from safestock.reorder._paper.regenerative import Regenerative
from safestock.reorder._paper.spa import SPA

__all__ = ["IPA", "SPA", "FuHu", "Phantom", "Regenerative"]
