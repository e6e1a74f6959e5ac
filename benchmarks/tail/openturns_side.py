"""The OpenTURNS side of `tail peers`, which runs it in an environment of its own."""

import contextlib
import json

import numpy as np
import openturns as ot


def sum_law(family, parameters, terms):
    if family == "Normal":
        return ot.Normal(terms * parameters["mean"], terms**0.5 * parameters["sd"])
    if family == "Gamma":
        return ot.Gamma(terms * parameters["shape"], 1 / parameters["scale"])
    return ot.Gamma(terms, 1 / parameters["mean"])


def form(event, law, calls, noise):
    """With the solver that suits: gradients are useless under noise, and so is a fine tolerance."""
    solver = ot.Cobyla() if noise else ot.AbdoRackwitz()
    if noise:
        solver.setMaximumConstraintError(noise)
    solver.setStartingPoint(law.getMean())
    algorithm = ot.FORM(solver, event)
    algorithm.run()
    return algorithm.getResult()


def form_sampling(event, law, calls, noise):
    algorithm = ot.PostAnalyticalImportanceSampling(form(event, law, calls, noise))
    algorithm.setBlockSize(calls // 4)
    algorithm.setMaximumOuterSampling(4)
    algorithm.setMaximumCoefficientOfVariation(0)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def subset(event, law, calls, noise):
    algorithm = ot.SubsetSampling(event)
    algorithm.setBlockSize(calls // 5)
    algorithm.setMaximumOuterSampling(1)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


METHODS = {
    "FORM": lambda *arguments: form(*arguments).getEventProbability(),
    "FORM, then sampling": form_sampling,
    "subset sampling": subset,
}


def run(method, problem, seed, calls):
    family, parameters, terms, (offset, slope, wiggle, period, noise), threshold = problem
    rng, spent = np.random.default_rng(seed), 0

    def simulator(points):
        nonlocal spent
        x = np.array(points)
        spent += len(x)
        if spent > 10 * calls:
            raise RuntimeError("ten times over the budget")
        return offset + slope * x + wiggle * np.sin(x / period) + noise * rng.normal(size=x.shape)

    ot.RandomGenerator.SetSeed(seed)
    law = sum_law(family, parameters, terms)
    function = ot.PythonFunction(1, 1, func_sample=simulator)
    cost = ot.CompositeRandomVector(function, ot.RandomVector(law))
    return method(ot.ThresholdEvent(cost, ot.Greater(), threshold), law, calls, noise), spent


def report(problems, runs, calls):
    """Print, for each problem and method, the probability and calls of the runs that finished."""
    ot.Log.Show(ot.Log.NONE)
    outcomes = [{name: [] for name in METHODS} for _ in problems]
    for problem, outcome in zip(problems, outcomes, strict=True):
        for name, method in METHODS.items():
            for seed in range(runs):
                # OpenTURNS reports a search that found no feasible point as a TypeError.
                with contextlib.suppress(RuntimeError, TypeError):
                    outcome[name].append(run(method, problem, seed, calls))
    print(json.dumps([ot.__version__, outcomes]))
