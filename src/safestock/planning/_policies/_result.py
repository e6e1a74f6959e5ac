"""What the search for policies finds."""

from collections.abc import Mapping
from dataclasses import dataclass

from safestock.planning._arrays import Floats
from safestock.planning._demand import Forecast


@dataclass(frozen=True)
class Policies:
    """Each item's policy, the forecast that it rests on, and the service that it promises.

    Levels are items x reviews, for a review at the start of each coming period.
    """

    forecast: Forecast
    reorder_point: Floats  # NaN where every period's demand is reordered
    order_up_to: Floats  # NaN where `failures` says why
    built_ahead: Floats  # of the first level: stock for a peak that the capacity cannot meet
    max_order: Floats  # infinite for goods that keep
    waste: Floats  # units a period
    fill_rate: Floats  # at the first review
    in_stock: Floats
    failures: Mapping[int, str]
