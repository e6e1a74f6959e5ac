"""Random shelves, up to a blood centre's, and a plain simulation of their items."""

import numba
import numpy as np

from benchmarks.harness.demands import log_uniform, random_target
from benchmarks.harness.judge import BATCHES, Judge, Plain
from safestock import PerishableSystem
from safestock.perishable import red_cell_substitutes

_GROUPS = {"O+": 38, "O-": 7, "A+": 34, "A-": 6, "B+": 9, "B-": 2, "AB+": 3, "AB-": 1}  # percent
# A batch has at least so many events, and so many shelf lives.
_BATCH_EVENTS, _BATCH_LIVES = 20_000, 10


@numba.njit
def _run(rng, rates, life, lists, length):
    """`rates` are the supplies and then the demands; a row of `lists` ends at -1."""
    size, bounds = len(lists), np.cumsum(rates)
    room = int(2 * rates[:size].max() * life) + 100
    born = np.zeros((size, room))
    oldest, newest = np.zeros(size, np.int64), np.zeros(size, np.int64)
    totals, now = np.zeros((BATCHES, 5, size)), rng.exponential(1 / bounds[-1])
    while now < BATCHES * length:
        stay, expired, lost, stocked, asked = totals[int(now / length)]
        kind = np.searchsorted(bounds, rng.random() * bounds[-1])
        product = kind % size
        for shelf in lists[product]:
            if shelf < 0:
                lost[product] += 1
                break
            while oldest[shelf] < newest[shelf] and born[shelf, oldest[shelf] % room] + life < now:
                oldest[shelf] += 1
                expired[shelf] += 1
                stay[shelf] += life
            if kind < size:
                born[shelf, newest[shelf] % room] = now
                newest[shelf] += 1
                break
            if oldest[shelf] < newest[shelf]:
                stay[shelf] += now - born[shelf, oldest[shelf] % room]
                oldest[shelf] += 1
                stocked[product] += shelf == product
                break
        asked[product] += kind >= size
        now += rng.exponential(1 / bounds[-1])
    return totals / length


def _products(rng: np.random.Generator) -> tuple[str, dict, dict, float]:
    kinds, chances = ["shelf", "pair", "mutual pair", "hospital", "centre"], [2, 12, 2, 2, 2]
    kind = rng.choice(kinds, p=np.divide(chances, sum(chances)))
    if kind in ("hospital", "centre"):
        total = log_uniform(rng, 3, 100) if kind == "hospital" else log_uniform(rng, 200, 2000)
        demand = {name: total * share / 100 for name, share in _GROUPS.items()}
        return kind, demand, red_cell_substitutes(), float(rng.choice([5, 42]))
    rate = log_uniform(rng, 0.1, 1000)
    demand = {"A": rate} | ({} if kind == "shelf" else {"B": rate * log_uniform(rng, 0.2, 3)})
    lists = {"shelf": {}, "pair": {"B": ["A"]}, "mutual pair": {"A": ["B"], "B": ["A"]}}[kind]
    return kind, demand, lists, float(rng.choice([2, 5, 14, 35]))


def try_one(rng: np.random.Generator, judge: Judge) -> str:
    kind, demand, substitutes, life = _products(rng)
    names = list(demand)
    lists = np.full((len(names), len(names) + 1), -1)
    for row, name in zip(lists, names, strict=True):
        own = [names.index(each) for each in (name, *substitutes.get(name, ()))]
        row[: len(own)] = own
    bank = PerishableSystem(
        supply={name: rate * rng.uniform(0.85, 1.3) for name, rate in demand.items()},
        demand=demand,
        shelf_life=life,
        substitutes=substitutes,
        holding_cost=log_uniform(rng, 0.002, 0.1),
        outdating_cost=log_uniform(rng, 0.2, 2),
        lost_sale_cost=log_uniform(rng, 3, 100),
        unit_cost=1,
    )
    target = random_target(rng)

    def plain(system: PerishableSystem) -> Plain:
        def run(times: int) -> dict[str, np.ndarray]:
            rates = np.array([*system.supply.values(), *demand.values()], float)
            length = times * max(_BATCH_EVENTS / rates.sum(), _BATCH_LIVES * life)
            totals = _run(rng, rates, life, lists, length)
            stay, expired, lost, stocked, asked = totals.swapaxes(0, 1)
            return {
                "on_hand": stay,
                "outdating_rate": expired,
                "lost_rate": lost,
                "fill_rate": 1 - lost / asked,
                "in_stock_probability": stocked / asked,
            }

        return run

    judge.try_verbs(bank, target, plain)
    return f"{kind} that needs {sum(demand.values()):.3g} a day, which keep {life:g} days"
