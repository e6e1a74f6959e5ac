"""Names for kinds of demand. They describe an item, and do not change its fit."""

import functools

import numpy as np

from safestock.planning._demand._forecast import Forecast

# The cut-offs of Syntetos, Boylan and Croston (2005).
_SPARSE = 1.32  # periods from one sale to the next
_ERRATIC = 0.49  # the squared coefficient of variation of the sales


def model_names(forecast: Forecast) -> list[str]:
    """Each item's class and law."""
    sparse, erratic = forecast.selling < 1 / _SPARSE, forecast.size_variation > _ERRATIC
    stopped = ~forecast.sells & (forecast.selling > 0)
    bare = [stopped, ~forecast.sells, forecast.is_constant]  # these have no law to name
    kinds = np.select(
        [*bare, ~forecast.whole, sparse & erratic, sparse, erratic],
        ["stopped", "no demand", "constant", "fractional", "lumpy", "intermittent", "erratic"],
        "smooth",
    )
    traits = (np.any(bare, axis=0), forecast.lot, forecast.is_seasonal, forecast.follows_weekdays)
    return list(map(_name, kinds.tolist(), *(trait.tolist() for trait in traits)))


@functools.lru_cache(maxsize=1000)
def _name(kind: str, is_bare: bool, lot: float, is_seasonal: bool, is_weekly: bool) -> str:
    law = ("negative binomial" if lot else "gamma") + f" in lots of {lot:.0f}" * (lot > 1)
    details = ", seasonal" * is_seasonal + ", by weekday" * is_weekly
    return kind if is_bare else f"{kind}: {law}{details}"
