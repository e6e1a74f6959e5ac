"""What a backtest shows about the promise."""

from dataclasses import dataclass

import numpy as np

from safestock.planning._backtest._result import Backtest
from safestock.planning._reading import History
from safestock.planning._request import Request

# A plan falls short if it misses this many times as often as promised, in at least so many
# windows. Shortages come in runs, so lower limits would often blame a sound plan.
_RISK_RATIO = 2
_LEAST_MISSES = 5
_RULE_OF_THREE = 3  # no shortage in n windows shows only that the risk is below 3 / n, at 95%


@dataclass(frozen=True)
class Verdict:
    measure: str
    windows: int
    promised: float
    achieved: float
    textbook: float  # what that rule achieved
    is_quick: bool  # from `quick_backtest`
    ignores_policy: bool  # only the demand model was tested
    falls_short: bool
    is_beyond_history: bool  # too few periods could have shown a failure


def judge(
    result: Backtest | None, history: History, request: Request, *, quick: bool = False
) -> Verdict | None:
    if result is None:
        return None
    summary, measure = result.summary, request.measure
    (ours, theirs), promised = summary[measure], summary["promised"].iloc[0]
    windows, risk = int(summary["windows"].iloc[0]), 1 - ours
    # A full backtest would have scored the last third of every item.
    available = max(np.sum(~np.isnan(history.demand)) // 3, windows) if quick else windows
    return Verdict(
        measure=measure,
        windows=windows,
        promised=promised,
        achieved=ours,
        textbook=theirs,
        is_quick=quick,
        ignores_policy=quick and not request.is_plain,
        falls_short=risk > _RISK_RATIO * (1 - promised) and windows * risk >= _LEAST_MISSES,
        is_beyond_history=available * (1 - promised) < _RULE_OF_THREE,
    )
