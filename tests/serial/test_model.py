import math

import pytest
from scipy import stats

from safestock import AssemblySystem, Exponential, Poisson, SerialSystem, Stage, UnstableSystemError

LINE = SerialSystem(Exponential(0.8), capacity=[2, 1], base_stock=[7, 10])


def test_an_overloaded_line_reports_its_load():
    with pytest.raises(UnstableSystemError, match=r"stage 2 \(load 1.6\)") as caught:
        LINE.replace(capacity=[2, 0.5])
    assert caught.value.load == 1.6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacity": [2, 0.8]}, "not below the capacity"),
        ({"capacity": [2, math.nan]}, r"capacity\[1\] must be a number"),
        ({"capacity": [2, -1]}, "must be positive"),
        ({"capacity": [2, 1, 1]}, "capacity has 3, base_stock has 2"),
        ({"capacity": "high"}, "capacity must be a number"),
        ({"base_stock": 7}, "base_stock has 1"),
        ({"base_stock": [7, 5]}, "must not decrease upstream"),
        ({"base_stock": [-1, 5]}, "must not be negative"),
        ({"base_stock": [1, math.inf]}, "finite"),
        ({"lead_time": [0.5, 0]}, "whole number"),
        ({"lead_time": Poisson(2)}, "ReorderSystem"),
        ({"lead_time": 9000}, "at most 10,000"),
        ({"holding_cost": [1, -1]}, "must not be negative"),
        ({"demand": 0.8}, "demand must be a law"),
    ],
)
def test_bad_lines(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        LINE.replace(**changes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LINE.estimate("service"), "measure must be one of"),
        (lambda: LINE.estimate("backlog", method="fast"), "method must be one of"),
        (lambda: LINE.estimate("backlog", method="tilted"), "of stockout_probability"),
        (lambda: LINE.evaluate(method="randomized"), "one estimate at a time"),
        (lambda: LINE.estimate("cost"), "holding_cost"),
        (lambda: LINE.optimize(fill_rate=0.9), "holding_cost"),
        (lambda: LINE.replace(holding_cost=1).optimize(), "shortage_cost"),
        (lambda: LINE.replace(holding_cost=1).optimize(fill_rate=1), "strictly between 0 and 1"),
        (lambda: LINE.size(fill_rate=99), "write 0.99"),
        (lambda: LINE.size(), "needs a target"),
        (lambda: LINE.size(fill_rate=0.9, in_stock_probability=0.9), "not both"),
        (lambda: LINE.replace(base_stock=None).evaluate(), "needs base_stock"),
        (lambda: LINE.curve("backlog", levels=[1, -1]), "must not be negative"),
        (lambda: LINE.gradient("backlog", wrt="demand"), "wrt must be one of"),
        (lambda: LINE.gradient("backlog", method="naive"), "use method="),
        (lambda: LINE.objective("backlog")([1, 2, 3]), "2 entries"),
        (lambda: LINE.trace(10**10), "at most"),
        (lambda: LINE.estimate("backlog", method="simulation", n=10**13), "hours"),
        (lambda: LINE.replace(capacity=[Exponential(3), 1]).evaluate(method="exact"), "random"),
        (
            lambda: SerialSystem(Exponential(1 - 1e-9), capacity=1, base_stock=1e10).evaluate(),
            "hours",
        ),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize("method", ["tilted", "regenerative"])
def test_a_heavy_tail_cannot_be_tilted(method):
    line = LINE.replace(demand=stats.lognorm(0.5, scale=0.7))
    with pytest.raises(ValueError, match=r"heavy tail.*method='auto'"):
        line.estimate("stockout_probability", method=method)


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ({"a": Stage(), "b": Stage(feeds="c"), "c": Stage(feeds="b")}, "cycle, 'b' -> 'c' -> 'b'"),
        ({"a": Stage(feeds="a")}, "cycle"),
        ({"a": Stage(), "b": Stage(feeds="x")}, "unknown stage 'x'"),
        ({"a": Stage(), "b": Stage()}, "exactly one stage"),
        ({}, "exactly one stage"),
        ({"a": Stage(holding_cost=1), "b": Stage(feeds="a")}, "'b' lacks it"),
        ({"a": Stage(base_stock=3), "b": Stage(feeds="a", base_stock=2)}, "must not decrease"),
        ({"a": {"capacity": 3}}, "Stage objects"),
    ],
)
def test_bad_trees(stages, message):
    with pytest.raises((TypeError, ValueError), match=message):
        AssemblySystem(Poisson(1), stages=stages)
