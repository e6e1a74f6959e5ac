"""Base-stock lines and assembly trees with limited capacity (Glasserman and Liu, 1996).

The classes `Exact`, `Simulation` and those of the paper's estimators can be passed as `method`
to set their options. The paper's constants and bounds are in `safestock.serial.theory`.
"""

from safestock.serial import theory
from safestock.serial._exact import Exact
from safestock.serial._model import AssemblySystem, SerialSystem, Stage
from safestock.serial._paper import Naive, Randomized, Regenerative, SingleStage, Tilted
from safestock.serial._results import Performance, Trace
from safestock.serial._simulation import Simulation

__all__ = [
    "AssemblySystem",
    "Exact",
    "Naive",
    "Performance",
    "Randomized",
    "Regenerative",
    "SerialSystem",
    "Simulation",
    "SingleStage",
    "Stage",
    "Tilted",
    "Trace",
    "theory",
]
