"""What an unreliable supplier costs, and the policy that copes with one.

Deliveries took from 1 to 12 days, so later orders often overtake earlier ones.
"""

from safestock import Gamma, ReorderSystem, SupplierQueue

deliveries = [2, 3, 1, 2, 12, 3, 2, 9, 2, 4]
store = ReorderSystem(Gamma(2, 5), lead_time=deliveries, holding_cost=0.1, setup_cost=15)


def describe(label, best):
    policy = f"below {best.system.reorder_point:.0f} order up to {best.system.order_up_to:.0f}"
    print(f"{label}: {policy}, at {best.performance.cost:.2f} a day")


if __name__ == "__main__":
    best = store.optimize(fill_rate=0.98)
    describe("For a 98% fill rate", best)

    punctual = store.replace(lead_time=4).optimize(fill_rate=0.98)
    describe("If every delivery took the mean of 4 days", punctual)
    really = punctual.system.replace(lead_time=deliveries).estimate("fill_rate")
    print(f"That policy would really fill {really:.1%} of demand.")

    workshop = store.replace(lead_time=SupplierQueue([2, 3, 4], transport=1))
    describe("From a workshop that makes one order at a time", workshop.optimize(fill_rate=0.98))

    by_s, by_S = best.system.gradient("fill_rate").value
    print(f"A unit more of s adds {by_s:.3%} to the fill rate, and a unit more of S {by_S:.3%}.")
