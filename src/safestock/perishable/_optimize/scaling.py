"""A system's supply rates times one factor, and the shortages that its targets allow."""

import numpy as np

from safestock._common.targets import assured_shortage
from safestock._engine import Estimate, FloatArray, affine_estimate
from safestock.perishable._problem.measures import SERVICE, share
from safestock.perishable._problem.network import MAX_PER_LIFE, Network


class Scaling:
    def __init__(self, network: Network, service: str, allowed: FloatArray, most: float) -> None:
        self.network, self.service, self.rate, self.most = network, service, SERVICE[service], most
        self.allowed, self.strictest = allowed, float(allowed.min())
        self.limits = allowed * network.demand * (allowed < 1)
        """On each product's shortage; 0 for none."""
        self.least_limit = float(self.limits[allowed < 1].min())

    def loosened(self, times: float) -> "Scaling":
        allowed = np.minimum(self.allowed * times, 1)
        return Scaling(self.network, self.service, allowed, self.most)

    def at(self, factor: float) -> Network:
        return self.network.with_values("supply", min(factor, self.most) * self.network.supply)

    def furthest(self, short: FloatArray) -> int:
        """The product that these shortages leave furthest from its target."""
        return int((share(short, self.limits) - (self.limits == 0)).argmax())

    def worst(self, found: Estimate[FloatArray]) -> Estimate[float]:
        """That product's shortage, on the scale of the strictest target."""
        i = self.furthest(assured_shortage(found))
        return affine_estimate(found[i], self.strictest / self.limits[i])

    def checked(self, factor: float, found: Estimate[FloatArray]) -> Estimate[float]:
        """The worst, unless it shows that no factor will do."""
        if factor >= self.most and assured_shortage(self.worst(found)) > self.strictest:
            name = self.network.names[self.furthest(assured_shortage(found))]
            raise ValueError(
                f"no multiple of these supply rates, within {MAX_PER_LIFE:,.0f} items per shelf "
                f"life, meets the {self.service} of {name!r}; call optimize()"
            )
        return self.worst(found)
