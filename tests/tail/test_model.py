import json
import math
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from safestock import AccuracyWarning, Gamma, Normal, TailProblem, Uniform, tail_probability
from safestock._kernels import interrupts
from safestock.tail import Mixture, SimulatorError, TwoStage
from tests.tail.cases import REFERENCES, Wavy, covers, normal_problem

SEASON = REFERENCES["gamma_season"].problem


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"summand": 3}, TypeError, "summand must be a law"),
        ({"terms": 0}, ValueError, "terms must be a whole number"),
        ({"terms": 1e10}, ValueError, "terms must be at most"),
        ({"threshold": math.nan}, ValueError, "threshold"),
        ({"threshold": "9"}, TypeError, "threshold"),
        ({"threshold": 1e200}, ValueError, "threshold must be at most"),
        ({"threshold": [1, 2]}, ValueError, "one number"),
        ({"simulator": 3}, TypeError, "simulator must be a function"),
        ({"simulator": None}, ValueError, "none was given"),
        ({"slope_bounds": None}, TypeError, "needs slope_bounds"),
        ({"slope_bounds": (0, 1)}, ValueError, "0 < least"),
        ({"slope_bounds": (2, 1)}, ValueError, "0 < least"),
        ({"slope_bounds": 2}, ValueError, "0 < least"),
        ({"vectorized": "no"}, TypeError, "vectorized"),
        ({"observations": [1]}, ValueError, "at least 2"),
        ({"observations": [1, math.nan]}, ValueError, r"observations\[1\]"),
    ],
)
def test_bad_arguments(changes, error, message):
    with pytest.raises(error, match=message):
        SEASON.replace(**changes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "cost"}, "measure must be one of"),
        ({"method": "best"}, "method must be one of"),
        ({"calls": 49}, "calls must be a whole number, at least 50"),
        ({"n": 100, "rtol": 0.1}, "n or rtol"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        SEASON.estimate(**options)


def test_measures_come_from_one_run():
    found = SEASON.evaluate(rng=5)
    assert found.root == SEASON.estimate("root", rng=5)
    assert found.log_probability.low == pytest.approx(math.log(found.probability.low))
    assert found.probability.low == pytest.approx(stats.gamma(104, scale=25).sf(found.root.high))
    assert json.loads(json.dumps(found.to_dict()))["calls"] == 20_000


def test_models_methods_results_and_errors_pickle():
    found = SEASON.evaluate(rng=1)
    for thing in SEASON, found, TwoStage(call_cost=1, sample_cost=2), Mixture(tilts=3):
        assert pickle.loads(pickle.dumps(thing)) == thing
    assert pickle.loads(pickle.dumps(SEASON)).evaluate(rng=1) == found
    assert pickle.loads(pickle.dumps(SimulatorError("why"))).args == ("why",)
    assert hash(SEASON) == hash(SEASON.replace())


def test_one_model_serves_several_threads():
    def run(seed):
        return SEASON.estimate(method="simulation", calls=2000, n=5000, rng=seed)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(8))) == [run(seed) for seed in range(8)]


def test_memory_does_not_grow_with_the_run():
    def peak(size):
        tracemalloc.start()
        SEASON.estimate(method="simulation", calls=size, n=size, rng=1)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(4_000_000) < 1.5 * peak(400_000)


def test_ctrl_c_stops_a_long_sum(monkeypatch):
    def long_sum(terms):
        tail_probability(
            Uniform(0, 1), terms=terms, threshold=0.5001 * terms, method="simulation", n=64
        )

    def interrupt():
        raise KeyboardInterrupt

    # Kernels look this up at each poll. Python modules keep the real one, once they are imported.
    long_sum(10)
    monkeypatch.setattr(interrupts, "check_interrupt", interrupt)
    long_sum(10)
    with pytest.raises(KeyboardInterrupt):
        long_sum(10**7)


def test_observations_move_the_mean_and_widen_the_interval():
    data = 10 + np.array([-2.0, 2.0] * 50)
    found = tail_probability(Normal(0, 2), terms=25, threshold=290, observations=data)
    margin = 1.959964 * 25 * 2 / 10
    truth = stats.norm(250, 10).sf([290, 290 + margin, 290 - margin])
    assert [found.value, found.low, found.high] == pytest.approx(truth, rel=1e-5)
    assert found.n == 100


@pytest.mark.parametrize("method", ["auto", "two_stage"])
def test_intervals_cover_the_errors_of_both_data_and_root(method):
    truth, covered = stats.gamma(104, loc=26 * 30, scale=25).sf(4200), []
    simulator = Wavy(0, 3, noise=3000).one
    for seed in range(80):
        data = 30 + np.random.default_rng([1, seed]).gamma(4, 25, 2000)
        problem = TailProblem(
            Gamma(4, 25),
            terms=26,
            simulator=simulator,
            vectorized=False,
            threshold=12_600,
            slope_bounds=(2.7, 4),
            observations=data,
        )
        found = problem.estimate(method=method, calls=1200, n=3000, rng=seed)
        covered.append(covers(found, truth))
    assert np.mean(covered) >= 0.88


def test_observations_wider_than_the_summand_warn():
    with pytest.warns(AccuracyWarning, match="standard deviation"):
        TailProblem(Normal(0, 1), terms=5, threshold=9, observations=[-3, 3] * 30)


def test_the_mixture_refuses_observations_with_a_simulator():
    with pytest.raises(ValueError, match="observations"):
        normal_problem(Wavy(), observations=[0, 1]).estimate(method="mixture")


def test_a_simulator_without_rng_is_refused_at_once():
    with pytest.raises(TypeError, match=r"two arguments \(x, rng\), but takes \(x\)"):
        normal_problem(lambda x: x)


@pytest.mark.parametrize("method", ["exact", "simulation", "two_stage"])
def test_an_rtol_that_the_calls_cannot_reach_warns(method):
    with pytest.warns(AccuracyWarning, match="above rtol=0.02.*more calls"):
        normal_problem(Wavy(noise=5)).estimate(method=method, calls=2000, rtol=0.02, rng=1)
    normal_problem(Wavy(noise=0.01)).estimate(method=method, calls=2000, rtol=0.02, rng=1)


def test_an_rtol_that_the_observations_cannot_reach_warns():
    problem = TailProblem(Normal(0, 1), terms=5, threshold=6, observations=[-1, 0, 1, 0.5])
    with pytest.warns(AccuracyWarning, match="more observations"):
        problem.estimate(rtol=0.01)
