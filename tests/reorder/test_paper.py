import numpy as np
import pytest

from safestock import AccuracyWarning, Gamma, ReorderSystem, SupplierQueue, Uniform
from safestock.reorder import SPA, Horizon, Phantom
from tests.reorder.cases import KEYS, gradient_of, system_of
from tests.reorder.test_simulation import COSTS, agrees

METHODS = [
    "spa_left",
    "spa_right",
    "spa_two_sided",
    "phantom",
    Phantom("left"),
    Phantom("right", parallel=False),
    "fu_hu",
]


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize(
    "name", ["phantom_paper_uniform20", "exp_lead2_start", "gamma_lead0_start"]
)
def test_long_run_estimators(name, method):
    system = system_of(name)
    for measure in KEYS:
        estimate = system.gradient(measure, method=method, n=20_000, rng=1)
        assert agrees(estimate, gradient_of(name, measure))
        assert np.all(estimate.stderr < 0.15 * np.abs(estimate.value).max())


def test_overlapping_phantoms_have_a_valid_standard_error():
    system = system_of("phantom_paper_exp5")
    runs = [system.gradient(method="phantom", n=2000, rng=i)[0] for i in range(150)]
    values, truth = [run.value for run in runs], gradient_of("phantom_paper_exp5", "cost")[0]
    assert np.mean([run.stderr for run in runs]) == pytest.approx(np.std(values), rel=0.2)
    assert np.mean(values) == pytest.approx(truth, abs=4 * np.std(values) / np.sqrt(150))


def test_ipa_gives_the_shift_for_any_lead_time():
    system = system_of("gamma_two_servers")
    estimate = system.gradient(wrt="shift", method="ipa", n=300_000, rng=1)
    assert agrees(estimate, sum(gradient_of("gamma_two_servers", "cost")))
    with pytest.raises(ValueError, match='pass wrt="shift"'):
        system.gradient(method="ipa")


@pytest.mark.parametrize(
    ("lead_time", "horizon"),
    [
        (SupplierQueue([1, 2, 4]), 12),
        ([0, 1, 5], Horizon(8, warm_up=3, initial_stock="reorder_point")),
        (SupplierQueue([1, 2, 4], servers=2), Horizon(8, initial_stock=17)),
    ],
    ids=["paper", "from s", "given"],
)
def test_finite_horizon_estimators_against_differences(lead_time, horizon):
    system = ReorderSystem(
        Gamma(2, 2.5), reorder_point=14, order_up_to=24, lead_time=lead_time, unit_cost=4, **COSTS
    )

    def cost(ds, dS, seed):
        moved = system.replace(reorder_point=14 + ds, order_up_to=24 + dS)
        return moved.estimate("cost", horizon=horizon, n=50_000, rng=seed).value

    slopes = np.array(
        [
            [cost(0.5, 0, i) - cost(-0.5, 0, i), cost(0, 0.5, i) - cost(0, -0.5, i)]
            for i in range(16)
        ]
    )
    for method in ("simulation", "spa_right", "fu_hu"):  # two-sided (19), then (18) and (19)
        estimate = system.gradient(horizon=horizon, method=method, n=150_000, rng=1)
        assert agrees(estimate, slopes.mean(axis=0), slopes.std(axis=0, ddof=1) / 4)
        assert np.all(estimate.stderr < 0.1)  # reusing lead times, as printed, is off by 0.7


@pytest.mark.parametrize("method", ["fu_hu", "phantom", "spa_two_sided"])
@pytest.mark.parametrize("name", ["gamma_crossing", "gamma_one_server"])
def test_random_lead_times_are_refused_where_they_would_bias(name, method):
    with pytest.raises(ValueError, match=r'biased .* use "exact" or "simulation"'):
        system_of(name).gradient(method=method)


@pytest.mark.parametrize("method", [Phantom(max_lifetime=5000), SPA(max_lifetime=5000)], ids=str)
def test_paths_that_never_order_together_are_an_error(method):
    system = ReorderSystem(Uniform(4, 5), reorder_point=4, order_up_to=10, **COSTS)
    with pytest.raises(ValueError, match="outlived max_lifetime=5,000"):
        system.gradient(method=method, n=1000, rng=1)


@pytest.mark.parametrize(
    ("method", "demand"),
    [("spa_left", Gamma(0.7, 6)), ("phantom", Gamma(0.3, 15)), ("spa_right", Uniform(0, 6))],
)
def test_infinite_variance_is_reported(method, demand):
    system = ReorderSystem(demand, reorder_point=10, order_up_to=20, **COSTS)
    with pytest.warns(AccuracyWarning, match="infinite variance"):
        system.gradient(method=method, n=1000, rng=1)
