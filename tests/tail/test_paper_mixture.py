import numpy as np
import pytest

from safestock import AccuracyWarning, TailProblem, Uniform
from safestock.tail import Mixture
from tests.tail.cases import REFERENCES, Wavy, agrees, covers, normal_problem, normal_tail


@pytest.mark.parametrize("case", REFERENCES.values(), ids=REFERENCES)
def test_reference_cases_without_noise(case):
    found = case.noise_free.evaluate(method="mixture", rng=1)
    assert agrees(found.probability, case.probability)
    assert found.probability.stderr < 0.15 * case.probability
    assert covers(found.root, case.root)
    assert 19_000 < found.samples < found.calls <= 20_000


def test_intervals_cover():
    case = REFERENCES["centred_normal"]
    problem = case.noise_free
    runs = [problem.estimate(method=Mixture(tilts=4), calls=3000, rng=s) for s in range(150)]
    assert 0.89 <= np.mean([covers(run, case.probability) for run in runs]) < 1


@pytest.mark.parametrize("root", [-15, 0, 1e-3])
def test_thresholds_that_are_not_rare(root):
    found = normal_problem(Wavy(1, 2), 1 + 2 * root).estimate(method="mixture", rng=1)
    assert agrees(found, normal_tail(root))


def test_a_probability_below_the_smallest_double():
    problem = normal_problem(Wavy(0, 2), 800, (1.5, 2.5))
    found = problem.estimate("log_probability", method="mixture", calls=200_000, rng=1)
    assert agrees(found, problem.estimate("log_probability").value)


@pytest.mark.parametrize(("threshold", "truth"), [(-1, 1), (12, 0), (13, 0)])
def test_thresholds_outside_the_support(threshold, truth):
    problem = TailProblem(
        Uniform(0, 1), terms=12, simulator=Wavy(), threshold=threshold, slope_bounds=(0.5, 2)
    )
    found = problem.estimate(method="mixture")
    assert found.low == found.high == truth


def test_rtol_stops_early():
    found = normal_problem(Wavy()).evaluate(method="mixture", calls=10**7, rtol=0.05, rng=1)
    assert found.calls < 100_000
    assert found.probability.high < 1.052 * found.probability.value


@pytest.mark.parametrize("slope", [0.2, 9])
def test_wrong_bounds_warn_and_do_not_bias(slope):
    with pytest.warns(AccuracyWarning, match="slope_bounds"):
        found = normal_problem(Wavy(0, slope), 30 * slope).estimate(method="mixture", rng=1)
    assert agrees(found, normal_tail(30))


def test_noise_is_refused():
    with pytest.raises(ValueError, match=r"biased.*'two_stage'"):
        REFERENCES["gamma_season"].problem.estimate(method="mixture", rng=1)


def test_noise_only_near_the_root_is_refused():
    def locally_noisy(x, rng):
        return x + (np.abs(x - 30) < 2) * rng.normal(0, 1e-4, x.shape)

    with pytest.raises(ValueError, match="without noise"):
        normal_problem(locally_noisy).estimate(method="mixture", rng=1)
