"""A given policy's measures and derivatives, by its chain and by simulation."""

import math

import numpy as np
import pytest
from scipy import stats

import safestock as ss
from benchmarks.harness.coverage import Case, report_coverage, seeded
from tests.lost_sales import physical
from tests.lost_sales.cases import CASES, CHAINS, MEASURES, system

COSTS = {
    "holding_cost": 1,
    "lost_sale_cost": 9,
    "outdating_cost": 3,
    "unit_cost": 0.5,
    "setup_cost": 2,
}
WEEK = [ss.Poisson(2), ss.Poisson(4), 0]


def shop(demand, **arguments):
    return ss.LostSalesSystem(demand, **COSTS | arguments)


WHOLE = {
    "base stock": shop(ss.Poisson(3), order_up_to=5),
    "level between units": shop(ss.Poisson(3), lead_time=1, order_up_to=7.5, max_order=4.5),
    "packs": shop(ss.Poisson(3), lead_time=2, order_up_to=11, pack_size=4, max_order=9),
    "half packs": shop(ss.Poisson(1), lead_time=1, order_up_to=4, pack_size=1.5),
    "dozens": shop(ss.Discrete([0, 12, 24], [0.3, 0.5, 0.2]), lead_time=1, order_up_to=31),
    "lifo": shop(ss.Poisson(2), lead_time=1, shelf_life=3, issuing="lifo", order_up_to=7),
    "mix": shop(ss.Poisson(2), shelf_life=3, issuing=0.7, reorder_point=3, order_up_to=7),
    "week": shop(WEEK, lead_time=2, shelf_life=4, order_up_to=[8, 9, 10], max_order=[4, 0, 7]),
    "projection": shop(WEEK, lead_time=2, order_up_to=[1, 3.2, 5], projection=(0.6, 0.9)),
    "aging projection": shop(
        ss.Poisson(2), lead_time=2, shelf_life=3, issuing=0.5, order_up_to=3, projection=(0.7, 1)
    ),
    "constant": shop(ss.Poisson(4), lead_time=1, order_up_to=math.inf, max_order=3),
    "constant, expiring": shop(ss.Poisson(2), shelf_life=3, order_up_to=math.inf, max_order=3),
}
SMOOTH = {
    "long life": shop(ss.Gamma(2, 0.1), lead_time=1, shelf_life=45, order_up_to=11, max_order=1),
    "capped": shop(ss.Gamma(2, 2), lead_time=3, order_up_to=19, max_order=5.5),
    "packs": shop(ss.Gamma(2, 2), lead_time=1, shelf_life=3, order_up_to=11, pack_size=2.5),
    "split": shop(ss.Uniform(0, 8), shelf_life=4, issuing=0.3, reorder_point=6, order_up_to=13),
    "projection": shop(
        [ss.Gamma(2, 2), ss.Exponential(1)],
        lead_time=3,
        shelf_life=2,
        order_up_to=[2, 5],
        projection=(0.8, 0.7),
    ),
}


@pytest.mark.parametrize("name", CHAINS)
def test_the_chain_gives_the_reference(name):
    found = system(name).evaluate()
    assert found.cost.method == "exact"
    for ours, theirs in MEASURES.items():
        assert getattr(found, ours).value == pytest.approx(CASES[name][theirs], abs=1e-7)


@pytest.mark.parametrize("name", CASES)
def test_simulation_gives_the_reference(name):
    case, found = CASES[name], system(name).evaluate(method="simulation", n=10**6, rng=1)
    for ours, theirs in MEASURES.items():
        estimate = getattr(found, ours)
        reach = 2 * (estimate.high - estimate.low) / 2 + case["tol"]
        assert case[theirs] is None or abs(estimate.value - case[theirs]) <= reach


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "dcost_dS" in case])
def test_derivatives_give_the_reference(name):
    case, found = CASES[name], system(name).gradient(n=10**7, rng=1)
    wanted = [case[key] for key in ("dcost_dS", "dcost_dcap") if key in case]
    assert np.all(abs(found.value - wanted) <= case["tol"] + 3 * found.stderr)


def test_a_constant_order_against_exponential_demand_has_a_formula():
    found = system("constant_order_L10").evaluate()
    assert found.cost.value == pytest.approx(3.5**2 / 3 + 4 * 1.5, abs=1e-12)
    simulated = system("constant_order_L10").estimate(
        "in_stock_probability", method="simulation", rng=0
    )
    assert abs(simulated.value - found.in_stock_probability.value) < 4 * simulated.stderr


@pytest.mark.parametrize(
    "model",
    [x for x in WHOLE.values() if isinstance(x.issuing, str)] + list(SMOOTH.values()),
)
def test_a_trace_follows_the_order_of_events(model, isa):
    path = model.trace(300, rng=3)
    ours = np.array([path.order, path.lost, path.outdated, path.stock, path.cost]).T
    np.testing.assert_allclose(ours, physical.run(model, path.demand), atol=1e-9)
    np.testing.assert_allclose(
        np.cumsum(path.received - path.demand + path.lost - path.outdated), path.stock, atol=1e-9
    )


@pytest.mark.parametrize("name", ["mix", "aging projection"])
def test_each_unit_chooses_its_end_of_the_shelf(name):
    model, generator = WHOLE[name], np.random.default_rng(0)
    rows = physical.run(model, generator.poisson(2, 20_000), generator)
    batches = rows[:, 2].reshape(40, -1).mean(axis=1)
    error = batches.std() / math.sqrt(len(batches))
    assert abs(batches.mean() - model.estimate("outdating_rate").value) < 4 * error


def test_many_units_choose_as_a_fixed_share_would():
    model = shop(ss.Poisson(4000), shelf_life=2, issuing=0.4, order_up_to=7000)
    split = model.replace(demand=ss.Gamma(4000, 1))
    found = [each.estimate("outdating_rate", n=10**5, rng=1).value for each in (model, split)]
    assert found[0] == pytest.approx(found[1], rel=0.01)


@pytest.mark.parametrize("name", WHOLE)
def test_the_two_methods_agree(name):
    exact = WHOLE[name].evaluate(method="exact").to_dict()
    for measure, found in (
        WHOLE[name].evaluate(method="simulation", n=10**6, rng=2).to_dict().items()
    ):
        assert abs(found["value"] - exact[measure]["value"]) <= found["high"] - found["low"] + 1e-9


def test_without_a_lead_time_a_base_stock_is_a_newsvendor():
    found, law = shop(ss.Poisson(3), order_up_to=15).evaluate(), stats.poisson(3)
    assert 1 - found.in_stock_probability.value == pytest.approx(law.sf(15), rel=1e-6)
    assert found.lost_rate.value == pytest.approx(law.sf(np.arange(15, 60)).sum(), rel=1e-9)


def test_a_shelf_that_is_nearly_always_emptied():
    """From an empty start its orders would stay uneven for millions of periods."""
    found = shop(ss.Gamma(100, 1), lead_time=4, order_up_to=200).evaluate(rng=0)
    assert found.order_rate.value == 1
    assert found.fill_rate.value == pytest.approx(0.4, abs=0.002)


def test_auto_simulates_a_chain_that_is_too_large():
    large = shop(ss.Poisson(20), lead_time=8, order_up_to=190)
    assert large.estimate("cost", rng=0).method == "simulation"
    with pytest.raises(ValueError, match=r"whole numbers.*simulation"):
        SMOOTH["capped"].evaluate(method="exact")


@pytest.mark.parametrize("measure", ["cost", "in_stock_probability", "outdating_rate"])
def test_gradients_where_paths_jump(measure):
    """Against the chain of the same shop in small units, on two grids and extrapolated."""
    law = ss.Gamma(3, 1.5)
    model = shop(law, shelf_life=2, reorder_point=5, order_up_to=9)

    def slopes(k):
        shares = np.diff(law.cdf((np.arange(40 * k) + 0.5) / k), prepend=0)
        costs = {name: cost / (k if name != "setup_cost" else 1) for name, cost in COSTS.items()}
        grid = shop(ss.Discrete(np.arange(40 * k), shares / shares.sum()), shelf_life=2, **costs)

        def value(ds, dS):
            there = grid.replace(reorder_point=5 * k + ds, order_up_to=9 * k + dS)
            return there.estimate(measure, method="exact").value * (1 if "rate" in measure else k)

        return np.array([value(1, 0) - value(-1, 0), value(0, 1) - value(0, -1)]) / 2

    wanted = 2 * slopes(32) - slopes(16)
    found = model.gradient(measure, n=4 * 10**6, rng=1)
    assert np.all(abs(found.value - wanted) < 4 * found.stderr + 0.005 * np.abs(wanted).max())


def test_intervals_cover():
    """A small version of `python -m benchmarks lost_sales coverage`."""
    cases = []
    for name, verb, measure in [
        ("slow_mover", "estimate", "cost"),
        ("platelets_life_3", "estimate", "fill_rate"),
        ("de_moor_life5_L2_fifo_w7", "estimate", "outdating_rate"),
        ("lumpy", "gradient", "in_stock_probability"),
    ]:
        call = getattr(system(name), verb)
        runs = seeded(call, measure, method="simulation", n=2000)
        cases.append(Case(name, runs, call(measure, method="exact").value))
    assert report_coverage(cases, 400)


def test_a_gradient_in_whole_numbers_is_one_step_up():
    model = WHOLE["week"]
    here, found = model.estimate("cost").value, model.gradient()
    assert found.value[1] == pytest.approx(
        model.replace(order_up_to=[8, 10, 10]).estimate("cost").value - here
    )
    assert found.value[4] == pytest.approx(
        model.replace(max_order=[4, 1, 7]).estimate("cost").value - here
    )
    simulated = model.gradient(method="simulation", n=10**6, rng=0)
    assert np.all(abs(simulated.value - found.value) <= simulated.high - simulated.low)


@pytest.mark.parametrize("model", [WHOLE["mix"], WHOLE["week"], *SMOOTH.values()])
def test_a_seed_fixes_the_answer(model, on_each_isa):
    def cost(workers=1):
        return model.estimate("cost", method="simulation", n=10**6, rng=5, workers=workers)

    assert cost(2) == cost()
    np.testing.assert_allclose([x.value for x in on_each_isa(cost)], cost().value, rtol=1e-9)


@pytest.mark.parametrize("unit", [1e-3, 1e6])
def test_the_unit_of_demand_does_not_matter(unit):
    def fill_rates(k):
        lumpy = ss.Discrete([0, 2 * k, 5 * k], [0.3, 0.5, 0.2])
        return [
            shop(law, lead_time=2, shelf_life=3, order_up_to=9 * k, max_order=4 * k)
            .estimate("fill_rate", n=10**5, rng=1)
            .value
            for law in (lumpy, ss.Gamma(2, k))
        ]

    np.testing.assert_allclose(fill_rates(unit), fill_rates(1), rtol=1e-9)
