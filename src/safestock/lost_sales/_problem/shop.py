"""Everything about a system but its policy, and the measures as sums of a path's basics."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from safestock._engine import FloatArray, cached_property
from safestock.laws import Law
from safestock.laws._internal import common_step, is_integer, lattice_step, sampler

# As in _kernels/lost_sales/rules.pxd.
HELD, LOST, WASTED, SHORT, ORDERS, CONSTANT = range(6)

MEASURES = (
    "cost",
    "fill_rate",
    "unfilled_fraction",
    "in_stock_probability",
    "on_hand",
    "lost_rate",
    "outdating_rate",
    "order_rate",
)
# What a target limits. Unlike one less a share, these keep a tiny value's digits.
SHORTAGES = {"fill_rate": "unfilled_fraction", "in_stock_probability": "short_periods"}
SHARES = (*SHORTAGES, *SHORTAGES.values(), "order_rate")

# Fractions with a finer common step than this share of the mean are as good as continuous.
_FINEST_STEP = 1e-4


class Costs(NamedTuple):
    holding: float = 0.0
    lost_sale: float = 0.0
    outdating: float = 0.0
    unit: float = 0.0
    setup: float = 0.0


@dataclass(frozen=True, eq=False)
class Shop:
    laws: tuple[Law, ...]  # by day
    lead: int
    life: int  # 0 for goods that keep
    freshest: float  # the chance that a unit of demand takes the freshest unit
    pack: float  # 0 without packs
    costs: Costs

    @property
    def days(self) -> int:
        return len(self.laws)

    @cached_property
    def means(self) -> FloatArray:
        return np.array([law.mean for law in self.laws])

    @cached_property
    def variances(self) -> FloatArray:
        """As scales for steps and waits, so never nil or infinite."""
        given = np.array([law.variance for law in self.laws])
        return np.maximum(
            np.where(given < math.inf, given, 100 * self.means**2), self.mean**2 / 1e4
        )

    @cached_property
    def mean(self) -> float:
        return float(self.means.mean())

    @cached_property
    def spread(self) -> float:
        return math.sqrt(self.variances.mean())

    @cached_property
    def whole(self) -> bool:
        return all(map(is_integer, self.laws))

    @property
    def mixed(self) -> bool:
        return 0 < self.freshest < 1

    @cached_property
    def step(self) -> float:
        """What every demand and every pack is a multiple of; 0 if nothing is."""
        steps = [lattice_step(law) or 0.0 for law in self.laws if law.mean]
        if not all(steps) or (self.mixed and not self.whole):
            return 0.0
        step = common_step([*steps, self.pack, self.mixed]) or 0.0
        return step if self.whole or step > _FINEST_STEP * self.mean else 0.0

    @property
    def constant_orders(self) -> bool:
        """Whether nothing that is known when an order is placed still matters when it arrives."""
        return self.life == 1 and self.lead > 0

    @cached_property
    def batch(self) -> float:
        """The economic order quantity, as far as it can be sold in time."""
        holding, _, _, _, setup = self.costs
        batch = math.sqrt(2 * setup * self.mean / holding) if holding else math.inf
        return min(batch, (self.life - 1) * self.mean if self.life else math.inf) if setup else 0.0

    @cached_property
    def fractile(self) -> float:
        """The newsvendor's; exact if goods keep or last one period, and otherwise a guess."""
        holding, lost_sale, outdating, unit, _ = self.costs
        over = holding * (self.life != 1) + ((outdating + unit) / self.life**2 if self.life else 0)
        under = max(lost_sale - unit, 0.0)
        return under and under / (under + over)

    @cached_property
    def packed(self) -> FloatArray:
        samplers = [sampler(law) for law in self.laws]
        head = [self.days, self.lead, self.life, self.freshest, self.pack or self.whole, self.step]
        head += [
            self.whole,
            self.mean,
            self.spread**2,
            float(np.mean(self.variances + self.means**2)),
        ]
        starts = np.cumsum([len(head) + 2 * self.days, *map(len, samplers[:-1])])
        return np.concatenate([head, self.means, starts, *samplers])

    @cached_property
    def weights(self) -> dict[str, FloatArray]:
        held, lost, wasted, short, orders, one = np.eye(CONSTANT + 1)
        ordered = self.mean * one - lost + wasted
        return {
            "cost": np.array(self.costs) @ [held, lost, wasted, ordered, orders],
            "fill_rate": one - lost / self.mean,
            "unfilled_fraction": lost / self.mean,
            "in_stock_probability": one - short,
            "short_periods": short,
            "on_hand": held,
            "lost_rate": lost,
            "outdating_rate": wasted,
            "order_rate": orders,
        }


def bounds_of(measure: str) -> tuple[float, float]:
    return 0.0, 1.0 if measure in SHARES else math.inf
