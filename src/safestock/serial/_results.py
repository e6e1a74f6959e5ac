"""What the verbs of lines and trees return."""

from dataclasses import dataclass, field

from safestock._engine import Estimate, FloatArray, Result
from safestock._engine.results import DERIVED


@dataclass(frozen=True, repr=False)
class Performance(Result):
    """Every long-run measure of a line or a tree. Vectors have an entry for each stage.

    Attributes
    ----------
    stockout_probability : Estimate
        The share of periods that end, after production, with a backlog. It is not one less
        `in_stock_probability`, since production may clear what demand left short.
    in_stock_probability : Estimate
        The share of periods with no backlog just after demand.
    backlog : Estimate
        The mean backlog at the end of a period.
    fill_rate : Estimate
        The share of demand met at once from stock.
    unfilled_fraction : Estimate
        One less the fill rate, at full relative accuracy.
    mean_shortfall : Estimate
        How far each echelon's net stock is below its level at the end of a period.
    on_hand, mean_stock : Estimate
        The stock on hand at each stage at the end of a period, without that in transit.
        The two names are the same measure.
    cost : Estimate or None
        The cost per period; None without holding costs.
    local_base_stock : ndarray
        Each stage's own level: its echelon level less that of the stage it feeds.
    """

    stockout_probability: Estimate[float]
    in_stock_probability: Estimate[float]
    backlog: Estimate[float]
    fill_rate: Estimate[float]
    unfilled_fraction: Estimate[float]
    mean_shortfall: Estimate[FloatArray]
    mean_stock: Estimate[FloatArray]
    cost: Estimate[float] | None
    local_base_stock: FloatArray
    on_hand: Estimate[FloatArray] = field(default=DERIVED, kw_only=True)

    def __post_init__(self) -> None:
        vars(self).update(on_hand=self.mean_stock)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Performance) and self.to_dict() == other.to_dict()


@dataclass(frozen=True, repr=False, eq=False)
class Trace(Result):
    """A sample path from full stocks. Arrays have a row for each period.

    Attributes
    ----------
    demand : ndarray
    unfilled : ndarray
        The demand that was not met at once.
    net_stock : ndarray
        Stock less backlog at the first stage, at the end of the period.
    shortfall, production : ndarray
        A column for each stage: the echelon's shortfall at the end, and what the stage made.
    """

    demand: FloatArray
    unfilled: FloatArray
    net_stock: FloatArray
    shortfall: FloatArray
    production: FloatArray
