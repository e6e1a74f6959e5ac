"""Seasons, and items that begin, end or never vary, on histories whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from safestock import backtest, plan

ASK = {"lead_time": 2, "in_stock": 0.95}


def with_peak(dates, items=1, usual=20, peak=200, months=(11, 12)):
    means = np.where(dates.month.isin(months), peak, usual)[:, None]
    demand = np.random.default_rng(0).poisson(means, (len(dates), items))
    return pd.DataFrame(demand, dates).add_prefix("toy ")


def weekly(columns):
    frame = pd.DataFrame(columns | {"other": 30})
    frame["other"] += np.arange(len(frame)) % 7
    return frame.set_axis(pd.date_range("2023-01-02", periods=len(frame), freq="7D"))


@pytest.mark.parametrize("spacing", ["D", "B", "7D", "MS"])
@pytest.mark.parametrize(("end", "mean"), [("2024-11-15", 200), ("2024-03-15", 20)])
def test_the_season_ahead_is_planned_for(spacing, end, mean):
    history = with_peak(pd.date_range("2021-06-01", end, freq=spacing))
    history.iloc[np.random.default_rng(1).choice(len(history) - 1, len(history) // 20)] = np.nan
    row = plan(history, lead_time=0, in_stock=0.95).iloc[0]
    assert row["mean_demand"] == pytest.approx(mean, rel=0.2)
    assert "seasonal" in row["model"]
    assert "outlier" not in row["notes"]


@pytest.mark.parametrize(
    "policy",
    [{}, {"capacity": 500}, {"setup_cost": 50, "holding_cost": 1}, {"lead_time": [0, 1, 2]}],
)
def test_every_policy_stocks_up_before_the_peak(policy):
    history = with_peak(pd.date_range("2020-01-01", "2024-10-01", freq="MS"))
    options = {"lead_time": 1, "in_stock": 0.95} | policy
    before, after = (plan(h, **options).iloc[0] for h in (history, history[:-8]))
    assert 380 < before["order_up_to"] < 650
    assert after["order_up_to"] < 150
    assert before["covers_from":"covers_to"].tolist() == ["2024-11-01", "2024-12-31"]


def test_a_peak_beyond_the_capacity_is_built_ahead():
    history = with_peak(pd.date_range("2016-01-01", "2024-08-01", freq="MS"), items=3)
    options = {"lead_time": 0, "capacity": 90, "fill_rate": 0.95}
    row = plan(history, **options).iloc[0]
    # September to December sell 440, and the three later orders bring 270.
    assert 170 < row["order_up_to"] < 260
    assert "for a peak beyond the capacity" in row["notes"]
    assert backtest(history, **options).summary["fill_rate"].iloc[0] > 0.94


def test_no_season_is_seen_in_noise():
    history = with_peak(pd.date_range("2021-01-04", periods=150, freq="7D"), items=200, peak=20)
    dated, undated = (plan(h, **ASK) for h in (history, history.reset_index(drop=True)))
    assert dated["model"].str.contains("seasonal").sum() <= 2
    assert (dated["mean_demand"] / undated["mean_demand"]).std() < 0.02


def test_an_off_season_without_sales_is_neither_a_launch_nor_an_end():
    history = with_peak(pd.date_range("2022-01-01", "2024-10-01", freq="MS"), usual=0)
    row = plan(history.assign(other=np.arange(34) % 5 + 9), lead_time=1, in_stock=0.95).iloc[0]
    assert 380 < row["order_up_to"] < 700
    assert row["notes"] == ""


@pytest.mark.parametrize("target", [{"in_stock": 0.95}, {"fill_rate": 0.99}])
@pytest.mark.parametrize("sales", [[4, 21], [51, 54, 52], [300, 120, 90, 140], [3, 0, 2, 4, 1]])
def test_zeros_before_a_launch_are_not_history(sales, target):
    new, alone = (
        plan(weekly({"valve": zeros + sales}), lead_time=2, **target).iloc[0]
        for zeros in ([0] * 40, [])
    )
    assert new["order_up_to"] == alone["order_up_to"]
    assert 3 * np.mean(sales) < new["order_up_to"] < 15 * max(sales)
    assert "new since 2023-10-09" in new["notes"]


def test_an_item_that_has_stopped_gets_no_stock():
    sales = np.random.default_rng(0).poisson(50, 30).tolist()
    history = weekly({"dead": sales + [0] * 24, "paused": sales[:20] + sales + [0] * 4})
    dead, paused, _ = plan(history, lead_time=2, fill_rate=0.99).itertuples()
    assert (dead.order_up_to, dead.model) == (0, "stopped")
    assert dead.notes == "no demand since 2023-07-24: taken as discontinued"
    assert paused.order_up_to > 50
    assert "no demand since 2023-12-11: out of stock" in paused.notes


def test_slow_sellers_are_seldom_taken_for_new_or_dead():
    history = pd.DataFrame(np.random.default_rng(0).poisson(0.1, (100, 1000)))
    assert plan(history, **ASK)["notes"].str.contains("since").sum() <= 6


@pytest.mark.parametrize("amount", [40, 0.1])
@pytest.mark.parametrize("policy", [{}, {"capacity": 40}, {"method": "exact"}])
def test_constant_demand_is_always_in_stock(amount, policy):
    history = pd.DataFrame({"pill": [amount] * 30})
    row = plan(history, lead_time=2, fill_rate=0.98, **policy).iloc[0]
    assert row[["order_up_to", "in_stock"]].tolist() == pytest.approx([3 * amount, 1])
    assert "never varies" in row["notes"]


def test_a_level_far_beyond_all_sales_is_flagged():
    history = pd.DataFrame({"rare": np.arange(60) % 25 == 7, "usual": 20 + np.arange(60) % 9})
    notes = plan(history * [100, 1], lead_time=1, fill_rate=0.999)["notes"]
    assert notes.tolist() == ["check this level: the most sold in 2 periods is 100", ""]


@pytest.mark.parametrize("target", [0.95, 0.99])
def test_a_fill_rate_is_delivered_at_a_long_lead_time_with_growth_and_a_season(target):
    rng, months = np.random.default_rng(0), np.arange(120)[:, None]
    means = 2000 * 1.006**months * np.exp(np.cos(2 * np.pi * (months / 12 + rng.random(60))))
    history = pd.DataFrame(rng.poisson(means * rng.gamma(50, 1 / 50, means.shape)))
    history.index = pd.date_range("2010-01-01", periods=120, freq="MS")
    assert (
        backtest(history, lead_time=8, fill_rate=target).summary["fill_rate"].iloc[0]
        > target - 0.01
    )


@pytest.mark.parametrize("since", [6, 12, 18])
def test_a_jump_that_has_been_followed_is_not_taken_for_growth(since):
    means = np.where(np.arange(36) < 36 - since, 30, 90)[:, None]
    demand = np.random.default_rng(0).poisson(means, (36, 50))
    history = pd.DataFrame(demand, pd.date_range("2021-01-01", periods=36, freq="MS"))
    raised = plan(history, lead_time=2, fill_rate=0.95)["mean_demand"].mean()
    # Some six of the 33 windows see the jump, and each counts as a quarter too low at most.
    assert raised < (1 + 6 / 33 / 4) * plan(history, **ASK)["mean_demand"].mean()
