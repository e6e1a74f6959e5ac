"""Systems that several test files and the benchmarks share."""

import json
from pathlib import Path

from safestock import PerishableSystem
from safestock.perishable import red_cell_substitutes

CASES = json.loads((Path(__file__).parents[1] / "reference/perishable.json").read_text())["cases"]
APPROXIMATIONS = ("poisson", "exponential", "three_moment")
COSTS = {"holding_cost": 0.1, "outdating_cost": 1.0, "lost_sale_cost": 4.0, "unit_cost": 0.2}

# Illustrative shares of the eight groups, in per cent.
GROUPS = {"O+": 37, "O-": 7, "A+": 35, "A-": 6, "B+": 9, "B-": 2, "AB+": 3, "AB-": 1}


def pair(supply_a, demand_a, supply_b, demand_b, shelf_life=1, **costs):
    return PerishableSystem(
        supply={"A": supply_a, "B": supply_b},
        demand={"A": demand_a, "B": demand_b},
        shelf_life=shelf_life,
        substitutes={"B": ["A"]},
        **costs,
    )


def from_case(case):
    (supply_a, supply_b), (demand_a, demand_b) = case["supply"], case["demand"]
    return pair(supply_a, demand_a, supply_b, demand_b, case["shelf_life"])


def blood_bank(supply, demand, shelf_life, **costs):
    return PerishableSystem(
        supply={group: supply * share / 100 for group, share in GROUPS.items()},
        demand={group: demand * share / 100 for group, share in GROUPS.items()},
        shelf_life=shelf_life,
        substitutes=red_cell_substitutes(),
        **costs,
    )


def ring(**costs):
    """Three products of which each may stand in for another, so only simulation applies."""
    return PerishableSystem(
        supply={"x": 3, "y": 1, "z": 2},
        demand={"x": 2, "y": 2.5, "z": 1.5},
        shelf_life={"x": 1, "y": 2, "z": 0.7},
        substitutes={"x": ["y"], "y": ["z", "x"], "z": ["x"]},
        **costs,
    )
