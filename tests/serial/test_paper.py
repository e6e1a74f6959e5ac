import pytest

from safestock import AccuracyWarning, Poisson, SerialSystem
from safestock.serial import SingleStage
from tests.serial.cases import CASES, PAPER, QUICK, assert_agrees, line_of


@pytest.mark.filterwarnings("ignore::safestock.AccuracyWarning")
@pytest.mark.parametrize(("method", "measure"), PAPER)
def test_the_papers_methods_agree_or_refuse(method, measure):
    answered = 0
    for name in QUICK:
        try:
            found = line_of(name).estimate(measure, method=method, n=4000, rng=0)
        except ValueError as refusal:
            assert "use method=" in str(refusal)  # noqa: PT017
        else:
            assert_agrees(found, CASES[name][measure])
            answered += 1
    assert answered >= {"single_stage": 2, "regenerative": 13}.get(method, 22)


@pytest.mark.parametrize("level", [0, 2, 5, 12])
@pytest.mark.parametrize("method", ["regenerative", "single_stage", "randomized", "naive"])
def test_fill_rates_at_levels_below_the_capacity(method, level):
    line = SerialSystem(Poisson(4), capacity=5, base_stock=level)
    found = line.estimate("fill_rate", method=method, n=100_000, rng=0)
    assert_agrees(found, line.estimate("fill_rate").value, 1e-12)


def test_the_regenerative_single_stage_form():
    line, method = line_of("one_stage_exponential"), SingleStage("regenerative")
    found = line.estimate("unfilled_fraction", method=method, n=100_000, rng=0)
    assert_agrees(found, CASES["one_stage_exponential"]["unfilled_fraction"])
    with pytest.raises(ValueError, match="at least the capacity"):
        line.replace(base_stock=0.5).estimate("fill_rate", method=method)


@pytest.mark.parametrize("name", ["distant_bottleneck", "lead_time_3_slack_capacity"])
def test_the_papers_tilt_warns_where_it_is_blind(name):
    with pytest.warns(AccuracyWarning, match="seldom sees early shortages"):
        found = line_of(name).estimate("stockout_probability", method="tilted", n=1000, rng=0)
    assert found.low <= CASES[name]["stockout_probability"] <= found.high


def test_plain_simulation_warns_when_it_sees_nothing():
    with pytest.warns(AccuracyWarning, match="only 0 of"):
        found = line_of("exponential_very_rare").estimate("backlog", method="naive", n=1000, rng=0)
    assert found.value == 0 < found.high
