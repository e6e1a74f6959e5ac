import json
import pickle

import pandas as pd
import pytest

from safestock import PerishableSystem
from safestock.perishable import Shelf
from tests.perishable.systems import APPROXIMATIONS, COSTS, pair, ring

BANK = {
    "supply": {"O": 25, "AB": 40},
    "demand": {"O": 20, "AB": 30},
    "shelf_life": 1,
    "substitutes": {"AB": ["O"]},
}


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"demand": {"O": 1, "AB-": 2}}, ValueError, "demand names .* 'AB-'.*did you mean 'AB'"),
        ({"substitutes": {"B": ["O"]}}, ValueError, "substitutes names the unknown product 'B'"),
        ({"substitutes": {"AB": ["Z"]}}, ValueError, r"substitutes\['AB'\] names .* 'Z'"),
        ({"substitutes": {"AB": "O"}}, TypeError, "must be a list"),
        ({"substitutes": {"AB": ["AB"]}}, ValueError, "itself"),
        ({"substitutes": {"AB": ["O", "O"]}}, ValueError, "twice"),
        ({"supply": {"O": -1, "AB": 1}}, ValueError, r"supply\['O'\] must not be negative, got -1"),
        ({"demand": [1, float("nan")]}, ValueError, r"demand\['AB'\] must be a finite"),
        ({"demand": [1, 2, 3]}, ValueError, "each of the 2 products, got 3"),
        ({"demand": "20"}, TypeError, "demand must be a number"),
        ({"demand": None}, TypeError, "demand must be a number"),
        ({"supply": [25, 40]}, TypeError, "dictionary by product"),
        ({"supply": {}}, ValueError, "from 1 to 256 products"),
        ({"shelf_life": 0}, ValueError, "shelf_life must be positive, got 0"),
        ({"shelf_life": {"O": 1}}, ValueError, "no entry for 'AB'"),
        ({"shelf_life": 1e5}, ValueError, "larger packs"),
        ({"holding_cost": {"O": -2}}, ValueError, r"holding_cost\['O'\]"),
    ],
)
def test_bad_input_names_its_cause(change, error, message):
    with pytest.raises(error, match=message):
        PerishableSystem(**BANK | change)


@pytest.mark.parametrize("method", ["exact", *APPROXIMATIONS])
@pytest.mark.parametrize(
    ("substitutes", "reason"),
    [
        ({"x": ["y", "z"]}, "may try 3 shelves"),
        ({"x": ["z"], "y": ["z"]}, "from both 'x' and 'y'"),
        ({"x": ["y"], "y": ["z"]}, "'y' both takes and passes on"),
        ({"x": ["y"], "y": ["x"]}, "both takes and passes on"),
    ],
)
def test_deterministic_methods_say_why_they_cannot_solve_a_graph(method, substitutes, reason):
    with pytest.raises(ValueError, match=f"{method}.*{reason}.*method='simulation'"):
        ring().replace(substitutes=substitutes).evaluate(method=method)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ring().estimate("cost"), "needs at least one of holding_cost"),
        (lambda: ring().estimate("backlog"), "measure must be one of"),
        (lambda: ring().evaluate(method="fluid"), "method must be one of"),
        (lambda: ring().gradient("stock", wrt="shelf_life"), "'supply' and 'demand' only"),
        (lambda: ring().replace(demand={"y": 1}).gradient("stock", wrt="demand"), "is 0"),
        (lambda: pair(1, 9, 1e5, 1e5).gradient("stock", method="simulation"), "larger packs"),
        (lambda: ring().diagnostics(), "one-way pairs"),
        (lambda: ring().optimize(), "cheapest supply is none"),
        (lambda: ring(lost_sale_cost=1).optimize(), "costs nothing"),
        (lambda: ring().optimize(fill_rate=99), "for 99% write 0.99"),
        (lambda: ring().optimize(fill_rate=0.9, bounds={"x": (2, 1)}), "least, most"),
        (lambda: ring().optimize(fill_rate=0.9, bounds=dict.fromkeys("xyz", (0, 1))), "raise the"),
        (lambda: pair(1, 4, 1, 1).optimize(fill_rate=0.9, bounds={"A": (0, 1)}), "raise the"),
        (lambda: ring().trace(10**9), "n must be at most"),
        (lambda: pair(0, 0, 0, 0).trace(1), "no events"),
        (lambda: pair(1, 1, 1, 1).shelf("A", method="exact"), "takes overflow"),
        (lambda: pair(1, 1, 1, 1).age_distribution("C", [0.5]), "unknown product 'C'"),
        (lambda: pair(1, 1, 1, 1, **COSTS).objective()([-1, 1]), "must not be negative"),
        (lambda: Shelf(supply=1, demand=1, shelf_life=-1), "shelf_life must be positive"),
        (lambda: Shelf(supply=1, demand=1, shelf_life=1).on_transform(-1), "real part"),
        (lambda: Shelf(supply=1, demand=1, shelf_life=1).passage_transform(1, 2), "age must lie"),
    ],
)
def test_bad_requests_name_their_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_results_follow_the_order_of_supply_in_any_form_of_input():
    plain = PerishableSystem(**BANK)
    assert plain.replace(demand=pd.Series({"AB": 30, "O": 20})) == plain.replace(demand=[20, 30])
    swapped = plain.replace(supply={"AB": 40, "O": 25})
    assert swapped != plain
    assert swapped.evaluate().stock.value[::-1].tolist() == plain.evaluate().stock.value.tolist()


def test_cost_adds_up():
    found = pair(3, 2, 2, 3, **COSTS).evaluate()
    parts = 0.1 * found.stock.value + found.outdating_rate.value + 4 * found.lost_rate.value
    assert found.cost.value == pytest.approx(parts.sum() + 0.2 * 5)
    assert pair(3, 2, 2, 3).evaluate().cost is None


def test_models_are_frozen_and_travel_with_their_results():
    supply = dict(BANK["supply"])
    system = PerishableSystem(**BANK | {"supply": supply}, **COSTS)
    supply["O"] = 0
    with pytest.raises(TypeError):
        system.supply["O"] = 0
    copy = pickle.loads(pickle.dumps(system))
    assert copy == system == PerishableSystem(**BANK, **COSTS)
    assert hash(copy) == hash(system)
    assert pickle.loads(pickle.dumps(system.evaluate())) == copy.evaluate()
    plain = json.loads(json.dumps(system.optimize(method="poisson").to_dict()))
    assert list(plain["system"]["supply"]) == plain["performance"]["products"] == ["O", "AB"]
