import pickle

import numpy as np
import pytest
import scipy

from safestock import AccuracyWarning, PerishableSystem
from safestock.perishable import Shelf
from tests.perishable.systems import COSTS, pair, ring

DIFFERENTIABLE = (
    "stock outdating_rate overflow_rate lost_rate fill_rate in_stock_probability "
    "total_lost_rate cost"
)


@pytest.mark.parametrize("rate", [0.5, 7, 2000])
def test_exact_gradient_matches_calculus_at_balance(rate):
    system = PerishableSystem(supply={"x": rate}, demand=rate, shelf_life=1)
    # P(empty) = 1 / (1 + supply (exp(d) - 1) / d), with d = supply - demand.
    slopes = {"supply": -(1 + rate / 2), "demand": rate / 2, "shelf_life": -rate}
    for wrt, slope in slopes.items():
        found, expected = system.gradient("fill_rate", wrt=wrt)[0, 0], -slope / (1 + rate) ** 2
        assert found.value == pytest.approx(expected, rel=1e-7)
        assert found.low <= expected <= found.high


@pytest.mark.parametrize("wrt", ["supply", "demand"])
@pytest.mark.parametrize("measure", DIFFERENTIABLE.split())
def test_spare_items_and_exact_differences_agree(measure, wrt):
    system = pair(6, 4, 5, 6, [1, 0.6], **COSTS)
    exact = system.gradient(measure, wrt=wrt)
    found = system.gradient(measure, wrt=wrt, method="simulation", n=800_001, rng=1)
    assert np.all(abs(found.value - exact.value) <= 4.5 * found.stderr + 1e-7)
    assert found.stderr.max() < 0.02 * abs(exact.value).max()


def test_gradient_at_zero_supply_is_one_sided():
    system = pair(3, 2, 0, 1.5, **COSTS)
    exact, found = system.gradient(), system.gradient(method="simulation", n=500_000, rng=1)
    assert np.all(abs(found.value - exact.value) <= 4.5 * found.stderr)


def test_simulated_gradient_of_a_ring_matches_differences():
    system, step = ring(**COSTS), 0.2
    found, supply = system.gradient(n=1_000_000, rng=1), np.array(list(system.supply.values()))
    for i, move in enumerate(step * np.eye(3)):
        up, down = (
            system.replace(supply=x).estimate("cost", n=6_000_000, rng=seed)
            for seed, x in enumerate([supply + move, supply - move])
        )
        noise = np.hypot(np.hypot(up.stderr, down.stderr) / (2 * step), found.stderr[i])
        # Central differences err by step² / 6 times a third derivative, here of order 1.
        assert abs((up.value - down.value) / (2 * step) - found.value[i]) < 4 * noise + step**2 / 6


def test_one_shelf_is_optimised_across_both_valleys():
    def cost(supply):
        shelf = Shelf(supply=supply, demand=100, shelf_life=1)
        return 3 * shelf.stock + shelf.outdating_rate + 12 * shelf.lost_rate

    costs = {"holding_cost": 3, "outdating_cost": 1, "lost_sale_cost": 12}
    best = PerishableSystem(supply={"x": 1}, demand=100, shelf_life=1, **costs).optimize()
    least = min(map(cost, np.linspace(0, 200, 8001)))
    assert best.performance.cost.value == pytest.approx(least, rel=1e-4)


UNEVEN = COSTS | {"unit_cost": {"A": 0.9, "B": 0.2}}


@pytest.fixture(scope="module")
def best():
    return pair(1, 4, 1, 6, **UNEVEN).optimize()


def test_no_plan_on_a_grid_beats_the_optimum(best):
    system = best.system
    grid = [(a, b) for a in range(0, 13, 2) for b in range(0, 13, 2)]
    assert best.performance.cost.value <= min(
        system.replace(supply=plan).estimate("cost").value for plan in grid
    )
    np.testing.assert_allclose(best.system.gradient().value, 0, atol=2e-3)


def test_least_waste_pools_all_supply_unless_bounds_forbid():
    system = pair(1, 4, 1, 6)
    alone = scipy.optimize.brentq(
        lambda x: Shelf(supply=x, demand=10, shelf_life=1).fill_rate - 0.99, 1, 50
    )
    assert dict(system.optimize(fill_rate=0.99).system.supply) == pytest.approx(
        {"A": alone, "B": 0}, rel=1e-5
    )
    bounded = system.optimize(fill_rate={"A": 0.95, "B": 0.99}, bounds={"B": (3, None)})
    assert bounded.system.supply["B"] >= 3
    slack = bounded.performance.fill_rate.value - [0.95, 0.99]
    assert 0 <= slack.min() < 1e-6


@pytest.mark.parametrize("target", [None, 0.95])
def test_the_simulated_search_finds_the_exact_optimum(target):
    system = pair(1, 4, 1, 6, **UNEVEN)
    exact = system.optimize(fill_rate=target).performance
    found = system.optimize(fill_rate=target, method="simulation", rtol=0.01, rng=1)
    truth = found.system.evaluate()
    assert truth.cost.value == pytest.approx(exact.cost.value, rel=0.01)
    assert truth.fill_rate.value.min() > (target or 0) - 5e-4


def test_in_stock_probability_leaves_substitutes_out():
    system = pair(6, 4, 5, 5)
    for found in system.evaluate(), system.evaluate(method="simulation", n=200_000, rng=1):
        in_stock = found.in_stock_probability
        # B is a single shelf at balance, so it is empty with probability 1 / (1 + 5).
        assert abs(in_stock.value[1] - 5 / 6) <= 4.5 * in_stock.stderr[1] + 1e-12
        assert in_stock.high[1] < found.fill_rate.low[1]
        assert in_stock.value[0] == pytest.approx(found.fill_rate.value[0])
    assert pair(2, 0, 0, 3).estimate("in_stock_probability").value.tolist() == [1, 0]


def test_in_stock_gradient_in_demand_matches_differences():
    up, down = (pair(6, 4, 5, 6 + h).estimate("in_stock_probability") for h in (1e-3, -1e-3))
    found = pair(6, 4, 5, 6).gradient("in_stock_probability", wrt="demand")
    np.testing.assert_allclose(found.value[:, 1], (up.value - down.value) / 2e-3, rtol=1e-4)


def test_an_in_stock_target_keeps_every_shelf_supplied():
    system = pair(1, 4, 1, 6)
    alone = scipy.optimize.brentq(
        lambda x: Shelf(supply=x, demand=6, shelf_life=1).fill_rate - 0.95, 1, 50
    )
    exact = system.optimize(in_stock_probability=0.95)
    assert exact.system.supply["B"] == pytest.approx(alone, rel=1e-4)
    np.testing.assert_allclose(exact.performance.in_stock_probability.value, 0.95, atol=1e-5)
    found = system.optimize(in_stock_probability=0.95, method="simulation", rtol=0.02, rng=1)
    truth = found.system.evaluate()
    assert truth.in_stock_probability.value.min() > 0.95 - 5e-4
    least = exact.performance.outdating_rate.value.sum()
    assert truth.outdating_rate.value.sum() == pytest.approx(least, rel=0.02)


def test_targets_may_be_a_list():
    system = PerishableSystem(supply={"x": 1, "y": 1}, demand=5, shelf_life=1)
    found = system.optimize(fill_rate=[0.9, 0.99]).performance
    np.testing.assert_allclose(found.fill_rate.value, [0.9, 0.99], atol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fill_rate": 0.9, "in_stock_probability": 0.9}, "not both"),
        ({"fill_rate": {}}, "names no product"),
        ({"fill_rate": [0.9]}, "each of the 2 products"),
        ({"in_stock_probability": [0.9, 95]}, r"in_stock_probability\['B'\]"),
        ({"in_stock_probability": 0.9, "bounds": {"B": (0, 2)}}, "'B' an in-stock probability"),
    ],
)
def test_bad_targets_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        pair(1, 4, 1, 6).optimize(**options)


def test_a_refused_gradient_says_where_the_exact_method_applies():
    with pytest.raises(ValueError, match="use method='exact'"):
        pair(1, 4, 1, 6, **COSTS).gradient(wrt="shelf_life", method="simulation")


def test_objective_drives_scipy_to_the_optimum(best):
    objective = pickle.loads(pickle.dumps(best.system.objective()))
    found = scipy.optimize.minimize(objective, [5, 5], jac=True, bounds=[(0, None)] * 2)
    assert found.fun == pytest.approx(best.performance.cost.value, rel=1e-6)


def test_a_simulated_objective_repeats_its_random_numbers():
    objective = ring(**COSTS).objective(n=20_000)
    (value, slopes), again = objective([3, 1, 2]), pickle.loads(pickle.dumps(objective))([3, 1, 2])
    assert (value, slopes.tolist()) == (again[0], again[1].tolist())


@pytest.mark.parametrize("target", [0.3, 0.99, 1 - 1e-9])
@pytest.mark.parametrize("supply", [1e-3, 7, 900])
def test_size_scales_one_shelf_to_its_root(supply, target):
    def excess(x):
        return np.log(Shelf(supply=x, demand=10, shelf_life=2).empty_probability / (1 - target))

    sized = PerishableSystem(supply={"x": supply}, demand=10, shelf_life=2).size(fill_rate=target)
    assert sized.supply["x"] == pytest.approx(scipy.optimize.brentq(excess, 0.1, 50), rel=1e-6)


def test_size_keeps_the_proportions_and_meets_the_hardest_target():
    sized = pair(3, 4, 1, 6).size(fill_rate={"A": 0.9, "B": 0.99})
    assert sized.supply["A"] == pytest.approx(3 * sized.supply["B"])
    assert 0 <= (sized.estimate("fill_rate").value - [0.9, 0.99]).min() < 1e-6


def test_size_by_simulation():
    found = ring().size(fill_rate=0.95, rng=1).estimate("fill_rate", n=10**7, rng=2)
    assert 0.95 < found.value.min() < 0.952


def test_size_refuses_a_product_that_no_supply_reaches():
    with pytest.raises(ValueError, match="in_stock_probability of 'B' is positive"):
        pair(3, 4, 0, 6).size(in_stock_probability=0.9)


def test_a_tiny_unfilled_fraction_keeps_its_digits():
    found = PerishableSystem(supply={"x": 90}, demand=10, shelf_life=1).evaluate()
    assert found.unfilled_fraction.value[0] == pytest.approx(8 / 9 * np.exp(-80), rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_the_unfilled_fraction_falls_as_the_fill_rate_rises_with_demand(method):
    slopes = [
        pair(6, 4, 5, 6).gradient(measure, wrt="demand", method=method, n=9000, rng=1).value
        for measure in ("fill_rate", "unfilled_fraction")
    ]
    np.testing.assert_allclose(slopes[0], -slopes[1])


def both_ways(demand):
    system = pair(1, demand, 1, demand, 2, **UNEVEN)
    return system.replace(substitutes={"A": ["B"], "B": ["A"]})


def one_cheap_shelf(demand):
    return PerishableSystem(supply={"B": 1}, demand=2 * demand, shelf_life=2, **COSTS).optimize()


def test_products_that_stand_in_for_each_other_are_pooled_on_the_cheaper_shelf():
    found = both_ways(3).optimize(rng=1)
    assert found.performance.cost.method == "exact"
    expected = {"A": 0, **one_cheap_shelf(3).system.supply}
    assert dict(found.system.supply) == pytest.approx(expected, rel=1e-3)


def test_a_system_too_slow_to_probe_gets_the_best_pooled_plan_and_a_warning():
    with pytest.warns(AccuracyWarning, match="only whole shelves"):
        found = both_ways(3000).replace(holding_cost=1e-4).optimize(rng=1)
    least = one_cheap_shelf(3000).system.replace(holding_cost=1e-4).optimize().performance.cost
    assert found.performance.cost.value == pytest.approx(least.value, rel=1e-4)


@pytest.mark.filterwarnings("ignore:the search stopped")
def test_a_simulated_search_keeps_to_its_bounds():
    bounds = {"A": (0.5, None), "B": (0, 4)}
    found = both_ways(3).optimize(fill_rate=0.95, bounds=bounds, rng=1).system
    assert found.supply["A"] >= 0.5
    assert found.supply["B"] <= 4
    assert found.estimate("fill_rate", rng=2).high.min() > 0.95
