"""`safestock run`."""

import dataclasses
import json
from pathlib import Path

import pytest
from scipy import stats

import safestock as ss

EXAMPLES = Path(__file__).parents[2] / "examples"
COMMON = ["cost", "fill_rate", "unfilled_fraction", "in_stock_probability", "on_hand"]
HEAD = 'version = 1\nmodel = "serial"\n[system]\n'
LINE = HEAD + 'demand = { law = "poisson", mean = 4 }\ncapacity = [5]\n'


def serial():
    line = ss.SerialSystem(
        ss.NegativeBinomial(8, 0.5), capacity=[14, 10], lead_time=[0, 1], holding_cost=[1, 0.5]
    )
    return line.optimize(fill_rate=0.999).performance


def assembly():
    stages = {
        "bike": ss.Stage(capacity=6, base_stock=12),
        "frame": ss.Stage(feeds="bike", capacity=5, base_stock=20),
        "wheels": ss.Stage(feeds="bike", lead_time=2, base_stock=26),
    }
    return ss.AssemblySystem(ss.Poisson(4), stages=stages).evaluate()


def reorder():
    store = ss.ReorderSystem(ss.Poisson(6), lead_time=[2, 3, 3, 8], holding_cost=1, setup_cost=40)
    return store.optimize(fill_rate=0.98).performance


def perishable():
    rates = {"supply": {"O": 25, "AB": 35}, "demand": {"O": 20, "AB": 30}}
    return ss.PerishableSystem(**rates, shelf_life=1, substitutes={"AB": ["O"]}).evaluate()


def lost_sales():
    week = [ss.Poisson(mean) for mean in (4, 4, 5, 5, 8, 10)] + [0]
    costs = {"holding_cost": 0.02, "lost_sale_cost": 1.5, "outdating_cost": 0.9}
    shelf = ss.LostSalesSystem(week, lead_time=1, shelf_life=3, pack_size=2, **costs)
    return shelf.optimize("capped").performance


@pytest.mark.parametrize(
    ("lines", "policy"),
    [
        ("order_up_to = inf\nmax_order = 3", {"order_up_to": None, "max_order": 3}),
        (
            '[run]\naction = "optimize"\npolicy = "optimal"',
            {"order_table": "a table of 13 orders"},
        ),
    ],
)
def test_lost_sales_policies_without_a_level(command, lines, policy):
    head = LINE.replace("serial", "lost_sales").replace("capacity = [5]", "lead_time = 1")
    Path("shop.toml").write_text(f"{head}holding_cost = 1\nlost_sale_cost = 9\n{lines}")
    assert json.loads(command("run", "shop.toml", "--json").out)["policy"] == policy
    assert command("run", "shop.toml", "--plot", "shop.png").status == 0


@pytest.mark.parametrize("in_python", [serial, assembly, reorder, perishable, lost_sales])
def test_each_example_gives_what_python_does(command, in_python):
    path = EXAMPLES / f"{in_python.__name__}.toml"
    result = json.loads(command("run", path, "--json").out)
    assert result["performance"] == in_python().to_dict()
    status, out, _ = command("run", path, "--plot", "model.svg")
    assert status == 0
    assert "fill_rate" in out
    assert all(f"{name}: " in out for name in result["policy"])
    assert "A sample path" in Path("model.svg").read_text("utf-8")


@pytest.mark.parametrize("in_python", [serial, assembly, reorder, perishable, lost_sales])
def test_the_common_measures_come_first_and_none_is_hidden(command, in_python):
    table = (
        command("run", EXAMPLES / f"{in_python.__name__}.toml").out.split("\n\n")[1].splitlines()
    )
    shown = list(dict.fromkeys(row.split()[0] for row in table[2:]))
    performance = in_python()
    fields = [
        f.name for f in dataclasses.fields(performance) if getattr(performance, f.name) is not None
    ]
    common = [name for name in COMMON if name in fields]
    assert shown[: len(common)] == common
    assert set(shown) == set(fields) - {"products", "issue_rate"}
    assert max(map(len, table)) <= 80


@pytest.mark.parametrize(
    ("model", "when"),
    [
        ("serial", "after production"),
        ("assembly", "after production"),
        ("reorder", "just after demand"),
    ],
)
def test_it_says_when_a_stockout_is_read(command, model, when):
    last = command("run", EXAMPLES / f"{model}.toml").out.splitlines()[-1]
    assert last.startswith("stockout_probability is read")
    assert f"{when}; in_stock_probability means the same" in last


def test_scipy_laws_queues_and_sizing(command):
    Path("model.toml").write_text(
        'version = 1\nmodel = "reorder"\n[system]\n'
        'demand = { law = "scipy.binom", n = 10, p = 0.3 }\nreorder_point = 5\norder_up_to = 25\n'
        "lead_time = { service = [1, 2], transport = 1 }\n"
        '[run]\naction = "size"\nfill_rate = 0.99\n',
        "utf-8-sig",
    )
    queue = ss.SupplierQueue([1, 2], transport=1)
    store = ss.ReorderSystem(stats.binom(10, 0.3), reorder_point=5, order_up_to=25, lead_time=queue)
    policy = json.loads(command("run", "model.toml", "--json").out)["policy"]
    assert policy["order_up_to"] == store.size(fill_rate=0.99).order_up_to


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "version = 1; the file has none"),
        (LINE.replace("version = 1", "version = 2"), "has version 2"),
        (LINE + "base_stock = [", "at end of document"),
        (LINE.replace("serial", "cereal"), "model must be one of"),
        (LINE + "base_stok = [9]", "unknown key 'base_stok'"),
        (HEAD, "system needs the key 'demand'"),
        (LINE.replace("mean = 4", "mean = -4"), "system.demand: mean must be positive"),
        (LINE.replace('"poisson"', '"scipy.describe"'), "not a distribution"),
        (LINE.replace('"poisson", mean = 4', '"scipy.poisson", mu = "4"'), "mu must be a number"),
        (LINE.replace('"poisson", mean = 4', '"scipy.poisson", mu = nan'), "must be a finite"),
        (LINE + "base_stock = [9]\n[run]\nseed = -1", "run.seed must be a whole number"),
        (LINE.replace("[5]", "[3]"), "capacity"),
        (LINE + "base_stock = [9]\n[run]\nfill_rate = 0.9", "unknown key 'fill_rate'"),
        (LINE + '[run]\naction = "size"\nfill_rate = "high"', "fill_rate must be a number"),
    ],
)
def test_bad_model_files(refusal, text, message):
    Path("model.toml").write_text(text)
    assert message in refusal("run", "model.toml")


def test_a_folder_is_no_model_file(refusal):
    assert "is a folder" in refusal("run", ".")
