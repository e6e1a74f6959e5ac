"""The charts of systems and backtests."""

import subprocess
import sys

import pytest

import safestock as ss
from safestock.plots import plot_backtest, plot_system
from tests.planning.histories import shop


def test_plots_draw_the_models_own_numbers():
    line = ss.SerialSystem(ss.Poisson(4), capacity=[5], base_stock=[12])
    levels, unfilled = plot_system(line).axes[0].lines[0].get_data()
    expected = line.estimate("unfilled_fraction").value
    assert unfilled[list(levels).index(12)] == pytest.approx(expected)

    stock, service = plot_backtest(shop(), lead_time=1, in_stock=0.5).axes[0].lines[0].get_data()
    first = ss.backtest(shop(), lead_time=1, in_stock=0.8).summary.loc["safestock"]
    assert (stock[0], service[0]) == (first["mean_stock"], first["in_stock"])


def test_a_shop_is_drawn_with_its_orders():
    shelf = ss.LostSalesSystem(ss.Poisson(4), lead_time=1, order_up_to=12, max_order=5)
    positions, orders = plot_system(shelf).axes[0].collections[0].get_offsets().T
    assert len(orders) > 5
    assert orders.tolist() == [min(12 - position, 5) for position in positions]


def test_drawing_a_system_loads_neither_the_planner_nor_pandas():
    program = (
        "import sys, safestock as ss; from safestock.plots import plot_system\n"
        "plot_system(ss.SerialSystem(ss.Poisson(4), capacity=[5], base_stock=[12]))\n"
        "print(*{'pandas', 'safestock.planning'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert done.stdout.split() == []


def test_too_short_a_history_has_no_curve():
    with pytest.raises(ValueError, match="too short to backtest"):
        plot_backtest(shop(9), lead_time=5, in_stock=0.9)
