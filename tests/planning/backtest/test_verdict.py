"""What is said of a backtest."""

import numpy as np
import pandas as pd
import pytest

from safestock import backtest
from safestock.planning import Planner

ASK = {"lead_time": 1, "in_stock": 0.95}


def verdict(history, **options):
    planner = Planner(history, **(options or ASK))
    return planner.describe(planner.backtest()).split("\n\n")[-1]


def poisson(means):
    return pd.DataFrame(np.random.default_rng(0).poisson(means))


def test_the_textbook_rule_is_compared_at_equal_service():
    """A search of the textbook's safety factor, from its definition."""
    history = poisson(np.linspace(20, 60, 90)[:, None] * np.geomspace(1, 3, 20))
    summary, origins = backtest(history, **ASK).summary, range(60, 89)
    mean, sd = (
        np.array([f(history[:t]) for t in origins]) for f in (pd.DataFrame.mean, pd.DataFrame.std)
    )
    needed = np.array([history[t : t + 2].sum() for t in origins])
    nets = (np.ceil(2 * mean + z * 2**0.5 * sd) - needed for z in np.arange(0, 9, 0.01))
    net = next(net for net in nets if np.mean(net >= 0) >= summary["in_stock"].iloc[0])
    equal = summary.loc["textbook", "stock_at_equal_service"]
    # The ladder's rungs are an eighth of the extra safety factor apart.
    assert equal == pytest.approx(np.maximum(net, 0).mean(), rel=0.05)
    text = verdict(history)
    assert f"at equal service it holds {equal:.1f}" in text
    assert f"a mean stock of {summary['mean_stock'].iloc[0]:.1f} an item" in text
    assert f"a demand of {history[61:].sum().sum():,} in 20 items" in text


def test_it_is_withheld_on_a_handful_of_units():
    text = verdict(poisson(np.full((60, 3), 0.1)))
    assert "no verdict" in text
    assert "%" not in text


def test_changed_demand_is_blamed_only_where_it_changed():
    means = np.full((90, 12), 30.0)
    rising, spiky = means.copy(), means.copy()
    rising[80:, :4] *= 5
    spiky[62::4], spiky[63::4], spiky[64::4] = 75, 5, 10  # the same mean as before
    options = {"lead_time": 0, "fill_rate": 0.99}
    assert "Demand rose clearly for 4 items; the others" in verdict(poisson(rising), **options)
    assert "falls short" in (text := verdict(poisson(spiky), **options))
    assert "rose" not in text
    assert "within a point of the promise" in verdict(poisson(means), **options)
