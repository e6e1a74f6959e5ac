"""The least level of the first stage that meets a service target, the gaps staying as they are."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from safestock._engine import Estimate, Options
from safestock.laws._internal import is_integer
from safestock.serial._exact import Exact, Solver, why_not_exact
from safestock.serial._methods import AUTO_SECONDS, Auto, fallback
from safestock.serial._network import Network
from safestock.serial._request import Kind, Method, Reading, Request
from safestock.serial._walk import TooMuchWorkError

MAX_READINGS = 200


def level_step(network: Network) -> float | None:
    """What levels are multiples of: 1 for integer demand, else its step if it is discrete."""
    return 1.0 if is_integer(network.demand) else network.step


def least_level(
    network: Network,
    kind: Kind,
    allowed: float,
    method: Method,
    options: Options,
    *,
    surely: bool = False,
) -> float:
    """The least level at which a reading is at most `allowed`; if simulated and `surely`, with
    97.5% confidence."""

    def request_at(level: float) -> Request:
        request = Request(replace(network, levels=network.levels - network.levels[0] + level))
        request.add(0, 1.0, Reading(kind, 0, level, request.base))
        request.limits[0] = 0, 1
        return request

    def exactly(solver: Solver) -> float:
        template = Request(network).base

        def shortage(level: float) -> float:
            request = Request(network)
            request.add(0, 1.0, Reading(kind, 0, level, template))
            found = solver.solve(request)
            # Discrete demand can meet a target exactly, and rounding must not hide that.
            return float(found.value * (1 - 1e-12) if network.step else found.high)

        return _search(network, shortage, allowed, 1e-9)

    if isinstance(method, Exact):
        return exactly(Solver(network, method.rtol, headroom=1.5))
    if isinstance(method, Auto):
        if not why_not_exact(network):
            if network.demand.tilt_limit == 0:
                return exactly(Solver(network, headroom=1.5))
            try:
                return exactly(Solver(network, seconds=4 * AUTO_SECONDS, headroom=1.5))
            except TooMuchWorkError:
                pass
        method = fallback(network)
    pinned = options.pinned()

    def simulated(level: float) -> float:
        found: Estimate[Any] = method._prepare(request_at(level))(pinned)
        return float(found.high if surely else found.value)

    return _search(network, simulated, allowed, (options.rtol or 0.01) / 10)


def _search(
    network: Network, shortage: Callable[[float], float], allowed: float, rtol: float
) -> float:
    """Secant steps on the logarithm of a falling `shortage`, which is nearly a straight line."""
    step = level_step(network)

    def excess(level: float) -> float:
        return math.log(max(shortage(level), 1e-300) / allowed)

    periods = network.lead_times[0] + 1
    level = periods * network.demand.mean + network.spread * math.sqrt(-periods * math.log(allowed))
    headroom = network.mean_capacities.min() - network.demand.mean
    level -= (
        math.log(allowed) * min(network.demand.variance, 9 * network.spread**2) / (2 * headroom)
    )
    low, high = -math.inf, math.inf  # the target is missed at one and met at the other
    previous, slow = (0.0, -math.log(allowed)), 0
    for _ in range(MAX_READINGS):
        if step:
            level = min(max(math.ceil(level / step - 1e-9) * step, low + step), high - step)
        level = max(level, 0.0)
        value, width = excess(level), high - low
        low, high = (level, high) if value > 0 else (low, level)
        if (
            high == 0
            or high - low <= (1.5 * step if step else 1e-12 * low)
            or (not step and -rtol <= value <= 0)
        ):
            return high
        slope = (value - previous[1]) / (level - previous[0]) if level != previous[0] else 0
        previous, slow = (level, value), slow + 1 if high - low > width / 2 else 0
        guess = level - (value + rtol / 2) / slope if slope < 0 else math.inf
        if math.isinf(high):
            level = min(guess, 8 * level + network.spread)
        elif math.isinf(low):
            level = guess if guess < high and value > -600 else high / 2
            level = level if high > 1e-9 * network.spread else 0.0
        else:
            level = guess if low < guess <= high and slow < 3 else (low + high) / 2
    if math.isinf(high):
        raise ValueError(f"no level up to {low:g} meets this target; lower it")
    return high
