"""What users stored with release 0.1.0 still opens, and gives the same answers."""

import json
import pickle
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import safestock as ss
from tests.released import samples
from tests.released.samples import HERE, HISTORY

ANSWERS = json.loads((HERE / "answers.json").read_text("utf-8"))


def stored(name):
    with zipfile.ZipFile(HERE / "pickles.zip") as archive:
        return pickle.loads(archive.read(name))


def assert_holds(found, recorded, *, recomputed):
    """All that was recorded is there. Estimates made anew agree within their two intervals."""
    if recomputed and isinstance(recorded, dict) and "stderr" in recorded:
        widths = sum(np.subtract(each["high"], each["low"]) for each in (found, recorded))
        gap = np.abs(np.subtract(found["value"], recorded["value"]))
        assert np.all(gap <= widths + 1e-6 * np.abs(recorded["value"]))
    elif isinstance(recorded, dict):
        for key, entry in recorded.items():
            assert_holds(found[key], entry, recomputed=recomputed)
    elif recomputed and np.asarray(recorded).dtype.kind == "f":
        assert found == pytest.approx(recorded, rel=1e-6)
    else:
        assert found == recorded


# As the release gave them. They depend on where a table's last cell ends, which a new one may move.
TABLE_TILT_LIMITS = {"tabulated": 9.210355757247468, "clipped_normal": 16.18997755826199}


@pytest.mark.parametrize("name", samples.LAWS)
def test_a_law(name):
    law = stored(name)
    assert samples.law_answers(law) == pytest.approx(ANSWERS[name], rel=1e-12)
    fresh = samples.LAWS[name]()
    assert (type(law), law.tilt_limit) == (
        type(fresh),
        TABLE_TILT_LIMITS.get(name, fresh.tilt_limit),
    )
    assert law.sample(40_000, rng=1).mean() == pytest.approx(law.mean, abs=law.variance**0.5 / 40)


@pytest.mark.parametrize("name", samples.MODELS)
def test_a_model(name):
    model = stored(name)
    assert model == samples.MODELS[name]() == model.replace()
    assert_holds(model.evaluate().to_dict(), ANSWERS[name], recomputed=True)


@pytest.mark.parametrize("name", samples.SHELVES)
def test_a_shelf(name):
    assert samples.shelf_answers(stored(name)) == pytest.approx(ANSWERS[name], rel=1e-9)


@pytest.mark.parametrize("name", samples.IN_PROTOCOL_0)
def test_the_oldest_protocol(name):
    assert repr(stored(f"{name}.0")) == repr(stored(name))


@pytest.mark.parametrize("name", samples.PARTS)
def test_a_part(name):
    assert stored(name) == samples.PARTS[name]()


@pytest.mark.parametrize("name", samples.RESULTS)
def test_a_result(name):
    found = json.loads(json.dumps(stored(name).to_dict()))
    assert_holds(found, ANSWERS[name], recomputed=False)


@pytest.mark.parametrize("name", samples.OBJECTIVES)
def test_an_objective(name):
    point = [22, 12, 27] if name == "tree_objective" else [21, 33]
    np.testing.assert_equal(stored(name)(point), samples.OBJECTIVES[name]()(point))


@pytest.mark.skipif(int(pd.__version__.split(".")[0]) < 3, reason="pandas 3 wrote its tables")
def test_a_backtest():
    assert samples.backtest_answers(stored("backtest")) == ANSWERS["backtest"]


@pytest.mark.parametrize("name", ["tree", "store_optimum", "bank", "sum_performance", "gamma"])
def test_loading_needs_no_earlier_import(name):
    program = "import pickle, sys, zipfile; pickle.load(zipfile.Path(*sys.argv[1:]).open('rb'))"
    done = subprocess.run([sys.executable, "-c", program, HERE / "pickles.zip", name], stderr=-1)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("path", sorted(HERE.glob("model_files/*.toml")), ids=lambda p: p.stem)
def test_a_model_file(path):
    assert_holds(samples.run_model_file(path), ANSWERS[path.name], recomputed=True)


def test_an_items_table():
    found = ss.plan(HISTORY, items=HERE / "items.csv", lead_time=1, in_stock=0.9).set_index("item")
    meant = {
        "synthetic_steady": {"lead_time": [2, 3, 8], "fill_rate": 0.995},
        "synthetic_weekend": {"lead_time": 1, "in_stock": 0.95, "capacity": 60},
        "synthetic_slow": {"lead_time": 4, "fill_rate": 0.9, "setup_cost": 25, "holding_cost": 0.5},
        "synthetic_kilos": {"lead_time": 1, "in_stock": 0.9},
    }
    for item, settings in meant.items():
        alone = ss.plan(HISTORY, **settings).set_index("item")
        for level in alone.filter(["reorder_point", "order_up_to"]):
            assert found[level][item] == alone[level][item]
    # The demand model may improve on the recorded levels, but every cell must still act.
    recorded = pd.read_csv(HERE / "plan.csv", index_col="item")
    assert found.reorder_point.notna().equals(recorded.reorder_point.notna())
    assert found.textbook_level.tolist() == pytest.approx(recorded.textbook_level.tolist())
    cells = pd.read_csv(HERE / "items.csv", dtype=str, index_col="item")
    changes = {"lead_time": "30", "fill_rate": "0.5", "in_stock": "0.5", "capacity": "13"}
    changes |= {"setup_cost": "250", "holding_cost": "5"}
    for item, column in cells.stack().dropna().index:
        changed = cells.loc[[item]].assign(**{column: changes[column]}).reset_index()
        again = ss.plan(HISTORY, items=changed, lead_time=1, in_stock=0.9).set_index("item")
        old, new = (table.loc[item.lower()] for table in (found, again))
        assert (new.order_up_to, new.safety_stock) != (old.order_up_to, old.safety_stock)
