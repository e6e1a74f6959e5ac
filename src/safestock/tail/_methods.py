"""Methods by name, and the choice that "auto" makes."""

from safestock._engine import choose_method
from safestock.tail._exact import Exact, has_closed_form
from safestock.tail._mixture import Mixture
from safestock.tail._question import Method
from safestock.tail._simulation import Simulation
from safestock.tail._sum import Sum
from safestock.tail._two_stage import TwoStage

_NAMED: dict[str, Method] = {m.name: m for m in (Exact(), Simulation(), TwoStage(), Mixture())}


def resolve(method: object, total: Sum) -> Method:
    chosen = choose_method(method, _NAMED)
    return chosen or _NAMED["exact" if has_closed_form(total) else "simulation"]
