"""Plans made from the past only, scored on what followed, beside the textbook rule."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from safestock._engine import Progress, check_interrupt
from safestock.planning._arrays import Floats, Mask
from safestock.planning._batches import Batch, Job
from safestock.planning._forecast import MEMORY, MIN_PERIODS, forecast
from safestock.planning._levels import textbook_level
from safestock.planning._policies import find_policies, plain_levels, weekday_levels
from safestock.planning._settings import Settings

RULES = ("safestock", "textbook")
MAX_PLANS = 100
_REPLAY_PLANS = 8  # each goes through a model, item by item
_SUMS = ("windows", "promised", "covered", "demand", "unfilled", "stock", "loss")


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """The outcome of `backtest`.

    Attributes
    ----------
    summary : DataFrame
        A row for each rule, "safestock" and "textbook": the `windows` scored, the target that was
        `promised`, the `in_stock` share and `fill_rate` achieved, the `mean_stock` per item after
        demand, the `quantile_loss` (each item in its own standard deviations) and that loss
        relative to the textbook rule's, `relative_loss`.
    items : DataFrame
        The same for each item, with the textbook rule's figures in ``textbook_`` columns.
    notes : list of str
        How the history was read and how it was scored.
    """

    summary: pd.DataFrame
    items: pd.DataFrame
    notes: list[str]

    def __repr__(self) -> str:
        return self.summary.to_string(float_format="{:.4g}".format)


class TooShortError(ValueError):
    """No plan has a whole protection interval after it."""


def run_backtest(job: Job, progress: Progress = False, plans: int = MAX_PLANS) -> Backtest:
    history = job.history
    count, periods = history.demand.shape
    whole = job.with_settings(_whole_periods)
    sums = np.zeros((len(RULES), len(_SUMS), count))
    score = functools.partial(_score_batch, plans=plans)
    for items, part in whole.run(score, progress):
        sums[:, :, items] = part
    if not sums[0, 0].any():
        raise TooShortError(
            f"nothing can be scored: the last third of the {periods:,} periods must hold a "
            "recorded lead time and one period more, for an item that can be planned"
        )

    summary = pd.DataFrame(_measures(sums.sum(axis=2).T), index=pd.Index(RULES, name="rule"))
    ours, theirs = summary["quantile_loss"]
    summary["relative_loss"] = [ours / theirs if theirs else math.nan, 1.0]
    textbook = {f"textbook_{name}": x for name, x in list(_measures(sums[1]).items())[2:]}
    table = pd.DataFrame({"item": history.items} | _measures(sums[0]) | textbook)
    start = history.label(_first_origin(periods))
    notes = [*history.notes, f"Each plan used only earlier periods; scoring began at {start}."]
    if any(isinstance(s, Settings) and not s.is_plain for s in job.settings):
        notes.append(
            "Capacities, set-up costs and random lead times were replayed order by order, "
            f"with the policy renewed up to {_REPLAY_PLANS} times."
        )
    if whole.settings != job.settings:
        notes.append("Fractional lead times were rounded up, as the history has whole periods.")
    if unscored := int(np.sum(sums[0, 0] == 0)):
        notes.append(f"Items with nothing to score: {unscored:,}.")
    return Backtest(summary, table, notes)


def _whole_periods(settings: Settings) -> Settings:
    return replace(settings, lead_times=tuple(map(math.ceil, settings.lead_times)))


def _measures(sums: Floats) -> dict[str, Floats]:
    windows, promised, covered, demand, unfilled, stock, loss = sums
    scored = np.where(windows > 0, windows, np.nan)
    return {
        "windows": windows.astype(np.int64),
        "promised": promised / scored,
        "in_stock": covered / scored,
        "fill_rate": 1 - unfilled / np.where(demand > 0, demand, scored),
        "mean_stock": stock / scored,
        "quantile_loss": loss / scored,
    }


def _first_origin(periods: int) -> int:
    return min(max(2 * periods // 3, MIN_PERIODS), periods - 1)


class _Score:
    """Running sums, for both rules and each item of a batch."""

    def __init__(self, batch: Batch) -> None:
        self.sums = np.zeros((len(RULES), len(_SUMS), len(batch.items)))
        self._target = batch.target
        spread = np.nanstd(batch.demand, axis=1)
        self._scale = 1 / np.where(spread > 0, spread, np.inf)

    def add(self, net: Floats, demand: Floats, scored: Mask) -> None:
        """Count a period whose `demand` left each rule with the `net` stock."""
        short, stock = np.maximum(-net, 0), np.maximum(net, 0)
        loss = (self._target * short + (1 - self._target) * stock) * self._scale
        met = short <= 1e-9 * demand
        parts: list[Any] = [1, self._target, met, demand, np.minimum(short, demand), stock, loss]
        for index, part in enumerate(parts):
            self.sums[:, index] += np.where(scored, part, 0)


def _score_batch(batch: Batch, plans: int) -> Floats:
    score = _Score(batch)
    if batch.settings[0].is_plain:
        _score_windows(batch, score, plans)
    else:
        _replay(batch, score)
    return score.sums


def _has_history(batch: Batch) -> Mask:
    return np.asarray((~np.isnan(batch.demand[:, -MEMORY:])).sum(axis=1) >= MIN_PERIODS)


def _score_windows(batch: Batch, score: _Score, plans: int) -> None:
    """Hold each level against the demand of the protection interval that it was made for."""
    periods = batch.demand.shape[1]
    origins = range(_first_origin(periods), periods - batch.window + 1)
    stride = max(math.ceil(len(origins) / plans), 1)
    while batch.week is not None and math.gcd(stride, len(batch.week)) > 1:
        stride += 1  # so that the plans visit every weekday
    for origin in origins[::stride]:
        check_interrupt()
        past, coming = batch.before(origin), batch.demand[:, origin : origin + batch.window]
        ours = plain_levels(past, forecast(past.demand, past.window, past.weekdays))
        levels = np.stack([ours, textbook_level(past.demand, past.cover, 0.0, past.target)])
        needed = coming.sum(axis=1)
        score.add(levels - needed, coming[:, -1], _has_history(past) & ~np.isnan(needed))


def _replay(batch: Batch, score: _Score) -> None:
    """Run the stock through the last third of the history: order, receive, then meet demand."""
    count, periods = batch.demand.shape
    first = _first_origin(periods)
    lead_times = np.array(
        [
            np.random.default_rng(batch.seed).choice(s.used_lead_times, periods - first)
            for s in batch.settings
        ],
        int,
    )
    capacity = np.array([settings.capacity or math.inf for settings in batch.settings])
    arrivals = np.zeros((len(RULES), count, periods - first + lead_times.max()))
    points, levels = np.full((2, len(RULES), count, 7), np.nan)
    net, position = np.zeros((2, len(RULES), count))
    scored_from = np.full(count, np.inf)
    items = np.arange(count)
    for step, period in enumerate(range(first, periods)):
        day = 0 if batch.weekdays is None else batch.weekdays[period]
        if step % math.ceil((periods - first) / _REPLAY_PLANS) == 0:
            new_points, new_levels = _both_policies(batch.before(period))
            planned = ~np.isnan(new_levels[0, :, day])
            points[:, planned], levels[:, planned] = new_points[:, planned], new_levels[:, planned]
            # An item starts fully stocked, and is scored once its first orders can have arrived.
            starting = planned & np.isinf(scored_from)
            net[:, starting] = position[:, starting] = levels[:, starting, day]
            scored_from[starting] = step + batch.window - 1
        due = position < points[:, :, day]
        orders = np.where(due, np.minimum(levels[:, :, day] - position, capacity), 0)
        arrivals[:, items, step + lead_times[:, step]] += orders
        demand = np.nan_to_num(batch.demand[:, period])
        position += orders - demand
        net += arrivals[:, :, step] - demand
        score.add(net, demand, (step >= scored_from) & ~np.isnan(batch.demand[:, period]))


def _both_policies(past: Batch) -> tuple[Floats, Floats]:
    """Reorder points and levels as rules x items x weekdays; the textbook adds an economic lot."""
    policies = find_policies(past)
    ours = weekday_levels(past, policies)
    ours = np.where(np.isnan(ours), policies.order_up_to[:, None], ours)
    ours[~_has_history(past)] = np.nan
    our_points = np.where(
        np.isnan(policies.reorder_point)[:, None], ours, policies.reorder_point[:, None]
    )
    variances = np.array([settings.lead_time_variance for settings in past.settings])
    their_points = textbook_level(past.demand, past.cover, variances, past.target)
    ratio = np.array([(s.setup_cost or 0) / (s.holding_cost or 1) for s in past.settings])
    mean = np.nansum(past.demand, axis=1) / np.maximum((~np.isnan(past.demand)).sum(axis=1), 1)
    lot = np.sqrt(2 * ratio * mean)
    theirs = their_points + np.where(policies.forecast.whole, np.rint(lot), lot)
    week = np.ones(7)
    return (
        np.stack([our_points, np.outer(their_points, week)]),
        np.stack([ours, np.outer(theirs, week)]),
    )
