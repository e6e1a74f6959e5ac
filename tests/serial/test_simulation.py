import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from safestock import Discrete, Gamma, Normal, Poisson, SerialSystem, Uniform
from tests.serial.cases import CASES, PAPER, QUICK, SERVICE, assert_agrees, line_of

TRAPS = ["table_rho0.8_s7", "distant_bottleneck", "lead_time_3_slack_capacity", "empirical_pmf"]


@pytest.mark.parametrize("name", QUICK)
def test_reference_cases(name):
    found = line_of(name).evaluate(method="simulation", n=1000, rng=0)
    for measure in ("stockout_probability", "backlog", "unfilled_fraction", "mean_shortfall"):
        estimate = getattr(found, measure)
        assert_agrees(estimate, CASES[name][measure])
        assert np.all(estimate.high - estimate.low <= 0.3 * estimate.value + 1e-300)


def test_intervals_cover_in_the_traps():
    """A small run of the coverage test; a true 95% falls below these with a chance of 1e-4."""
    covered = []
    for name in TRAPS:
        line = line_of(name)
        for measure in ("stockout_probability", "backlog", "unfilled_fraction"):
            runs = [line.estimate(measure, method="simulation", n=1000, rng=k) for k in range(60)]
            covered.append(np.mean([run.low <= CASES[name][measure] <= run.high for run in runs]))
    assert min(covered) >= 0.8
    assert np.mean(covered) >= 0.915


@pytest.mark.parametrize(
    "line",
    [
        SerialSystem(Gamma(0.5, 1.6), capacity=[2, 1], base_stock=[20, 23]),
        SerialSystem(Uniform(0, 1.6), capacity=[1.2, 1], base_stock=[2.3, 2.9], lead_time=[1, 0]),
        SerialSystem(Normal(0.8, 0.3), capacity=[2, 1], base_stock=[3, 6]),
        SerialSystem(stats.logistic(20, 2), capacity=26, base_stock=60),
        SerialSystem(stats.expon(-0.01, 3), capacity=20, base_stock=60, lead_time=1),
        SerialSystem(stats.weibull_min(1.5), capacity=1.2, base_stock=8),
        SerialSystem(Poisson(4), capacity=[7.3, 5.37], base_stock=[15.5, 19.2]),
        SerialSystem(Poisson(4), base_stock=[40, 60], lead_time=[2, 1]),
        SerialSystem(
            Discrete.from_samples(Gamma(2, 1).sample(300, rng=0)), capacity=3, base_stock=15
        ),
    ],
)
def test_other_laws_agree_with_the_exact_method(line):
    exact, found = line.evaluate(method="exact"), line.evaluate(method="simulation", n=5000, rng=0)
    for measure in SERVICE:
        truth = getattr(exact, measure)
        assert_agrees(getattr(found, measure), truth.value, (truth.high - truth.low) / 4)


MACHINE = Discrete([0, 8], [0.1, 0.9])
RUNS = [
    *[(line_of("table_rho0.8_s3"), *pair) for pair in PAPER[:-1]],
    (line_of("table_rho0.8_s3"), "naive", "backlog"),
    (line_of("tied_capacities"), "tilted", "stockout_probability"),
    (line_of("distant_bottleneck"), "simulation", "unfilled_fraction"),
    (line_of("lead_time_3_some_slack"), "simulation", "backlog"),
    (
        SerialSystem(Gamma(2.5, 1), capacity=[MACHINE, 4], base_stock=[9, 12]),
        "simulation",
        "backlog",
    ),
]


@pytest.mark.parametrize(("line", "method", "measure"), RUNS)
def test_a_seed_fixes_the_result(line, method, measure, on_each_isa):
    def run(line, **options):
        return line.estimate(measure, method=method, rng=3, **options)

    n = 20_000 if method == "simulation" else 70_000
    assert run(line, n=n) == run(pickle.loads(pickle.dumps(line)), n=n, workers=2)
    first, *others = on_each_isa(lambda: run(line, n=5000).value)
    assert others == pytest.approx([first] * len(others), rel=1e-12, abs=0)


def test_one_model_serves_several_threads():
    line = line_of("bottleneck_first")

    def run(seed):
        return line.estimate("backlog", method="simulation", n=2000, rng=seed)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(8))) == [run(seed) for seed in range(8)]


def test_rtol_applies_to_the_complement_of_a_share():
    found = line_of("lead_time_3_slack_capacity").estimate("fill_rate", method="simulation", rng=0)
    assert found.high - found.value <= 0.01 * (1 - found.value)


@pytest.mark.parametrize("measure", [*SERVICE, "cost"])
@pytest.mark.parametrize("name", ["table_rho0.6_s1", "lead_time_3_slack_capacity"])
def test_curves(name, measure):
    line, levels = line_of(name).replace(holding_cost=1, shortage_cost=5), [30, 0, 7.5, 18, 7.5]
    gaps = np.array(line.base_stock) - line.base_stock[0]
    truth = [line.replace(base_stock=gaps + level).estimate(measure).value for level in levels]
    curve = line.curve(measure, levels=levels).value
    # One less a chance near 1 is rounded as 1 is.
    np.testing.assert_allclose(curve, truth, rtol=1e-9, atol=4e-16 * (measure == SERVICE[3]))
    assert_agrees(
        line.curve(measure, levels=levels, method="simulation", n=3000, rng=0), truth, 1e-13
    )


@pytest.mark.parametrize("demand", [Poisson(250_000), Gamma(1e6, 0.25)], ids=["counts", "gamma"])
@pytest.mark.parametrize("measure", ["unfilled_fraction", "mean_shortfall"])
def test_steady_demand_whose_shortages_fall_off_a_cliff(demand, measure):
    line = SerialSystem(
        demand, capacity=[450_000, 700_000], lead_time=[0, 13], base_stock=[250_700, 3_752_000]
    )
    found = line.estimate(measure, method="simulation", n=8000, rng=0)
    assert_agrees(found, line.estimate(measure, method="exact").value)
    assert np.all(found.high <= 1.05 * found.value)
