"""The sequence of grids over which the exact method refines one case."""

from collections.abc import Sequence

from safestock._engine import Budget, cached_property
from safestock.laws import Discrete
from safestock.reorder._exact.grid import Grid, fitted_grid, lattice_grid
from safestock.reorder._problem.case import Case, Setting
from safestock.reorder._problem.measures import STOCKOUT

# Refining stops here, where a transform takes 3 MB and a random lead time needs many.
MAX_NODES = 1 << 17
# Thirty times the transform's noise, so about the least tail that can be told from it.
_NEGLIGIBLE_TAIL = 3e-11


class Grids:
    """Grids that are built on first use. They serve any lower S with the same gap too."""

    def __init__(self, case: Case, measures: Sequence[str], budget: Budget) -> None:
        self._setting, self._gap, self._budget = case.setting, case.gap, budget
        self._halved: dict[int, tuple[Grid, int | None]] = {}
        self.top = max(case.order_up_to, case.gap, 0.0) or case.setting.demand.mean
        if case.setting.costs.curve is not None and "cost" in measures:
            self.top = max(self.top, _reach_of_curve(case, budget))

    @cached_property
    def lattice(self) -> Grid | None:
        return lattice_grid(
            self._setting, self.top, self._budget, most_lattice_nodes(self._setting)
        )

    def halved(self, times: int) -> tuple[Grid, int | None]:
        if times not in self._halved:
            step = _first_step(self._setting, self.top)
            self._halved[times] = fitted_grid(
                self._setting, self._gap, self.top, step, self._budget, times
            )
        return self._halved[times]


def most_lattice_nodes(setting: Setting) -> int:
    """A count law that is wide enough to need more nodes than this is as good as smooth."""
    smooth = not isinstance(setting.demand, Discrete) and setting.spread > 100
    return 1 << 13 if smooth else 1 << 19


def _first_step(setting: Setting, top: float) -> float:
    supply = setting.supply
    # The dearer a node, the coarser the start: a queue has a transform for each of its states.
    nodes = 32 if supply.servers else 128 if supply.constant is None else 256
    return top / min(max(nodes, 2 * top / setting.spread), MAX_NODES)


def _reach_of_curve(case: Case, budget: Budget) -> float:
    """Return the deficit up to which a non-linear cost has to be followed.

    Going further than the tail would let a steep cost magnify the transform's noise.
    """
    setting, curve = case.setting, case.setting.costs.curve
    assert curve is not None
    straight_from = case.order_up_to - curve.knots[1]
    top = case.gap + 2 * setting.cover
    for _ in range(8):
        if top >= 4 * straight_from:
            break
        grid, last = fitted_grid(setting, case.gap, top, _first_step(setting, top), budget)
        beyond = grid.deficit(last).at_nodes()[STOCKOUT] < _NEGLIGIBLE_TAIL
        if beyond.any():
            top = grid.step * int(beyond.argmax() + 1)
            break
        top *= 2
    return float(min(top, straight_from))
