"""The public result of a backtest."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """The outcome of `backtest`.

    Attributes
    ----------
    summary : DataFrame
        A row for each rule, "safestock" and "textbook": the `windows` scored, the target that was
        `promised`, the `in_stock` share and `fill_rate` achieved, the `mean_stock` per item after
        demand, the `quantile_loss` (each item in its own standard deviations) and that loss
        relative to the textbook rule's, `relative_loss`. `demand` and `windows_with_demand` say
        what that rests on. `stock_at_equal_service` is the mean stock with which the rule achieves
        what safestock did, its safety factor chosen with hindsight; infinite if none will do.
        With a shelf life, `mean_waste` is what expired per item and period.
    items : DataFrame
        The same for each item, with the textbook rule's figures in ``textbook_`` columns, and
        whether its `demand_rose` clearly in the scored periods.
    notes : list of str
        How the history was read and how it was scored.
    """

    summary: pd.DataFrame
    items: pd.DataFrame
    notes: list[str]

    def __repr__(self) -> str:
        return self.summary.to_string(float_format="{:.4g}".format)


# Pickles then name the public path, and this file is free to move.
Backtest.__module__ = "safestock.planning"
