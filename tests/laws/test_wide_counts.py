"""Count laws with too many values to list."""

import numpy as np
import pytest
from scipy import stats

from safestock import NegativeBinomial, Poisson
from safestock._engine import TooMuchWorkError
from safestock.laws._internal import atoms, is_listable, on_grid, tilt_for_mean


def negative_binomial(mean, cv):
    p = 1 / (mean * cv * cv)
    return NegativeBinomial(mean * p / (1 - p), p), stats.nbinom(mean * p / (1 - p), p)


WIDE = [
    negative_binomial(1000, 3),
    negative_binomial(1e6, 5),
    negative_binomial(1e6, 0.3),
    (Poisson(1e9), stats.poisson(1e9)),
    (Poisson(1e12), stats.norm(1e12, 1e6)),
]
each_law = pytest.mark.parametrize(("law", "twin"), WIDE, ids=[repr(law) for law, _ in WIDE])


@each_law
def test_draws_are_whole_and_follow_the_law(law, twin):
    draws = law.sample(200_000, rng=0)
    assert np.all(draws % 1 == 0)
    for level in twin.ppf([0.05, 0.5, 0.8, 0.99, 0.9995]):
        chance = twin.sf(level)
        assert abs(np.mean(draws > level) - chance) < 4.5 * (chance * (1 - chance) / 2e5) ** 0.5


@each_law
def test_the_samplers_selection_keeps_the_moments(law, twin):
    values, probs = law._selection()
    assert probs @ (values - twin.mean()) == pytest.approx(0, abs=1e-7 * twin.std())
    assert probs @ (values - twin.mean()) ** 2 == pytest.approx(twin.var(), rel=1e-7)


@each_law
def test_tilted_draws_give_a_far_tail(law, twin):
    level = np.floor(law.mean + 4 * max(twin.std(), law.variance / law.mean))
    t = tilt_for_mean(law, level)
    draws = law.tilt(t).sample(200_000, rng=0)
    weights = np.exp(law.cumulant(t) - t * draws[draws > level]) / 2e5
    assert weights.sum() == pytest.approx(twin.sf(level), abs=4.5 * np.sqrt(weights @ weights))


@each_law
def test_a_coarse_grid_keeps_mass_and_mean(law, twin):
    step = (law.mean + 40 * max(twin.std(), law.variance / law.mean)) / 3000
    grid = on_grid(law, step, 3001)
    assert grid.min() >= 0
    assert grid.sum() == pytest.approx(1, abs=1e-14)
    assert grid @ (step * np.arange(3001)) == pytest.approx(twin.mean(), rel=1e-11)


@pytest.mark.parametrize(("law", "twin"), WIDE[:3])
def test_a_grid_of_whole_numbers_has_the_very_probabilities(law, twin):
    np.testing.assert_allclose(on_grid(law, 1, 5001)[:-1], twin.pmf(np.arange(5000)), rtol=1e-11)
    assert on_grid(law, 1, 5000)[-1] == pytest.approx(twin.sf(4998), rel=1e-11)


def test_listing_too_much_leaves_the_way_open_for_another_method():
    law = WIDE[1][0]
    assert not is_listable(law)
    with pytest.raises(TooMuchWorkError, match="simulation"):
        atoms(law)


@pytest.mark.parametrize("floor", [1e-3, 1e-20, 1e-300])
@pytest.mark.parametrize(
    ("law", "twin"),
    [(Poisson(mean), stats.poisson(mean)) for mean in (1e-9, 1, 8, 3000)]
    + [negative_binomial(*shape) for shape in ((0.05, 20), (8, 0.4), (30, 1), (3000, 0.03))],
)
def test_atoms_are_all_those_above_the_floor(law, twin, floor):
    every = twin.pmf(np.arange(30_000))
    values, probs = atoms(law, floor)
    assert values.tolist() == np.flatnonzero(every > floor).tolist()
    np.testing.assert_allclose(probs, every[every > floor], rtol=1e-10)
