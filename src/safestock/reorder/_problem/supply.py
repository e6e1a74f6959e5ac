"""How long orders take: a constant, independent draws, or a supplier's queue."""

import reprlib
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from safestock._engine import FloatArray, UnstableSystemError, cached_property, checks
from safestock._stored import Stored
from safestock.laws import Discrete, Law
from safestock.laws._internal import LawLike, as_law, atoms, is_law

Periods: TypeAlias = int | LawLike | Sequence[int] | FloatArray

# 27 years of days. Each period is a transform to the solver, and a slot in each lane's ring.
_MAX_PERIODS = 10_000
# A simulated period passes over all servers, and with this many takes about ten times as long.
_MAX_SERVERS = 256

# An unbounded law is cut where this little is left, a tenth of the exact method's noise.
_NEGLIGIBLE = 1e-13


def as_periods(name: str, value: Any) -> int | Law:
    """Return a whole number of periods, or a checked law of one. A list holds observations."""
    if is_law(value):
        law = as_law(value, name)
    elif isinstance(value, str | bytes | None) or not np.iterable(value):
        number = checks.non_negative(name, value)
        if number % 1:
            raise _fractional(name, number)
        return checks.whole(name, number, high=_MAX_PERIODS)
    else:
        law = Discrete.from_samples(checks.vector(name, value))
    if not law.is_discrete:
        raise ValueError(
            f"{name} must be a whole number of periods, but {reprlib.repr(law)} is continuous; "
            "use a law such as Poisson or Discrete, or a list of observed whole numbers"
        )
    if law.support[0] < 0:
        raise ValueError(f"{name} must not be negative, but it can be {law.support[0]:g}")
    if law.sf(_MAX_PERIODS) > _NEGLIGIBLE:
        raise ValueError(
            f"{name} must be at most {_MAX_PERIODS:,} periods, but {law!r} can be longer; "
            "use longer periods, or cut off its tail"
        )
    values = atoms(law, 1e-20)[0]
    if (values % 1).any():
        raise _fractional(name, values[values % 1 > 0][0])
    return law


def _fractional(name: str, value: float) -> ValueError:
    low, share = divmod(value, 1)
    return ValueError(
        f"{name} must be a whole number of periods, got {value:g}; round it, use shorter periods, "
        f"or keep its mean with Discrete([{low:g}, {low + 1:g}], [{1 - share:.6g}, {share:.6g}])"
    )


def _chances(periods: int | Law) -> FloatArray:
    """Return the probabilities of 0, 1, 2, ... periods, up to the longest that matters."""
    if isinstance(periods, int):
        return np.append(np.zeros(periods), 1.0)
    values, probs = atoms(periods, 1e-20)
    kept = np.cumsum(probs[::-1])[::-1] > _NEGLIGIBLE
    return np.bincount(values[kept].astype(np.intp), probs[kept] / probs[kept].sum()).astype(float)


@dataclass(frozen=True)
class SupplierQueue(Stored):
    """A supplier who works on orders first come, first served.

    An order's lead time is its wait for a free server, its service time and its transport time.

    Parameters
    ----------
    service : int, law or list of observations
        The whole periods of work that one order takes, whatever its size.
    servers : int, default 1
        How many orders can be worked on at once, up to 256. With more than one, orders may cross.
    transport : int, law or list of observations, default 0
        The whole periods from the end of service to delivery, drawn anew for each order.
    """

    service: Periods
    _: KW_ONLY
    servers: int = 1
    transport: Periods = 0

    def __post_init__(self) -> None:
        vars(self).update(
            service=as_periods("service", self.service),
            servers=checks.whole("servers", self.servers, low=1, high=_MAX_SERVERS),
            transport=as_periods("transport", self.transport),
        )


@dataclass(frozen=True, eq=False)
class Supply:
    """Any lead time as a queue, skipped if there are no `servers`, and then a `delay` of its own.

    Both arrays hold the probabilities of 0, 1, 2, ... periods.
    """

    delay: FloatArray
    service: FloatArray
    servers: int
    work: float = 0.0  # the mean service time per server

    @classmethod
    def of(cls, lead_time: Any) -> "Supply":
        if isinstance(lead_time, int):
            return _constant_supply(lead_time)
        if not isinstance(lead_time, SupplierQueue):
            return cls(_chances(lead_time), np.ones(1), 0)
        queue: Any = lead_time
        service, delay = _chances(queue.service), _chances(queue.transport)
        work = float(service @ np.arange(len(service))) / queue.servers
        if len(service) - 1 <= queue.servers:  # at one order a period, none ever waits
            return cls(np.convolve(service, delay), np.ones(1), 0, work)
        return cls(delay, service, queue.servers, work)

    @cached_property
    def constant(self) -> int | None:
        fixed = not self.servers and np.count_nonzero(self.delay) == 1
        return len(self.delay) - 1 if fixed else None

    @cached_property
    def needs_chain(self) -> bool:
        """Whether queued orders may cross, so that the exact method must follow every workload."""
        return self.servers > 1 or bool(self.servers and np.count_nonzero(self.delay) > 1)

    @cached_property
    def late(self) -> FloatArray:
        """The chance that the delay exceeds 0, 1, 2, ... periods, as long as it can."""
        return np.cumsum(self.delay[:0:-1])[::-1].copy()

    @cached_property
    def mean_service(self) -> float:
        return float(self.service @ np.arange(len(self.service)))

    @cached_property
    def mean(self) -> float:
        """The mean lead time of an order that does not wait."""
        return self.mean_service + float(self.late.sum())

    @property
    def longest(self) -> int:
        """The longest lead time of an order that does not wait."""
        return len(self.service) + len(self.delay) - 2

    @cached_property
    def delay_law(self) -> Law:
        return Discrete(np.arange(len(self.delay)), self.delay)

    @cached_property
    def service_law(self) -> Law:
        return Discrete(np.arange(len(self.service)), self.service)

    def load(self, cycle: float) -> float:
        """The servers' load, where orders can wait at all."""
        return self.work / cycle if self.servers else 0.0

    def check_load(self, cycle: float) -> None:
        load = self.load(cycle)
        if load >= 1 - 1e-5:  # the mean cycle comes from a grid
            raise UnstableSystemError(
                f"the supplier's load is {load:.4g} and must be below 1: an order comes every "
                f"{cycle:.4g} periods and takes {self.mean_service:.4g} on one of {self.servers} "
                "server(s); widen order_up_to - reorder_point, or add servers",
                load,
            )


@lru_cache(maxsize=128)
def _constant_supply(periods: int) -> Supply:
    """Shared between systems, since working out its tables is a sixth of a quick `evaluate`."""
    return Supply(_chances(periods), np.ones(1), 0)
