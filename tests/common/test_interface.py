"""Every inventory model has the same measures and verbs, with the same meanings."""

import numpy as np
import pytest
from scipy import stats

import safestock as ss
from safestock import lost_sales, perishable, reorder, serial, tail

COSTS = {"holding_cost": 1, "shortage_cost": 9}
MODELS = {
    "line": ss.SerialSystem(ss.Poisson(4), capacity=[7, 5], base_stock=[9, 16], **COSTS),
    "tree": ss.AssemblySystem(
        ss.Gamma(2, 2),
        stages={
            "part": ss.Stage(feeds="whole", capacity=6, base_stock=22, holding_cost=1),
            "whole": ss.Stage(base_stock=11, holding_cost=1),
        },
        shortage_cost=9,
    ),
    "store": ss.ReorderSystem(ss.Gamma(2, 2), reorder_point=9, order_up_to=16, **COSTS),
    "whole store": ss.ReorderSystem(
        ss.Poisson(4), reorder_point=14, order_up_to=22, lead_time=[1, 3], **COSTS
    ),
    "shop": ss.LostSalesSystem(
        ss.Poisson(6), lead_time=1, shelf_life=3, order_up_to=16, max_order=11, holding_cost=1,
        lost_sale_cost=9,
    ),
    "shelves": ss.PerishableSystem(
        supply={"O": 5, "A": 4}, demand={"O": 4, "A": 5}, shelf_life=1, substitutes={"A": ["O"]},
        outdating_cost=1, lost_sale_cost=5,
    ),
}  # fmt: skip
POINTS = {"line": [9, 16], "tree": [22, 11], "store": [9, 16], "whole store": [14, 22]}
POINTS["shop"] = [16, 11]
COMMON = ["cost", "fill_rate", "unfilled_fraction", "in_stock_probability", "on_hand"]
each_model = pytest.mark.parametrize("name", MODELS)
each_measure = pytest.mark.parametrize("measure", COMMON)


@each_model
@each_measure
def test_every_verb_takes_every_common_measure(name, measure):
    model = MODELS[name]
    truth, everything = model.estimate(measure), model.evaluate()
    np.testing.assert_allclose(getattr(everything, measure).value, truth.value, rtol=1e-5)
    np.testing.assert_allclose(everything.to_dict()[measure]["value"], truth.value, rtol=1e-5)
    found = model.estimate(measure, method="simulation", n=20_000, rng=1)
    assert np.all(abs(found.value - truth.value) <= 4.5 * found.stderr + 1e-6)

    value, slopes = model.objective(measure)(POINTS.get(name, [5, 4]))
    np.testing.assert_allclose(value, truth.value, rtol=1e-5)
    np.testing.assert_allclose(slopes, model.gradient(measure).value, rtol=1e-4, atol=1e-7)


@each_model
def test_the_unfilled_fraction_is_the_rest_of_the_fill_rate(name):
    model = MODELS[name]
    found = model.evaluate()
    np.testing.assert_allclose(found.unfilled_fraction.value, 1 - found.fill_rate.value)
    slopes = [model.gradient(measure).value for measure in ("fill_rate", "unfilled_fraction")]
    np.testing.assert_allclose(slopes[0], -slopes[1], atol=1e-8)


@each_model
@pytest.mark.parametrize("method", ["exact", "simulation"])
@pytest.mark.parametrize("measure", ["fill_rate", "in_stock_probability"])
def test_a_sized_system_meets_its_target(name, measure, method):
    sized = MODELS[name].size(**{measure: 0.98}, method=method, rng=1)
    assert 0.98 <= np.min(sized.estimate(measure).value) < 0.99


@pytest.mark.parametrize("name", [name for name in MODELS if name != "shelves"])
@each_measure
def test_a_curve_passes_through_the_system(name, measure):
    model, level = MODELS[name], {"line": 9, "tree": 11, "shop": 16}.get(name, POINTS[name][1])
    curve = model.curve(measure, levels=[level + 5, level])
    np.testing.assert_allclose(curve.value[1], model.estimate(measure).value, rtol=1e-5)
    assert np.any(curve.value[0] != curve.value[1])


def test_one_stage_in_two_models():
    """As in the manual's table: a line reads its stock after production, a store before."""
    line = ss.SerialSystem(ss.Poisson(4), lead_time=1, base_stock=11).evaluate()
    store = ss.ReorderSystem(
        ss.Poisson(4), lead_time=1, reorder_point=11, order_up_to=11
    ).evaluate()
    assert line.stockout_probability.value == pytest.approx(stats.poisson(4).sf(11))
    assert store.stockout_probability.value == pytest.approx(stats.poisson(8).sf(11))
    for measure in ("fill_rate", "unfilled_fraction", "in_stock_probability"):
        assert getattr(line, measure).value == pytest.approx(getattr(store, measure).value)


@pytest.mark.parametrize("package", [serial, reorder, perishable, lost_sales, tail])
def test_every_exact_takes_rtol(package):
    assert package.Exact(rtol=1e-3).rtol == 1e-3
    with pytest.raises(ValueError, match="rtol must lie"):
        package.Exact(rtol=2)


@pytest.mark.parametrize("package", [reorder, perishable])
def test_tolerance_is_another_name_for_rtol(package):
    assert package.Exact(tolerance=1e-3) == package.Exact(rtol=1e-3) != package.Exact()


def test_another_models_method_is_named_as_such():
    with pytest.raises(TypeError, match="that of another model"):
        MODELS["store"].evaluate(method=serial.Exact())


def test_a_closed_form_warns_of_an_rtol_below_its_rounding():
    with pytest.warns(ss.AccuracyWarning, match="rounding errors"):
        ss.tail_probability(ss.Poisson(4), terms=52, threshold=295, method=tail.Exact(1e-14))


def test_a_kept_run_warns_each_time():
    store = MODELS["store"].replace(demand=stats.pareto(1.8))
    for _ in range(2):
        with pytest.warns(ss.AccuracyWarning, match="infinite variance"):
            store.estimate("order_rate", method="simulation", n=2000, rng=0)
