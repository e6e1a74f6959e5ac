"""How likely is a 26-week season whose expected cost passes the budget?

Weekly demand is gamma with mean 100. A delivery of about 3,000 units arrives with a random
shortfall or surplus, so the cost of a given total demand is known only by simulation.
"""

import numpy as np

from safestock import Gamma, TailProblem


def season_cost(demand, rng):
    """One simulated cost for each total demand: 4 a unit sold, 1 left over and 9 short."""
    delivery = rng.normal(3000, 150, demand.shape)
    return 4 * demand + np.maximum(delivery - demand, 0) + 9 * np.maximum(demand - delivery, 0)


# A further unit of demand costs at least 4 - 1 and at most 4 + 9.
risk = TailProblem(
    Gamma(4, 25), terms=26, simulator=season_cost, threshold=18_000, slope_bounds=(3, 13)
)

if __name__ == "__main__":
    found = risk.evaluate(calls=20_000, rng=1)
    print(f"The expected cost passes 18,000 once total demand passes {found.root}.")
    print(f"That happens with probability {found.probability}.")
    print("This is the expected cost given demand. The realised cost passes the budget more often.")
    print(f"By the paper's two-stage method: {risk.estimate(method='two_stage', rng=1)}")
    for budget in 20_000, 25_000, 40_000:
        print(f"With a budget of {budget:,}: {risk.replace(threshold=budget).estimate(rng=1)}")
