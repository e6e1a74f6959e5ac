import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from safestock import AccuracyWarning, Discrete, Gamma, Poisson, TailProblem, Uniform
from tests.tail.cases import REFERENCES, Wavy, agrees, covers, normal_problem, normal_tail

METHODS = ["auto", "two_stage"]


class Recorded:
    def __init__(self, simulator):
        self.simulator, self.arrays = simulator, []

    def __call__(self, x, rng):
        self.arrays.append(x)
        return self.simulator(x, rng)

    @property
    def points(self):
        return np.concatenate(self.arrays)


def test_the_root_is_near_its_floor_and_intervals_cover():
    errors, covered = [], []
    for number, case in enumerate(REFERENCES.values()):
        for seed in range(50):
            found = case.problem.evaluate(rng=np.random.default_rng([number, seed]))
            errors.append((found.root.value - case.root) / case.root_floor(20_000))
            covered.append(covers(found.probability, case.probability))
    assert np.sqrt(np.mean(np.square(errors))) < 1.25
    assert 0.93 <= np.mean(covered) <= 0.995


def test_the_simulator_gets_about_a_dozen_arrays():
    problem = REFERENCES["gamma_season"].problem
    recorded = Recorded(problem.simulator)
    found = problem.replace(simulator=recorded).evaluate(rng=1)
    assert len(recorded.arrays) <= 15
    assert found.calls == found.probability.n == len(recorded.points) == 20_000


@pytest.mark.filterwarnings("ignore::safestock.AccuracyWarning")
@pytest.mark.parametrize("method", METHODS)
@given(
    calls=st.integers(50, 700),
    root=st.floats(-50, 300),
    noise=st.sampled_from([0, 1e-9, 1, 1000]),
    slope=st.sampled_from([1e-3, 1, 2, 500]),
    seed=st.integers(0, 99),
)
def test_calls_keep_to_the_budget_and_the_support(method, calls, root, noise, slope, seed):
    recorded = Recorded(Wavy(-7, slope, noise=noise))
    problem = TailProblem(
        Uniform(0, 20),
        terms=12,
        simulator=recorded,
        threshold=slope * root - 7,
        slope_bounds=(1, 3),
    )
    found = problem.evaluate(method=method, calls=calls, n=4000, rng=seed)
    assert found.calls == len(recorded.points) <= calls
    assert 0 <= recorded.points.min() <= recorded.points.max() <= 240
    assert 0 <= found.probability.low <= found.probability.value <= found.probability.high <= 1
    assert found.root.low <= found.root.value <= found.root.high


@pytest.mark.parametrize("case", REFERENCES.values(), ids=REFERENCES)
def test_without_noise_the_root_is_exact(case):
    found = case.noise_free.evaluate(rng=1)
    assert found.root.value == pytest.approx(case.root, rel=1e-13)
    assert found.probability.value == pytest.approx(case.probability, rel=1e-10, abs=0)
    assert covers(found.probability, case.probability)
    assert found.probability.stderr == 0
    assert found.calls < 5000


def test_a_root_at_a_whole_number_keeps_the_inequality_strict():
    problem = TailProblem(
        Poisson(4), terms=5, simulator=Wavy(0.1, 0.7), threshold=21.1, slope_bounds=(0.5, 1)
    )
    found = problem.estimate()
    assert (found.low, found.high) == pytest.approx([stats.poisson(20).sf(30)] * 2, rel=1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("root", [-25, -3, 0, 300])
def test_common_and_very_rare_thresholds(method, root):
    problem = normal_problem(Wavy(5, 2, noise=1), 5 + 2 * root)
    found = problem.estimate("log_probability", method=method, calls=2000, rng=1)
    assert agrees(found, stats.norm(0, math.sqrt(50)).logsf(root))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("root", "truth"), [(-10, 1), (250, 0)])
@pytest.mark.parametrize("law", [Uniform(0, 20), Discrete([0, 20], [0.5, 0.5])])
def test_thresholds_outside_the_support(method, root, truth, law):
    problem = TailProblem(
        law, terms=12, simulator=Wavy(0, 2, noise=3), threshold=2 * root, slope_bounds=(1, 3)
    )
    found = problem.evaluate(method=method, rng=1)
    assert found.probability.low == found.probability.high == truth
    assert covers(found.root, root)


def share_covered_or_warned(problem, root, calls, method="auto", seeds=100):
    honest = 0
    for seed in range(seeds):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            found = problem.estimate("root", method=method, calls=calls, rng=seed)
        honest += covers(found, root) or bool(caught)
    return honest / seeds


@pytest.mark.parametrize("calls", [200, 2000])
def test_a_root_in_a_flat_spot(calls):
    root = 27 * math.pi
    problem = normal_problem(Wavy(0, 1, 2.7, 3, noise=3), root, (0.1, 1.9))
    assert share_covered_or_warned(problem, root, calls) >= 0.9


def test_a_root_at_a_kink():
    def kinked(x, rng):
        return x + 9 * np.maximum(x - 30, 0) + rng.normal(0, 3, x.shape)

    assert share_covered_or_warned(normal_problem(kinked, 30, (1, 10)), 30, 1000) >= 0.9


def test_noise_that_seldom_fires_is_not_missed():
    def seldom(x, rng):
        return x + 20 * ((rng.random(x.shape) < 0.02) - 0.02)

    runs = [normal_problem(seldom).estimate(calls=2000, rng=seed) for seed in range(100)]
    assert np.mean([covers(run, normal_tail(30)) for run in runs]) >= 0.88
    assert min(run.stderr for run in runs) > 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("slope", [2.3, 50])
def test_contradicted_bounds_warn_and_the_root_is_still_found(method, slope):
    problem = normal_problem(Wavy(0, slope, noise=3), 30 * slope, (3, 5))
    with pytest.warns(AccuracyWarning, match="outside slope_bounds") as caught:
        found = problem.estimate("root", method=method, calls=5000, rng=1)
    assert agrees(found, 30)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("noise", [0, 1])
def test_a_falling_mean_is_reported(noise):
    with pytest.warns(AccuracyWarning) as caught:
        normal_problem(Wavy(0, -1, noise=noise)).estimate(rng=1)
    assert any("must be increasing" in str(each.message) for each in caught)


@pytest.mark.parametrize("unit", [1e-3, 1e6])
def test_the_unit_of_demand_changes_nothing(unit):
    def run(unit):
        simulator = Wavy(15_000, 3 / unit, 150, 120 * unit, noise=400)
        bounds = 1.5 / unit, 4.5 / unit
        problem = TailProblem(
            Gamma(4, 25 * unit),
            terms=26,
            simulator=simulator,
            threshold=25_400,
            slope_bounds=bounds,
        )
        found = problem.estimate(rng=1)
        return found.value, found.low, found.high

    assert run(unit) == pytest.approx(run(1), rel=1e-8)


def test_a_large_budget_comes_in_arrays_of_bounded_size():
    sizes = []

    def simulator(x, rng):
        sizes.append(x.size)
        return x + rng.standard_normal(x.shape)

    found = normal_problem(simulator).estimate("root", calls=1_000_000, rng=1)
    assert (sum(sizes), max(sizes)) == (1_000_000, 65_536)
    assert agrees(found, 30)
    assert 0.9e-3 < found.stderr < 2.5e-3


def test_a_mean_that_stays_at_the_threshold_is_reported():
    with pytest.warns(AccuracyWarning, match="must be increasing"):
        normal_problem(lambda x, rng: np.floor(x)).estimate()


def test_single_precision_replies_do_not_contradict_the_bounds():
    problem = normal_problem(lambda x, rng: (1.1 * x).astype(np.float32), 30.01)
    assert problem.estimate("root").value == pytest.approx(30.01 / 1.1, rel=1e-6)
