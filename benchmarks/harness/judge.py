"""Judging default calls by a plain simulation, which gives each measure's mean in each batch."""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

BATCHES = 40
# A plain run of some multiple of its usual length. Its first batch is a warm-up.
Plain = Callable[[int], Mapping[str, np.ndarray]]

# By luck a number is this many standard errors out once in 100,000 times, and then again in a run
# that is _LONGER times as long hardly ever.
_ERRORS, _LONGER = 5, 6
# Beyond these a plain run has seen too few events, or its batches are too short, to be a judge.
_MAX_RELATIVE_ERROR, _MAX_CORRELATION = 0.1, 0.4


@dataclass
class Judge:
    seconds: list[float] = field(default_factory=list)  # of CPU, for each call
    faults: list[str] = field(default_factory=list)
    warned: int = 0
    compared: int = 0  # numbers
    said: str = ""  # the last call's warnings

    def call(
        self, verb: Callable, *arguments: object, is_hopeless: Callable = bool, **options: object
    ) -> Any:
        """The result of a default call, or None for a refusal: a fault, unless it `is_hopeless`."""
        start = time.process_time()
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            try:
                return verb(*arguments, rng=len(self.seconds), **options)
            except ValueError as error:
                refusal = f"{verb.__name__} refused: {error}"
            finally:
                self.seconds.append(time.process_time() - start)
                self.warned += bool(said)
                self.said = " ".join(str(each.message) for each in said)
        self.faults += [] if is_hopeless() else [refusal]
        return None

    def try_verbs(
        self,
        system: Any,
        target: tuple[str, float],
        plain: Callable,
        *,
        is_hopeless: Callable = bool,
        excuse: str | None = None,
    ) -> None:
        """`plain` gives the plain run of a system. A call that warns of `excuse` is not judged."""

        def answer(verb: Callable, **options: object) -> Any:
            found = self.call(verb, **options)
            return None if excuse and excuse in self.said else found

        if found := answer(system.evaluate):
            self.agrees("evaluate", found, plain(system))
        if sized := answer(system.size, is_hopeless=is_hopeless, **dict([target])):
            self.meets("size", target, plain(sized))
        if best := answer(system.optimize, **dict([target])):
            self.agrees("optimize", best.performance, plain(best.system))
            self.meets("optimize", target, plain(best.system))

    def agrees(self, verb: str, found: Any, plain: Plain) -> None:
        """Each measure of the plain run is an attribute of `found`."""

        def limits(measure: str) -> tuple[Any, Any] | None:
            estimate = getattr(found, measure)
            spare = 2 * estimate.stderr  # which makes four standard errors
            return estimate.low - spare, estimate.high + spare

        self._check(verb, limits, plain)

    def meets(self, verb: str, target: tuple[str, float], plain: Plain) -> None:
        self._check(verb, {target[0]: (target[1], 1.0)}.get, plain)

    def _check(self, verb: str, limits: Callable[[str], Any], plain: Plain) -> None:
        if list(self._misses(limits, plain(1))):
            self.faults += [f"{verb}: {miss}" for miss in self._misses(limits, plain(_LONGER))]

    def _misses(self, limits: Callable[[str], Any], run: Mapping[str, np.ndarray]) -> Iterator[str]:
        for measure, batches in run.items():
            if (allowed := limits(measure)) is None:
                continue
            batches, (low, high) = batches[1:], allowed
            mean, spread = batches.mean(axis=0), batches.std(axis=0, ddof=1)
            error, centred = spread / np.sqrt(len(batches)), batches - mean
            is_share = measure in ("fill_rate", "in_stock_probability")
            size = np.minimum(mean, 1 - mean) if is_share else np.abs(mean)
            is_sound = (error > 1e-9 * size) & (error < _MAX_RELATIVE_ERROR * size)
            is_sound &= (centred[1:] * centred[:-1]).mean(axis=0) < _MAX_CORRELATION * spread**2
            self.compared += int(np.sum(is_sound))
            if np.any(is_sound & (np.maximum(low - mean, mean - high) > _ERRORS * error)):
                yield f"{measure} in [{low}, {high}], but a plain run gives {mean} ± {error}"
