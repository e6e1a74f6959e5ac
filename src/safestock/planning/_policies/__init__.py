"""From a `Forecast` and `Targets` to `Policies`; and, batch by batch, to the whole `Plan`."""

from safestock.planning._policies._batches import Batch, map_batches, obstacles, total_seconds
from safestock.planning._policies._levels import plain_levels
from safestock.planning._policies._outlook import BAND_CHANCE, make_outlook
from safestock.planning._policies._plan import Plan, make_plan, plan_seconds
from safestock.planning._policies._policies import find_policies
from safestock.planning._policies._result import Policies
from safestock.planning._policies._targets import Targets
from safestock.planning._policies._textbook import Textbook

__all__ = [
    "BAND_CHANCE",
    "Batch",
    "Plan",
    "Policies",
    "Targets",
    "Textbook",
    "find_policies",
    "make_outlook",
    "make_plan",
    "map_batches",
    "obstacles",
    "plain_levels",
    "plan_seconds",
    "total_seconds",
]
