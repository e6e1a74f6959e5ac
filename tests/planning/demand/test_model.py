"""The demand model, as a plan shows it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from safestock import plan
from safestock.planning._demand import Demand
from tests.planning.histories import daily, shop


def test_demand_classes_are_named():
    rng = np.random.default_rng(0)
    sells = rng.random(200) < 0.2
    history = pd.DataFrame(
        {
            "smooth": rng.poisson(30, 200),
            "intermittent": sells * rng.integers(2, 5, 200),
            "lumpy": sells * np.ceil(rng.lognormal(2, 1.2, 200)),
            "fractional": rng.gamma(9, 0.3, 200),
            "no demand": 0,
        }
    )
    table = plan(history, lead_time=1, in_stock=0.95)
    assert table["model"].str.split(":").str[0].tolist() == list(history)
    assert table["order_up_to"].iloc[-1] == 0


def test_steady_demand_gets_little_safety_stock():
    history = pd.DataFrame({"same": 10, "nearly": 1000 + np.arange(100) % 5})
    assert plan(history, lead_time=2, in_stock=0.99)["safety_stock"].lt([2, 15]).all()


def test_levels_follow_the_weekday():
    means = np.tile([10, 10, 10, 10, 10, 60, 10], 30)
    history = daily({"cake": np.random.default_rng(0).poisson(means)}).iloc[:-2]
    row = plan(history, lead_time=0, in_stock=0.95).iloc[0]
    assert row["order_up_to"] == row["order_up_to_sat"] == pytest.approx(73, rel=0.1)
    assert row["order_up_to_tue"] == pytest.approx(15, rel=0.2)
    slack = plan(history, lead_time=0, in_stock=0.95, capacity=1000)
    assert slack["order_up_to"][0] == row["order_up_to"]
    assert "weekday" not in plan(history, lead_time=0, in_stock=0.95, capacity=30)["model"][0]


def test_a_short_history_gets_a_wider_law_and_a_note():
    long = pd.DataFrame({"a": [4, 11, 7, 15, 6, 9] * 20})
    short, full = (plan(h, lead_time=1, in_stock=0.99).iloc[0] for h in (long[:6], long))
    assert short["sd_demand"] > 1.2 * full["sd_demand"]
    assert "short history (6 periods)" in short["notes"]
    assert full["notes"] == ""


def test_an_outlier_is_flagged_and_kept():
    history = shop()
    before = plan(history, lead_time=1, in_stock=0.99)
    history.iloc[30, 0] = 400
    after = plan(history, lead_time=1, in_stock=0.99)
    assert after["notes"].tolist() == ["outlier of 400 (2024-01-31), kept", "", "", ""]
    assert after["order_up_to"][0] > 2 * before["order_up_to"][0]


def test_the_tail_of_very_steady_demand_is_right():
    # At a shape of 1e10 the skew moves a tail at five standard deviations by 4e-4 of itself.
    demand = Demand(np.array([1e10]), np.ones(1), np.zeros(1))
    assert 1 - demand.exceeds(np.array([1e10 - 5e5])) == pytest.approx(stats.norm.cdf(-5), rel=1e-3)
