import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

from safestock import (
    AccuracyWarning,
    Discrete,
    Exponential,
    Gamma,
    HyperExponential,
    NegativeBinomial,
    Normal,
    Poisson,
    TailProblem,
    Uniform,
    tail_probability,
)
from safestock.tail import Mixture
from tests.tail.cases import REFERENCES, Wavy, agrees, covers
from tests.tail.physical import convolved_tail, counted_tail, gridded_tail

PROBS = [0.3, 0.25, 0.2, 0, 0.15, 0.1]
COUNTS = Discrete(range(6), PROBS)

sampled = partial(tail_probability, method="simulation")


@pytest.mark.parametrize("case", REFERENCES.values(), ids=REFERENCES)
def test_reference_tails(case):
    law, terms = case.problem.summand, case.problem.terms
    found = tail_probability(law, terms=terms, threshold=case.root, method="simulation", rng=1)
    assert agrees(found, case.probability)
    assert found.high - found.value <= 0.0101 * found.value


@pytest.mark.parametrize(
    ("law", "terms", "level"),
    [
        (Gamma(4, 25), 26, 30_000),
        (Poisson(4), 52, 1200),
        (NegativeBinomial(2, 0.3), 20, 4000),
        (Uniform(0, 1), 400, 390),
        (Normal(5, 1), 9, 0),
        (Exponential(2), 10, 19),
        (Poisson(0.1), 3, 0),
    ],
)
def test_deep_and_common_events_agree_with_the_closed_form(law, terms, level):
    options = {"terms": terms, "threshold": level, "measure": "log_probability"}
    found = tail_probability(law, method="simulation", n=50_000, rng=2, **options)
    assert agrees(found, tail_probability(law, **options).value)


@pytest.mark.parametrize(
    ("terms", "level"), [(1, 4), (30, 0), (30, 40), (30, 100), (30, 149), (500, 1300)]
)
def test_a_table_of_counts_against_convolution(terms, level):
    found = sampled(COUNTS, terms=terms, threshold=level, rng=3)
    assert agrees(found, convolved_tail(PROBS, terms, level))


@pytest.mark.parametrize("unit", [0.1, 1e-3, 1e6, math.pi])
def test_ties_survive_a_change_of_unit(unit):
    law = Discrete(unit * np.arange(6), PROBS)
    found = sampled(law, terms=30, threshold=100 * unit, rng=4)
    assert agrees(found, convolved_tail(PROBS, 30, 100))


def test_two_values_off_any_lattice_are_binomial():
    law, level = Discrete([-1, math.sqrt(2)], [0.7, 0.3]), 30 * math.sqrt(2) - 10
    found = sampled(law, terms=40, threshold=level, rng=5)
    assert agrees(found, stats.binom(40, 0.3).sf(30))


@pytest.mark.parametrize(
    ("law", "level"),
    [
        (stats.weibull_min(1.5, scale=10), 170),
        (stats.beta(2, 5), 5.2),
        (stats.triang(0.2, scale=4), 27),
        (HyperExponential([0.8, 0.2], [1, 5]), 100),
        (stats.lognorm(0.5), 15),
    ],
)
def test_continuous_laws_against_convolution(law, level):
    found = sampled(law, terms=10, threshold=level, rtol=0.02, rng=6)
    assert agrees(found, gridded_tail(law.cdf, 10, level))


def test_a_two_sided_law_against_plain_counting():
    rng = np.random.default_rng(7)
    share, stderr = counted_tail(lambda size: rng.logistic(size=size), 5, 9)
    found = sampled(stats.logistic(), terms=5, threshold=9, rng=7)
    assert abs(found.value - share) < 4.5 * math.hypot(stderr, found.stderr)


def test_a_tabulated_count_law():
    found = sampled(stats.geom(0.25), terms=12, threshold=400, rng=8)
    assert agrees(found, stats.nbinom(12, 0.25).sf(400 - 12))


def test_a_rare_event_of_a_heavy_tail_is_refused():
    with pytest.raises(ValueError, match="cannot be tilted that far"):
        sampled(stats.lognorm(0.5), terms=10, threshold=500, rng=1)


def test_levels_outside_the_support_need_no_samples():
    found = TailProblem(COUNTS, terms=4, threshold=[-1, 20, 1e9]).evaluate(method="simulation")
    assert found.probability.value.tolist() == found.probability.high.tolist() == [1, 0, 0]
    assert found.log_probability.low.tolist() == [0, -math.inf, -math.inf]
    assert found.samples == 0


def test_a_constant_term():
    found = sampled(Discrete([2], [1]), terms=3, threshold=[5.9, 6, 7])
    assert found.value.tolist() == [1, 0, 0]


@pytest.mark.parametrize("method", ["simulation", "mixture", Mixture(tilts=9)])
def test_many_levels_share_one_run(method, isa):
    levels = np.arange(20, 160, 10)
    found = sampled(COUNTS, terms=30, threshold=levels, method=method, n=100_000, rng=9)
    assert agrees(found, np.array([convolved_tail(PROBS, 30, level) for level in levels]))
    assert 99_900 < found.n <= 100_000


def test_intervals_cover():
    truth = convolved_tail(PROBS, 30, 100)
    runs = [sampled(COUNTS, terms=30, threshold=100, n=1000, rng=s) for s in range(200)]
    assert 0.9 <= np.mean([covers(run, truth) for run in runs]) <= 0.99


def test_too_few_samples_warn():
    with pytest.warns(AccuracyWarning, match="too few samples"):
        sampled(COUNTS, terms=30, threshold=100, n=3, rng=1)


def test_a_noisy_simulator_with_a_tabulated_law_covers():
    law = stats.weibull_min(1.5, scale=10)
    truth = gridded_tail(law.cdf, 10, 170)
    problem = TailProblem(
        law, terms=10, simulator=Wavy(7, 2, noise=20), threshold=347, slope_bounds=(1, 4)
    )
    runs = [
        problem.estimate(method="simulation", calls=2000, n=4000, rng=seed) for seed in range(60)
    ]
    assert np.mean([covers(run, truth) for run in runs]) >= 0.85


def test_a_seed_gives_the_same_bits_on_any_workers_and_the_same_value_on_any_isa(on_each_isa):
    def run(workers=1):
        options = {"threshold": [60, 90], "n": 70_001, "rng": 1, "workers": workers}
        return sampled(Uniform(0, 4), terms=25, method="simulation", **options)

    assert run(3) == run()
    first, *others = on_each_isa(run)
    for other in others:
        assert other.value == pytest.approx(first.value, rel=1e-10, abs=0)


@pytest.mark.parametrize("law", [Normal(0, 1), Gamma(0.5, 2), Poisson(4), NegativeBinomial(2, 0.5)])
def test_levels_too_deep_to_sample_are_bounded(law):
    options = {"terms": 9, "threshold": 1e7, "measure": "log_probability"}
    found = sampled(law, method="simulation", **options)
    assert covers(found, sampled(law, **options).value)
    assert found.high - found.low < 1e-5 * abs(found.value)


def test_a_billion_counts():
    options = {"terms": 10**9, "threshold": 4e9 + 3e5}
    found = sampled(Poisson(4), method="simulation", n=4000, rng=1, **options)
    assert agrees(found, sampled(Poisson(4), **options).value)


def test_the_root_needs_no_tilt():
    problem = TailProblem(
        stats.lognorm(0.5), terms=10, simulator=Wavy(), threshold=500, slope_bounds=(1, 2)
    )
    assert problem.estimate("root").value == pytest.approx(500)


def test_a_heavy_tail_is_sampled_to_the_usual_accuracy_only():
    problem = TailProblem(
        stats.lognorm(1), terms=1, simulator=Wavy(noise=0.01), threshold=5, slope_bounds=(0.5, 2)
    )
    found, truth = problem.evaluate(rng=1), stats.lognorm(1).sf(5)
    assert agrees(found.probability, truth)
    assert found.samples < 2 * (1.96 / 0.01) ** 2 * (1 - truth) / truth
