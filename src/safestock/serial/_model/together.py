"""Exact values of many systems in one compiled call, which leaves the GIL to other threads."""

from collections.abc import Iterator

from safestock._common import Estimates, Question
from safestock._common.solving import check_status
from safestock._engine import Options, TooMuchWorkError
from safestock.serial._exact.method import Exact
from safestock.serial._exact.solver import Reading, solver_of
from safestock.serial._methods import METHODS
from safestock.serial._problem.network import Network


def solved_together(
    networks: list[Network], question: Question, method: object, options: Options
) -> Iterator[Estimates]:
    """The values of networks with one `solver_key`, each with its own warnings and errors. There
    are none if the method is not exact, or refuses them before it starts."""
    try:
        exact, *others = METHODS.candidates(method, networks[0], question)
        if not isinstance(exact, Exact):
            return
        solver, reading = solver_of(networks[0], exact._effort), Reading(networks[0], question)
    except TooMuchWorkError:
        return
    outcomes = reading.each(solver, networks)
    for network, (status, error, values) in zip(networks, outcomes, strict=True):
        try:
            check_status(status)
            exact._vet(error)
        except TooMuchWorkError:
            if not others:
                raise
        else:
            yield values
            continue
        (following,) = others
        yield METHODS.prepare(following, network, question)(options).values
