"""`Planner` against the functions, and what it refuses."""

import pickle

import pandas as pd
import pytest

from safestock import backtest, plan
from safestock.planning import Planner
from tests.planning.histories import shop

ASK = {"lead_time": 2, "in_stock": 0.95}


def test_one_reading_gives_the_plan_and_the_backtest(tmp_path):
    path = tmp_path / "demand.csv"
    shop().to_csv(path)
    planner, table, result = (call(path, **ASK) for call in (Planner, plan, backtest))
    path.unlink()
    pd.testing.assert_frame_equal(planner.plan(), table, check_exact=True)
    pd.testing.assert_frame_equal(planner.backtest().items, result.items, check_exact=True)
    assert planner.backtest().notes == result.notes


def test_a_pickled_backtest_names_no_private_module():
    result = backtest(shop(), **ASK)
    stored = pickle.dumps(result)
    assert b"planning._" not in stored
    pd.testing.assert_frame_equal(pickle.loads(stored).summary, result.summary)


def test_bad_arguments(tmp_path):
    with pytest.raises(TypeError, match="leadtime"):
        Planner(shop(), leadtime=2, in_stock=0.95)
    planner = Planner(shop(), **ASK)
    table = planner.plan()
    with pytest.raises(TypeError, match="result must come from this planner, got str"):
        planner.write("plan.csv", table)
    with pytest.raises(ValueError, match="all the columns of a plan"):
        planner.describe(shop())
    with pytest.raises(ValueError, match="max_rows must be"):
        planner.describe(table, max_rows=-1)
    with pytest.raises(ValueError, match=r"must end in \.csv"):
        planner.write(table, tmp_path / "plan.txt")
    with pytest.raises(ValueError, match="in their order"):
        planner.write_report(tmp_path / "plan.html", plan=table[::-1])
    with pytest.raises(TypeError, match="backtest must be a Backtest"):
        planner.write_report(tmp_path / "plan.html", backtest=table)
    assert not list(tmp_path.iterdir())
