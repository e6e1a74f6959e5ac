"""The frozen models. Lines and trees differ in their fields, and share their verbs."""

from safestock.serial._model.line import SerialSystem
from safestock.serial._model.tree import AssemblySystem, Stage

__all__ = ["AssemblySystem", "SerialSystem", "Stage"]
