import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from safestock import AccuracyWarning
from safestock._common.least_level import least_level
from safestock._engine import ProgressReport, exact_estimate, sampled_estimate, warn

rarities, guesses = st.floats(1e-3, 25), st.floats(1e-3, 1e4)


def exactly(function):
    return lambda level: exact_estimate(function(level), 0.0, "exact")


@given(rarities, guesses, st.floats(0.5, 3), st.booleans())
def test_a_weibull_quantile_from_any_guess(rarity, guess, shape, with_slope):
    tail = exactly(lambda level: math.exp(-(level**shape)))
    found = least_level(tail, math.exp(-rarity), guess, scale=1, slope=-0.1 * with_slope)
    assert found == pytest.approx(rarity ** (1 / shape), rel=1e-5)
    assert tail(found).value <= math.exp(-rarity)


@given(st.integers(0, 40), guesses)
def test_whole_levels_count_a_tie_as_met(halvings, guess):
    tail = exactly(lambda level: 0.5 ** (level + 1) * (1 + 1e-15))
    allowed = 0.5 ** (halvings + 1)
    assert least_level(tail, allowed, guess, scale=1, step=1, on_lattice=True) == halvings


def test_a_simulated_level_has_three_standard_errors_to_spare():
    def tail(level):
        return sampled_estimate(math.exp(-level), 0.01 * math.exp(-level), 10_000, "simulation")

    shortage = tail(least_level(tail, 1e-3, 2.0, scale=1))
    assert 2.9 < (1e-3 - shortage.value) / shortage.stderr < 3.6


def test_a_run_too_short_to_see_a_shortage_warns():
    def tail(level):
        return sampled_estimate(max(1 - level / 7, 0.0), 0.0, 100, "simulation", margin=0.03)

    with pytest.warns(AccuracyWarning, match="may be missed"):
        assert least_level(tail, 1e-6, 2.0, scale=1, step=1) == 7


def test_a_target_out_of_reach_is_refused():
    with pytest.raises(ValueError, match="no level up to"):
        least_level(exactly(lambda level: 0.5), 0.1, 1.0, scale=1)


def test_a_search_gives_one_notice_and_the_warnings_of_its_answer_alone(caplog):
    def tail(level):
        with ProgressReport(False) as report:
            report.expect(10, "this simulation")
        warn(f"rough at {level}")
        return sampled_estimate(math.exp(-level), 0.01 * math.exp(-level), 10_000, "simulation")

    with pytest.warns(AccuracyWarning) as said:
        level = least_level(tail, 1e-3, 2.0, scale=1)
    assert [str(each.message) for each in said] == [f"rough at {level}"]
    assert caplog.messages == ["safestock: this search will take roughly 40 s"]
