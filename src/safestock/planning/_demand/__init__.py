"""From the `Sales` of some items to a `Forecast` of their demand. It knows nothing of targets.

Every item is fitted by itself, so its plan does not depend on what else is in the file; the
arrays hold many items only for speed.

The model's constants are not derived but tuned, on the histories of the manual's tables.
Their comments say what each trades off.
"""

from safestock.planning._demand._calendar import Calendar
from safestock.planning._demand._classes import model_names
from safestock.planning._demand._fit import fit
from safestock.planning._demand._forecast import Forecast
from safestock.planning._demand._law import Demand
from safestock.planning._demand._outliers import outliers
from safestock.planning._demand._sales import MEMORY, MIN_PERIODS, Sales, too_short

__all__ = [
    "MEMORY",
    "MIN_PERIODS",
    "Calendar",
    "Demand",
    "Forecast",
    "Sales",
    "fit",
    "model_names",
    "outliers",
    "too_short",
]
