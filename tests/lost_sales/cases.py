"""The reference cases as systems."""

import json
from pathlib import Path

import safestock as ss

_TEXT = (Path(__file__).parents[1] / "reference/lost_sales.json").read_text("utf-8")
CASES = {case["name"]: case for case in json.loads(_TEXT)["cases"]}
CHAINS = [name for name, case in CASES.items() if case["method"] == "chain"]
# Our names for the reference's.
MEASURES = {
    "cost": "cost",
    "fill_rate": "fill_rate",
    "outdating_rate": "outdating_rate",
    "on_hand": "mean_stock",
    "order_rate": "order_frequency",
}
_LAWS = {
    "poisson": ss.Poisson,
    "negative_binomial": ss.NegativeBinomial,
    "discrete": ss.Discrete,
    "exponential": ss.Exponential,
    "gamma": ss.Gamma,
    "uniform": ss.Uniform,
}


def _law(family, **parameters):
    return _LAWS[family](**parameters)


def system(name):
    case = CASES[name]
    demand, policy = case["demand"], case["policy"]
    return ss.LostSalesSystem(
        [_law(**day) for day in demand] if isinstance(demand, list) else _law(**demand),
        lead_time=case["lead_time"],
        shelf_life=case["shelf_life"],
        issuing=case["issuing"] or "fifo",
        reorder_point=policy["s"],
        order_up_to=policy["S"],
        max_order=policy["cap"],
        pack_size=case["pack"],
        **{f"{x}_cost": case[x] for x in ("holding", "lost_sale", "outdating", "unit", "setup")},
    )
