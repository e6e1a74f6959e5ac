"""From a question to a trial, and from what a method finds in it to estimates."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

from safestock._common import Answer, Method, Question, Run
from safestock._engine import (
    NORMAL_QUANTILE,
    Estimate,
    Options,
    ProgressReport,
    stack_estimates,
    warn,
)
from safestock.tail._problem.problem import Problem
from safestock.tail._problem.trial import Finding, Span, Trial


class TailMethod(Method[Problem]):
    def _prepare(self, problem: Problem, question: Question) -> Run:
        root_only = question.measures == ("root",)

        def run(options: Options) -> Answer:
            with ProgressReport(options.progress) as report:
                trial = problem.start(options, report, root_only)
                finding = self._find(trial)
            problem.check_slopes(trial.simulator)
            for root in finding.roots:
                for doubt in root.doubts:
                    warn(doubt)
            if options.rtol is not None and not root_only:
                problem.check_reach(finding, options.rtol)
            return Answer(_fields(problem, trial, finding, finding.method or self.name), {})

        return run

    @abstractmethod
    def _find(self, trial: Trial) -> Finding: ...


def _fields(problem: Problem, trial: Trial, finding: Finding, method: str) -> dict[str, Any]:
    """Those of `Performance`, with a standard error wherever something was random."""
    simulator = trial.simulator
    calls, noisy = (simulator.calls, simulator.noisy) if simulator else (0, False)

    def estimate(spans: Sequence[Span], random: bool) -> Estimate[Any]:
        n = (calls or finding.samples or problem.observations) if random else 0
        parts = [
            Estimate(value, _stderr(low, high) if random else 0.0, low, high, n, method)
            for value, low, high in spans
        ]
        return stack_estimates(parts) if isinstance(problem.threshold, tuple) else parts[0]

    random = noisy or finding.samples > 0 or problem.observations > 0
    return {
        "probability": estimate([Span(*map(math.exp, span)) for span in finding.log_tails], random),
        "log_probability": estimate(finding.log_tails, random),
        "root": estimate([Span(root.value, root.low, root.high) for root in finding.roots], noisy),
        "calls": calls,
        "samples": finding.samples,
    }


def _stderr(low: float, high: float) -> float:
    return 0.0 if low == high else (high - low) / (2 * NORMAL_QUANTILE)
