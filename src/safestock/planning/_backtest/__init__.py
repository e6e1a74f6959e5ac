"""Plans made from the past only, scored on what followed: a `Backtest`, and its `Verdict`."""

# Pickles of release 0.1.0 look for Backtest here.
from safestock.planning._backtest._result import Backtest
from safestock.planning._backtest._run import backtest_seconds, run_backtest
from safestock.planning._backtest._samples import (
    ServiceCurve,
    quick_backtest,
    sampled_backtest,
    samples_seconds,
    service_curve,
)
from safestock.planning._backtest._verdict import Verdict, judge

__all__ = [
    "Backtest",
    "ServiceCurve",
    "Verdict",
    "backtest_seconds",
    "judge",
    "quick_backtest",
    "run_backtest",
    "sampled_backtest",
    "samples_seconds",
    "service_curve",
]
