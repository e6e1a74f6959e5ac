"""What a backtest shows about the promise."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from safestock.planning._backtest._result import Backtest
from safestock.planning._reading import History
from safestock.planning._request import Request

_POINT = 0.01  # a promise is kept if the service is within this of it
# Near 100% a point is too coarse: a plan also falls short if it misses this many times as often as
# promised, in at least so many windows. Shortages come in runs, so less would blame sound plans.
_RISK_RATIO = 2
_LEAST_MISSES = 5
_RULE_OF_THREE = 3  # no shortage in n windows shows only that the risk is below 3 / n, at 95%
# With fewer windows with demand, or fewer whole units, one sale moves the service by points.
_LEAST_SALES = 10
_LEAST_UNITS = 30
_STANDARD_ERRORS = 2  # within which a shortfall may be chance
_MOST = 0.5  # of a shortfall: a cause that explains less is not named


@dataclass(frozen=True)
class Verdict:
    measure: str
    windows: int
    items: int  # that were scored
    demand: float  # in those windows
    promised: float
    achieved: float
    item_average: float  # each item counting alike, where `achieved` counts units or windows
    stock: float  # the mean per item
    waste: float  # per item and period; NaN without a shelf life
    textbook_waste: float
    textbook: float  # what that rule achieved,
    textbook_stock: float  # with this stock;
    equal_service_stock: float  # and what it needs to achieve as much as the plan did
    is_quick: bool  # from `quick_backtest`
    ignores_policy: bool  # capacities and set-up costs were left out
    is_withheld: bool  # too little demand was scored to say anything
    falls_short: bool
    only_average_falls_short: bool
    exceeds: bool
    may_be_chance: bool  # of a shortfall
    risen_items: int  # whose demand rose, if they explain most of a shortfall; otherwise 0
    others_achieved: float  # the service without them
    is_beyond_history: bool  # too few periods could have shown a failure


def judge(
    result: Backtest | None, history: History, request: Request, *, quick: bool = False
) -> Verdict | None:
    if result is None:
        return None
    measure, items = request.measure, result.items[result.items["windows"] > 0]
    ours, theirs = (row for _, row in result.summary.iterrows())
    promised, achieved, windows = ours["promised"], ours[measure], int(ours["windows"])
    by_units = measure == "fill_rate"
    items = items.assign(weight=items["demand" if by_units else "windows"], service=items[measure])
    counted = items[items["weight"] > 0]
    average = counted["service"].mean() if len(counted) else achieved
    trials = ours["windows_with_demand"] if by_units else windows
    worst = min(achieved, average)

    def is_short(service: float) -> bool:
        often = 1 - service > _RISK_RATIO * (1 - promised)
        return service < promised - _POINT or (often and trials * (1 - service) >= _LEAST_MISSES)

    is_whole = bool(np.all(items["demand"] % 1 == 0))
    # Windows overlap, so only about one in each protection interval is a new trial.
    cover = np.mean([s.cover / s.used_review for s in request.kinds])
    noise = np.sqrt(promised * (1 - promised) * cover / max(trials, 1))
    risen, others = _without_risen(counted, promised, by_weight=achieved <= average)
    # A full backtest would have scored the last third of every item.
    available = max(np.sum(~np.isnan(history.demand)) // 3, windows) if quick else windows
    return Verdict(
        measure=measure,
        windows=windows,
        items=len(items),
        demand=ours["demand"],
        promised=promised,
        achieved=achieved,
        item_average=average,
        stock=ours["mean_stock"],
        waste=ours.get("mean_waste", np.nan),
        textbook_waste=theirs.get("mean_waste", np.nan),
        textbook=theirs[measure],
        textbook_stock=theirs["mean_stock"],
        equal_service_stock=theirs["stock_at_equal_service"],
        is_quick=quick,
        ignores_policy=quick and request.has_constraints,
        is_withheld=ours["windows_with_demand"] < _LEAST_SALES
        or (is_whole and ours["demand"] < _LEAST_UNITS),
        falls_short=is_short(worst),
        only_average_falls_short=not is_short(achieved),
        exceeds=max(achieved, average) > promised + _POINT,
        may_be_chance=bool(promised - worst < _STANDARD_ERRORS * noise),
        risen_items=risen,
        others_achieved=others,
        is_beyond_history=available * (1 - promised) < _RULE_OF_THREE,
    )


def _without_risen(items: pd.DataFrame, promised: float, by_weight: bool) -> tuple[int, float]:
    """How many items' demand rose, if they explain most of the shortfall; the others' service."""
    weight = items["weight"].to_numpy() if by_weight else np.ones(len(items))
    service, rose = items["service"].to_numpy(), items["demand_rose"].to_numpy()
    if rose.all():
        return len(items), np.nan
    whole = np.average(service, weights=weight)
    others = float(np.average(service[~rose], weights=weight[~rose]))
    return int(rose.sum()) if others - whole > _MOST * (promised - whole) else 0, others
