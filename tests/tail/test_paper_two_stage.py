import math

import numpy as np
import pytest

from safestock import TailProblem
from safestock.tail import TwoStage, recommend_method
from tests.tail.cases import REFERENCES, Wavy, agrees, covers, normal_problem, normal_tail


@pytest.mark.parametrize("case", REFERENCES.values(), ids=REFERENCES)
def test_reference_cases(case):
    found = case.scalar.evaluate(method="two_stage", rng=1)
    assert agrees(found.probability, case.probability)
    assert agrees(found.root, case.root)
    assert found.calls == 20_000
    assert found.probability.high < 1.5 * found.probability.value


def test_the_interval_includes_the_error_of_the_root():
    case = REFERENCES["centred_normal"]
    problem = case.scalar
    runs = [problem.estimate(method="two_stage", calls=1500, n=20_000, rng=s) for s in range(100)]
    assert np.mean([covers(run, case.probability) for run in runs]) >= 0.9


def test_the_variance_is_that_of_robbins_monro():
    problem = normal_problem(Wavy(0, 2, noise=3).one, 60, (0.25, 4), vectorized=False)
    roots = [
        problem.estimate("root", method="two_stage", calls=1200, n=500, rng=seed).value
        for seed in range(150)
    ]
    steps, ratio = 950, 2 / 0.25
    theory = 3 / 2 * ratio / math.sqrt((2 * ratio - 1) * steps)
    assert np.std(roots) == pytest.approx(theory, rel=0.2)


@pytest.mark.filterwarnings("ignore::safestock.AccuracyWarning")
@pytest.mark.parametrize("least", [0.01, 1e-4])
def test_a_tiny_lower_bound_does_not_blow_the_steps_up(least):
    case, points = REFERENCES["loose_bounds"], []

    def simulator(x, rng):
        points.append(x)
        return case.problem.simulator.one(x, rng)

    problem = case.scalar.replace(simulator=simulator, slope_bounds=(least, 10))
    found = problem.estimate("root", method="two_stage", calls=10_000, rng=1)
    assert max(abs(x - case.root) for x in points[1000:]) < 100
    assert agrees(found, case.root)


@pytest.mark.parametrize("sample_cost", [0.01, 1, 30])
def test_the_budget_is_split_as_the_variances_say(sample_cost):
    problem = normal_problem(Wavy(0, 1, noise=3).one, 35, (1, 2), vectorized=False)
    method = TwoStage(call_cost=2, sample_cost=2 * sample_cost)
    found = problem.evaluate(method=method, calls=40_000, rng=1)
    assert 39_900 < found.calls + sample_cost * found.samples <= 40_000
    assert agrees(found.probability, normal_tail(35))

    depth = 35 / math.sqrt(50)
    hazard = math.exp(-(depth**2) / 2) / math.sqrt(100 * math.pi) / normal_tail(35)
    per_sample = math.exp(depth**2) * normal_tail(70) / normal_tail(35) ** 2 - 1
    ideal = math.sqrt((3 * hazard) ** 2 / (per_sample / sample_cost))
    assert (found.calls - 1000) / found.samples == pytest.approx(ideal, rel=0.5)


def test_without_noise_the_budget_goes_to_sampling():
    case = REFERENCES["gamma_season"]
    found = case.noise_free.evaluate(method=TwoStage(call_cost=1, sample_cost=1), rng=1)
    assert found.samples > 18_000
    assert agrees(found.probability, case.probability)


def test_costs_are_checked():
    problem = REFERENCES["gamma_season"].problem
    with pytest.raises(ValueError, match="both call_cost and sample_cost"):
        TwoStage(call_cost=1)
    with pytest.raises(ValueError, match="sample_cost must be positive"):
        TwoStage(call_cost=1, sample_cost=0)
    with pytest.raises(ValueError, match="raise calls"):
        problem.estimate(method=TwoStage(call_cost=1, sample_cost=1e4))
    with pytest.raises(ValueError, match="leave them out"):
        problem.estimate(method=TwoStage(call_cost=1, sample_cost=1), n=100)


def test_a_noisy_simulator_is_sent_to_two_stages_with_the_error_to_expect():
    case, costs = REFERENCES["uniform_linear"], {"call_cost": 1, "sample_cost": 4}
    advice = recommend_method(case.problem, rng=1, **costs)
    found = case.scalar.estimate(method=TwoStage(**costs), rng=1)
    assert (advice.method, advice.mixture_error) == ("two_stage", None)
    assert advice.calls + 4 * advice.samples <= 20_000
    assert advice.two_stage_error == pytest.approx(found.stderr / found.value, rel=0.35)


def test_without_noise_the_smaller_error_is_recommended():
    problem = REFERENCES["centred_normal"].noise_free
    advice = recommend_method(problem, call_cost=1, sample_cost=1, rng=1)
    found = problem.estimate(method="mixture", calls=10_000, rng=1)
    assert advice.method == "two_stage"
    assert advice.two_stage_error < advice.mixture_error
    assert advice.mixture_error == pytest.approx(found.stderr / found.value, rel=0.3)


def test_many_thresholds_are_sent_to_the_mixture():
    problem = TailProblem(REFERENCES["gamma_season"].problem.summand, terms=9, threshold=[1e3, 2e3])
    assert recommend_method(problem, call_cost=1, sample_cost=1).method == "mixture"
    with pytest.raises(ValueError, match="'mixture'"):
        problem.estimate(method="two_stage")


def test_a_budget_too_small_for_the_pilot_is_sent_to_the_mixture():
    problem = normal_problem(Wavy(), slope_bounds=(0.9, 1.1))
    advice = recommend_method(problem, call_cost=1, sample_cost=1, calls=600, rng=1)
    assert advice.method == "mixture"
    assert advice.mixture_error < advice.two_stage_error
