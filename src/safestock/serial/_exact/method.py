"""The method "exact", and the limits within which "auto" tries it."""

from dataclasses import dataclass
from typing import ClassVar

from safestock._common import Answer, Method, Question, Run
from safestock._common.method import EVERYTHING
from safestock._common.solving import checked_rtol, warn_if_rough
from safestock._engine import DEFAULT_RTOL, Options, TooMuchWorkError, checks
from safestock.serial._exact.solver import Effort, Reading, solver_of
from safestock.serial._problem.network import Network

# Asked for by name, the method may take as long as one would wait with no sign of progress, and it
# keeps to a lattice, which is exact to rounding, for seconds. A grid whose error is below 1e-4 is
# given a tenth of a second, and a rougher one a second. Values under 1e-7 need a lower floor.
_BY_NAME = Effort(
    limit=60, rtol=1e-6, lattice=5, first_grids=0.1, patience=0.1, rough_patience=1, tiny_values=1.5
)
# Under "auto" a simulation to 1% is the next best, and takes from 10 ms to a second.
_UNDER_AUTO = _BY_NAME._replace(
    limit=2, lattice=0.05, first_grids=0.03, patience=0.05, rough_patience=0.3, tiny_values=0.2
)


@dataclass(frozen=True)
class Exact(Method[Network]):
    """The deterministic recursion.

    It is exact to rounding for integer, Erlang and hyperexponential demand. Other laws go on a
    grid that is refined and extrapolated; ``low`` and ``high`` hold the estimated error.

    Parameters
    ----------
    rtol : float, optional
        The relative error at which a grid is fine enough. By default it aims at 1e-6, stops
        refining after at most a second's work, and warns only above 1%.
    """

    name: ClassVar[str] = "exact"
    _gives = EVERYTHING
    _optimizes = True

    rtol: float | None = None

    def __post_init__(self) -> None:
        checked_rtol(self.rtol)

    def _prepare(self, network: Network, question: Question) -> Run:
        if question.levels:
            checks.non_negative("every entry of levels", min(question.levels))
        solver, reading = solver_of(network, self._effort), Reading(network, question)

        def run(options: Options) -> Answer:
            answer, error = reading.answer(solver, network.nominal_levels, network.mean_capacities)
            self._vet(error)
            return answer

        return run

    @property
    def _effort(self) -> Effort:
        if self.rtol is None:
            return _BY_NAME
        patience = _BY_NAME.limit / 8
        return _BY_NAME._replace(rtol=self.rtol, patience=patience, rough_patience=patience)

    def _vet(self, error: float) -> None:
        warn_if_rough(error, self.rtol)


class QuickExact(Exact):
    """Gives way to the next method where it would be slow or rough."""

    _effort = _UNDER_AUTO

    def _vet(self, error: float) -> None:
        if error > DEFAULT_RTOL:
            raise TooMuchWorkError("simulation would be more accurate")


class LastExact(Exact):
    """For "auto" where no tilt could follow: as quick as it can be, but as slow as it must."""

    _effort = _UNDER_AUTO._replace(limit=_BY_NAME.limit)
