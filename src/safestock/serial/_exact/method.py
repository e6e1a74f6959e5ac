"""The method "exact", and the limits within which "auto" tries it."""

from dataclasses import dataclass
from typing import ClassVar

from safestock._common import Question, Run
from safestock._common.method import EVERYTHING
from safestock._common.refinement import checked_rtol
from safestock.serial._exact.solver import Solver
from safestock.serial._problem.method import SerialMethod, request_for
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import Reader, Request

# What "auto" will wait for one exact reading, rather than settle for a simulation's two digits.
_QUICK_SECONDS = 2.0


@dataclass(frozen=True)
class Exact(SerialMethod):
    """The deterministic recursion.

    It is exact to rounding for integer, Erlang and hyperexponential demand. Other laws go on a
    grid that is refined and extrapolated; ``low`` and ``high`` hold the estimated error.

    Parameters
    ----------
    rtol : float, optional
        The relative error at which a grid is fine enough. By default it aims at 1e-6, stops
        refining after about a second's work, and warns only above 1%.
    """

    name: ClassVar[str] = "exact"
    _gives = EVERYTHING
    _optimizes = True

    rtol: float | None = None

    def __post_init__(self) -> None:
        checked_rtol(self.rtol)

    def _prepare(self, network: Network, question: Question) -> Run:
        request, passes = request_for(network, question), len(network) if question.wrt else 1
        return lambda options: request.answer(self._solver(network, passes).solve(request))

    def _reader(self, request: Request) -> Reader:
        return lambda options: self._solver(request.network).solve(request)

    def _solver(self, network: Network, passes: float = 1, headroom: float = 1.0) -> Solver:
        """A solver for work that is `passes` times that of one reading."""
        return Solver(network, self.rtol, headroom=headroom)


class QuickExact(Exact):
    """Gives way to the next method where it would be slow or rough."""

    def _solver(self, network: Network, passes: float = 1, headroom: float = 1.0) -> Solver:
        return Solver(network, seconds=passes * _QUICK_SECONDS, headroom=headroom)
