"""Names for kinds of demand. They describe an item, and do not change its fit."""

import numpy as np

from safestock.planning._demand._forecast import Forecast

# The cut-offs of Syntetos, Boylan and Croston (2005).
_SPARSE = 1.32  # periods from one sale to the next
_ERRATIC = 0.49  # the squared coefficient of variation of the sales


def model_names(forecast: Forecast) -> list[str]:
    """Each item's class and law."""
    sparse, erratic = forecast.selling < 1 / _SPARSE, forecast.size_variation > _ERRATIC
    kinds = np.select(
        [forecast.rate == 0, ~forecast.whole, sparse & erratic, sparse, erratic],
        ["no demand", "fractional", "lumpy", "intermittent", "erratic"],
        "smooth",
    )
    names = []
    for kind, lot, weekly in zip(
        kinds.tolist(), forecast.lot, forecast.follows_weekdays, strict=True
    ):
        law = "negative binomial" if lot else "gamma"
        details = f" in lots of {lot:.0f}" * bool(lot > 1) + ", by weekday" * bool(weekly)
        names.append(kind if kind == "no demand" else f"{kind}: {law}{details}")
    return names
