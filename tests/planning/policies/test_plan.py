"""Plans against answers worked out another way."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from safestock import NegativeBinomial, ReorderSystem, SerialSystem, plan
from safestock.planning._policies import _batches, _policies
from tests.planning.histories import shop


def law_of(row):
    variance = row.sd_demand**2
    return NegativeBinomial(
        row.mean_demand**2 / (variance - row.mean_demand), row.mean_demand / variance
    )


def counts(items=6, periods=60, seed=3):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(rng.negative_binomial(np.geomspace(0.2, 20, items), 0.4, (periods, items)))


@pytest.mark.parametrize("lead_time", [0, 2, 1.5])
def test_a_level_is_the_quantile_of_demand_over_one_period_more(lead_time):
    history = counts()
    table = plan(history, lead_time=lead_time, in_stock=0.97)
    cover = lead_time + 1
    for row in table.itertuples():
        law = law_of(row)
        assert row.order_up_to == stats.nbinom.ppf(0.97, cover * law.n, law.p)
        assert row.in_stock == pytest.approx(
            stats.nbinom.cdf(row.order_up_to, cover * law.n, law.p)
        )
        assert row.safety_stock == pytest.approx(row.order_up_to - cover * row.mean_demand)
    textbook = cover * history.mean() + stats.norm.ppf(0.97) * history.std() * cover**0.5
    assert table["textbook_level"].tolist() == np.ceil(textbook).tolist()
    assert table["order_up_to"].dtype == np.int64


@pytest.mark.parametrize("target", [{"fill_rate": 0.999}, {"fill_rate": 0.6}, {"in_stock": 0.95}])
@pytest.mark.parametrize("lead_time", [0, 3])
def test_the_one_pass_equals_the_serial_model(target, lead_time):
    history = shop().assign(lots=shop()["007"] * 144, none=0)
    quick = plan(history, lead_time=lead_time, **target)
    exact = plan(history, lead_time=lead_time, method="exact", **target)
    # The model solves gamma laws on a grid.
    pd.testing.assert_frame_equal(quick, exact, rtol=1e-4)


def test_a_capacitated_level_delivers_its_fill_rate_on_a_simulated_line():
    history = counts(1).add(5)
    row = next(plan(history, lead_time=1, capacity=5.4, fill_rate=0.95).itertuples())
    assert row.order_up_to > plan(history, lead_time=1, fill_rate=0.95)["order_up_to"][0]
    assert "gamma" in row.model
    scale = row.sd_demand**2 / row.mean_demand
    demand = np.random.default_rng(0).gamma(row.mean_demand / scale, scale, (500, 2000))
    shortfall, short = np.zeros(2000), np.zeros_like(demand)
    for t in range(1, len(demand)):
        available = np.maximum(row.order_up_to - shortfall - demand[t - 1], 0)
        short[t] = np.maximum(demand[t] - available, 0)
        shortfall = np.maximum(shortfall + demand[t - 1] - 5.4, 0)
    unfilled = short[100:].mean(axis=0) / row.mean_demand
    assert abs(1 - row.fill_rate - unfilled.mean()) < 4 * stats.sem(unfilled)


def test_policies_come_from_the_models():
    history = counts(2)
    costs = {"setup_cost": 30, "holding_cost": 0.5}
    for row in plan(history, lead_time=2, fill_rate=0.98, **costs).itertuples():
        best = ReorderSystem(law_of(row), lead_time=2, **costs).optimize(fill_rate=0.98).system
        assert (row.reorder_point, row.order_up_to) == (best.reorder_point, best.order_up_to)
    for row in plan(history, lead_time=[2, 3, 2.5, 8], in_stock=0.95).itertuples():
        store = ReorderSystem(law_of(row), lead_time=[2, 3, 3, 8])
        assert row.order_up_to == store.size(in_stock_probability=0.95).order_up_to
        assert "rounded up" in row.notes
    limited = {"lead_time": 1, "capacity": 36, "fill_rate": 0.99}
    exact = plan(history, **limited)
    for row in exact.itertuples():
        line = SerialSystem(law_of(row), capacity=[36], lead_time=[1])
        assert row.order_up_to == line.size(fill_rate=0.99).base_stock[0]
    simulated = plan(history, method="simulation", **limited)
    assert (simulated["order_up_to"] - exact["order_up_to"]).abs().max() <= 1
    pd.testing.assert_frame_equal(
        simulated, plan(history, method="simulation", workers=2, **limited)
    )


def test_a_very_long_lead_time_under_a_capacity_errs_a_little_on_the_safe_side():
    history = counts(1, 400) + counts(1, 400, 4) * 30
    (row,) = plan(history, lead_time=120, capacity=12, in_stock=0.95).itertuples()
    line = SerialSystem(law_of(row), capacity=[12], lead_time=[120])
    least = line.size(in_stock_probability=0.95)
    assert 0 <= row.order_up_to - least.base_stock[0] < 0.15 * row.safety_stock


@pytest.mark.parametrize("lead_time", [[90], [60, 62, 66]])
def test_a_very_long_lead_time_with_a_setup_cost_still_meets_the_target(lead_time):
    costs = {"lead_time": lead_time, "setup_cost": 200, "holding_cost": 1}
    (row,) = plan(counts(1, 400), in_stock=0.95, **costs).itertuples()
    levels = {"reorder_point": row.reorder_point, "order_up_to": row.order_up_to}
    found = ReorderSystem(law_of(row), **levels, **costs).evaluate(method="exact")
    assert 0.95 <= found.in_stock_probability.value < 0.96


def test_long_observed_lead_times_get_the_same_level_from_the_exact_model():
    ask = {"history": counts(2), "lead_time": [2, 300, 1000], "in_stock": 0.95}
    assert plan(**ask, method="exact")["order_up_to"].equals(plan(**ask)["order_up_to"])


def test_a_long_plan_says_so_before_it_starts(caplog, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(_policies, "solve", interrupt)
    with pytest.raises(KeyboardInterrupt):
        plan(counts(300), lead_time=2, in_stock=0.9, method="simulation")
    assert "this plan will take roughly" in caplog.text


def test_the_unit_of_demand_does_not_matter():
    history = shop()[["oil", "007"]] * [np.pi, 1]
    options = {"lead_time": 2, "fill_rate": 0.99}
    base = plan(history, capacity=40, **options)["order_up_to"]
    scaled = plan(history * 1e6, capacity=40e6, **options)["order_up_to"]
    np.testing.assert_allclose(scaled, base * 1e6, rtol=1e-6)


def test_items_that_cannot_be_planned_leave_the_others_alone():
    history = shop().assign(blank=np.nan).astype({"oil": object})
    history.iloc[4, 2] = "12 kg"
    options = {"lead_time": 1, "in_stock": 0.9, "capacity": 50}
    table = plan(history, **options)
    assert table["order_up_to"].isna().tolist() == [False, True, True, False, True]
    assert "capacity of 50 does not exceed the mean demand" in table["notes"][1]
    assert "row 6, column D: '12 kg' is not a number" in table["notes"][2]
    assert "at least 2 recorded periods" in table["notes"][4]
    assert table["order_up_to"][0] == plan(history[["bolt"]], **options)["order_up_to"][0]


def test_the_plan_is_the_same_for_any_workers(monkeypatch):
    history, options = counts(40), {"lead_time": 2, "fill_rate": 0.99}
    expected = plan(history, **options)
    monkeypatch.setattr(_batches, "_CELLS", 500)
    steps = []
    with ThreadPoolExecutor(2) as executor:
        for workers in (3, executor):
            found = plan(history, workers=workers, progress=lambda *s: steps.append(s), **options)
            pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert steps[-2:] == [(32, 40), (40, 40)]
