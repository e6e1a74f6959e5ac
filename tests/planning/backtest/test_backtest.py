"""The backtest's arithmetic, and what it says of the demand model."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.planning.histories import REAL, synthetic_histories
from safestock import backtest, plan
from tests.planning.histories import shop

DATA = Path(os.environ.get("SAFESTOCK_DATA", "missing"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="SAFESTOCK_DATA names no folder")


def test_it_scores_the_plans_that_the_past_would_have_given():
    history, options = shop(30), {"lead_time": 2, "in_stock": 0.8}
    plans = [plan(history[:t], **options) for t in range(20, 28)]
    needed = np.array([history[t : t + 3].sum() for t in range(20, 28)])
    last = history[22:].to_numpy()
    result = backtest(history, **options)
    for rule, column in (("safestock", "order_up_to"), ("textbook", "textbook_level")):
        net = np.array([table[column] for table in plans]) - needed
        loss = np.maximum(0.2 * net, -0.8 * net) / history.std(ddof=0).to_numpy()
        expected = {
            "windows": 32,
            "promised": 0.8,
            "in_stock": np.mean(net >= 0),
            "fill_rate": 1 - np.clip(-net, 0, last).sum() / last.sum(),
            "mean_stock": np.maximum(net, 0).mean(),
            "quantile_loss": loss.mean(),
        }
        assert result.summary.loc[rule, list(expected)].to_dict() == pytest.approx(expected)
    assert result.items["textbook_in_stock"].tolist() == np.mean(net >= 0, axis=0).tolist()


@pytest.mark.parametrize(
    "policy",
    [
        {"lead_time": 1, "capacity": 12},
        {"lead_time": 2, "setup_cost": 40, "holding_cost": 1},
        {"lead_time": [1, 2, 2, 6]},
    ],
)
def test_replayed_policies_keep_their_promise_on_steady_demand(policy):
    history = pd.DataFrame(np.random.default_rng(0).negative_binomial(10, 0.5, (900, 4)))
    ours = backtest(history, fill_rate=0.95, **policy).summary.loc["safestock"]
    # Shortages come in runs, so 1,200 periods fix the rate to about a point and a half.
    assert ours["fill_rate"] == pytest.approx(0.955, abs=0.03)
    assert ours["windows"] > 1150


def test_too_short_a_history_is_refused():
    with pytest.raises(ValueError, match="nothing can be scored"):
        backtest(shop(9), lead_time=5, in_stock=0.9)


@pytest.mark.parametrize(
    ("name", "most_loss"), [("autocorrelated", 0.9), ("sparse daily", 1.1), ("weekday", 0.9)]
)
def test_the_model_carries_over_to_other_histories(name, most_loss):
    history = synthetic_histories(items=80, seed=11)[name].iloc[:150]
    ours = backtest(history, lead_time=2, in_stock=0.99).summary.loc["safestock"]
    assert ours["in_stock"] > 0.98
    assert ours["relative_loss"] < most_loss


def test_the_model_follows_a_shift_in_level():
    """No plan foresees a jump, so these come up to 20 periods before the first scored window."""
    rng = np.random.default_rng(11)
    shifted = np.arange(120)[:, None] >= rng.integers(60, 80, 80)
    mean = np.exp(rng.uniform(0, 4, 80)) * np.where(shifted, rng.choice([0.4, 2.5], 80), 1)
    history = pd.DataFrame(rng.poisson(rng.gamma(mean, 1)))
    ours = backtest(history, lead_time=2, in_stock=0.99).summary.loc["safestock"]
    assert ours["in_stock"] > 0.98
    assert ours["relative_loss"] < 0.5


@needs_data
@pytest.mark.parametrize("name", REAL)
def test_real_histories(name):
    file, options, most_loss = REAL[name]
    assert plan(DATA / file, lead_time=2, in_stock=0.99)["order_up_to"].notna().all()
    high, low = (
        backtest(DATA / file, lead_time=2, in_stock=p, **options).summary.loc["safestock"]
        for p in (0.99, 0.95)
    )
    assert high["in_stock"] >= 0.98
    assert low["in_stock"] >= 0.93
    assert high["relative_loss"] <= most_loss


@needs_data
def test_the_restaurant_under_a_capacity():
    options = {"lead_time": 2, "capacity": 50, "fill_rate": 0.999}
    exact, simulated = (
        plan(DATA / REAL["restaurant"][0], method=method, **options)["order_up_to"]
        for method in ("auto", "simulation")
    )
    assert exact.notna().sum() == 7
    assert (exact - simulated).abs().max() <= 1
