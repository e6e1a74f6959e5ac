import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from safestock import (
    AccuracyWarning,
    Discrete,
    Exponential,
    Gamma,
    NegativeBinomial,
    Poisson,
    SerialSystem,
    Uniform,
)
from safestock.serial import Exact
from tests.serial.cases import CASES, SERVICE, assert_agrees, line_of

MOVES = (0.3, (-4, 0)), (0.3, (-5, 1)), (0.4, (2, 0))  # less a capacity of 5, as (a, b)


@pytest.mark.parametrize("name", CASES)
def test_reference_cases(name, isa):
    found = line_of(name).evaluate(method="exact")
    for measure in ("stockout_probability", "backlog", "unfilled_fraction", "mean_shortfall"):
        np.testing.assert_allclose(getattr(found, measure).value, CASES[name][measure], rtol=1e-9)


def test_a_lead_time_is_a_repeated_stage():
    line = SerialSystem(Poisson(30), capacity=50, base_stock=125, lead_time=3)
    case = CASES["lead_time_3_some_slack"]
    assert line.estimate("backlog").value == pytest.approx(case["backlog"], rel=1e-9)
    assert line.estimate("mean_shortfall").value == pytest.approx(case["mean_shortfall"][:1])


@pytest.mark.parametrize(
    ("demand", "total"),
    [
        (Poisson(4), lambda n: stats.poisson(4 * n)),
        (Gamma(0.7, 3), lambda n: stats.gamma(0.7 * n, scale=3)),
        (NegativeBinomial(2, 1e-4), lambda n: stats.nbinom(2 * n, 1e-4)),
    ],
)
def test_without_a_capacity_the_shortfall_is_lead_time_demand(demand, total):
    level = total(3).ppf(0.999)
    found = SerialSystem(demand, base_stock=level, lead_time=2).evaluate(method="exact")
    assert found.stockout_probability.value == pytest.approx(total(2).sf(level), rel=2e-6)
    assert found.in_stock_probability.value == pytest.approx(total(3).cdf(level), abs=2e-9)


@pytest.mark.parametrize(
    "line",
    [
        SerialSystem(
            Exponential(0.73), capacity=[1.57, 1.013], base_stock=[0.3, 0.71], lead_time=1
        ),
        SerialSystem(Gamma(2, 0.4), capacity=[2, 1], base_stock=[10, 45]),
        SerialSystem(Exponential(0.97), capacity=1, base_stock=100, lead_time=2),
    ],
)
def test_the_grid_encloses_the_answer_by_phases(line, monkeypatch):
    truth = line.evaluate(method="exact")
    monkeypatch.setattr("safestock.serial._exact.solver.phase_length", lambda demand: None)
    found = line.replace(demand=dataclasses.replace(line.demand)).evaluate(method="exact")
    assert found.backlog != truth.backlog
    for measure in SERVICE:
        estimate, value = getattr(found, measure), getattr(truth, measure).value
        assert estimate.low <= value <= estimate.high
        assert estimate.high - estimate.low < 1e-4 * value


def test_a_heavy_tail_matches_spitzers_series():
    """E W is the sum over n of E(S_n)+ / n; with a large capacity two terms are enough."""
    demand, capacity = stats.lognorm(0.5), 12
    law = SerialSystem(demand).demand
    second = integrate.quad(lambda x: demand.pdf(x) * law.loss(2 * capacity - x), 0, 80, epsabs=0)
    series = law.loss(capacity) + second[0] / 2
    found = SerialSystem(demand, capacity=capacity, base_stock=0).estimate("backlog")
    assert found.value == pytest.approx(series, rel=1e-4)
    assert second[0] / 2 > 5e-4 * series  # so the tolerance does test the second term


def brute_force(values, probs, boundary):
    """The law of max(A_n - r_n) over all demand sequences as long as the boundary."""
    picks = np.array(list(np.ndindex(*[len(values)] * len(boundary))))
    shortfall = (np.array(values)[picks].cumsum(axis=1) - boundary).max(axis=1).clip(0)
    return shortfall, np.array(probs)[picks].prod(axis=1)


@pytest.mark.parametrize("level", [0, 1.5, 2.7, 3])
def test_levels_off_the_lattice_are_exact(level):
    values, probs = [0, 1, 4], [0.3, 0.5, 0.2]
    gaps = np.array([0, 0.3, math.sqrt(2), 2.5])
    line = SerialSystem(Discrete(values, probs), base_stock=level + gaps.cumsum())
    shortfall, weights = brute_force(values, probs, gaps.cumsum()[1:])
    found = line.evaluate(method="exact")
    assert found.stockout_probability.value == pytest.approx(weights @ (shortfall > level + 1e-9))
    assert found.backlog.value == pytest.approx(weights @ (shortfall - level).clip(0))


def test_an_irrational_capacity_is_enclosed():
    line = SerialSystem(Poisson(4), capacity=math.e * 2, base_stock=14, lead_time=1)
    found = line.estimate("backlog", method="exact")
    assert line.replace(capacity=5.44).estimate("backlog").value < found.high
    assert line.replace(capacity=5.43).estimate("backlog").value > found.low
    assert found.high - found.low < 2e-3 * found.value


@pytest.mark.parametrize("unit", [1e-3, 1e6])
@pytest.mark.parametrize(
    "law",
    [
        lambda unit: Gamma(2, 0.4 * unit),
        lambda unit: Uniform(0, 1.5 * unit),
        lambda unit: Discrete(np.array([0, 1, 3]) * unit, [0.5, 0.4, 0.1]),
    ],
)
def test_the_unit_of_demand_does_not_matter(law, unit):
    def measures(unit, method):
        line = SerialSystem(law(unit), capacity=[2 * unit, unit], base_stock=[4 * unit, 7 * unit])
        found = line.evaluate(method=method, n=500, rng=0)
        return found.stockout_probability.value, found.fill_rate.value, found.backlog.value / unit

    for method in ("exact", "simulation"):
        assert measures(unit, method) == pytest.approx(measures(1, method), rel=1e-7)


def test_a_grid_that_misses_its_tolerance_warns():
    line = SerialSystem(Gamma(2.5, 0.3), capacity=1, base_stock=2, lead_time=1)
    with pytest.warns(AccuracyWarning, match="relative error"):
        line.estimate("backlog", method=Exact(rtol=1e-14))


def test_demand_on_no_lattice_matches_an_enumeration():
    """The shortfall is a + b sqrt(2) with whole a and b, and the pairs can be followed exactly."""
    demand = Discrete([1, math.sqrt(2), 7], [0.3, 0.3, 0.4])
    a, b = np.ogrid[-400:200, 0:100]
    shortfall, law = a + b * math.sqrt(2), np.zeros((600, 100))
    law[400, 0] = 1
    for _ in range(300):
        law = sum(p * np.roll(law, move, (0, 1)) for p, move in MOVES)
        law[400, 0], law[shortfall < 0] = law[400, 0] + law[shortfall < 0].sum(), 0
    truth = (law * demand.cdf(6.5 - shortfall)).sum()
    line = SerialSystem(demand, capacity=5, base_stock=6.5)
    found = line.estimate("in_stock_probability")
    assert found.low <= truth <= found.high

    # Here the level is just above a value that a shortfall and a demand often add up to.
    line = line.replace(base_stock=2 + math.sqrt(2) + 1e-6)
    with pytest.warns(AccuracyWarning, match="relative error"):
        rough = line.estimate("in_stock_probability", method="exact")
    truth = (law * demand.cdf(2 + math.sqrt(2) + 1e-6 - shortfall)).sum()
    assert rough.low <= truth <= rough.high
    found = line.estimate("in_stock_probability", rng=0)
    assert found.method == "simulation"
    assert_agrees(found, truth)


@pytest.mark.parametrize("demand", [Poisson(200), Gamma(150, 1.3), Uniform(150, 250)], ids=repr)
def test_an_answer_does_not_depend_on_how_far_the_law_is_kept(demand):
    """With demand that is never near 0, what is far past a level with it may not be without."""
    line = SerialSystem(demand, capacity=[230, 203], base_stock=[300, 300])
    alone = line.estimate("stockout_probability")
    among = line.curve("stockout_probability", levels=[300, 900])[0]
    assert max(alone.low, among.low) <= min(alone.high, among.high)


@pytest.mark.parametrize("measure", ["cost", "stockout_probability", "fill_rate"])
@pytest.mark.parametrize("demand", [Gamma(2, 4), Gamma(2.5, 3.2)], ids=repr)
def test_gradients_in_capacity_match_differences(demand, measure):
    line = SerialSystem(
        demand, capacity=[14, 10], lead_time=1, base_stock=[33, 59], holding_cost=1, shortage_cost=9
    )
    moves, weights = 0.02 * np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / (12 * 0.02)
    differences = [
        weights
        @ [
            line.replace(capacity=line.capacity + move * axis)
            .estimate(measure, method=Exact(1e-8))
            .value
            for move in moves
        ]
        for axis in np.eye(2)
    ]
    # They err by 0.02^4 / 30 of the fifth derivative, which is up to 2,000 times the first.
    np.testing.assert_allclose(line.gradient(measure, wrt="capacity").value, differences, rtol=3e-5)


def test_a_gradient_in_capacity_is_a_whole_step_for_counts():
    line = SerialSystem(Poisson(8), capacity=[11, 10], base_stock=[20, 30])
    raised = [line.replace(capacity=c).estimate("backlog").value for c in ([12, 10], [11, 11])]
    changes = np.subtract(raised, line.estimate("backlog").value)
    np.testing.assert_allclose(line.gradient("backlog", wrt="capacity").value, changes, rtol=1e-9)


@st.composite
def small_lines(draw):
    stages = draw(st.integers(1, 3))
    demand = draw(
        st.sampled_from(
            [Poisson(2), Exponential(2), Discrete([0, 2, 7], [0.5, 0.3, 0.2]), Gamma(3, 0.7)]
        )
    )

    def per_stage(strategy):
        return draw(st.lists(strategy, min_size=stages, max_size=stages))

    return SerialSystem(
        demand,
        capacity=per_stage(st.sampled_from([2.5, 3, 4, 7, 40, math.inf])),
        base_stock=np.cumsum(per_stage(st.sampled_from([0, 0.5, 1, 3, 8, 30]))),
        lead_time=per_stage(st.integers(0, 2)),
    )


@given(small_lines())
def test_exact_and_simulated_measures_agree(line):
    exact, simulated = (
        line.evaluate(method="exact"),
        line.evaluate(method="simulation", n=2000, rng=0),
    )
    for measure in (*SERVICE, "mean_shortfall"):
        truth = getattr(exact, measure)
        assert_agrees(getattr(simulated, measure), truth.value, truth.high - truth.low)
    assert exact.in_stock_probability.value <= 1 - exact.stockout_probability.value + 1e-12
