"""A red-cell bank with the eight groups: who receives what, and where one more donor helps most."""

from safestock import PerishableSystem
from safestock.perishable import red_cell_substitutes

# Illustrative shares of the groups among donors and patients.
SHARES = {"O+": 37, "O-": 7, "A+": 35, "A-": 6, "B+": 9, "B-": 2, "AB+": 3, "AB-": 1}

bank = PerishableSystem(
    supply={group: 5.2 * share / 100 for group, share in SHARES.items()},  # units a day
    demand={group: 5.0 * share / 100 for group, share in SHARES.items()},
    shelf_life=35,
    substitutes=red_cell_substitutes(),
    outdating_cost=1,
    lost_sale_cost=20,
)
found = bank.evaluate(n=10_000_000, rng=1)
slopes = bank.gradient("cost", n=5_000_000, rng=2)

print("group   stock  wasted  fill rate  age at issue  cost of one more unit")
for i, group in enumerate(bank.products):
    wasted = found.outdating_rate.value[i] / bank.supply[group]
    print(
        f"{group:<5}{found.stock.value[i]:8.1f}{wasted:8.1%}{found.fill_rate.value[i]:11.2%}"
        f"{found.age_at_issue.value[i]:14.1f}  {slopes[i]}"
    )

print("\nUnits a year, to each group of patients (down) from each shelf (across)")
print(" " * 5 + "".join(f"{group:>7}" for group in bank.products))
for group, row in zip(bank.products, 365 * found.issue_rate.value, strict=True):
    print(f"{group:<5}" + "".join(f"{units:7.1f}" for units in row))
