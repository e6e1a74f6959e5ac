import numpy as np
import pytest

from safestock._common import descent
from safestock._common.descent import Descent, Probe


@pytest.mark.parametrize("constraints", [0, 1, 8])
@pytest.mark.parametrize("stiffness", [1, 1000])
def test_a_plan_meets_the_conditions_for_a_minimum(constraints, stiffness):
    rng, size = np.random.default_rng(constraints), 6
    values, slopes = rng.normal(size=1 + constraints), rng.normal(size=(1 + constraints, size))
    slopes[1:] *= stiffness
    here = Probe(np.zeros(size), values, 0 * values, slopes, 0 * slopes)
    low, high = np.array([0, 0, -9, -9, -9, -0.1]), np.array([0, 9, 9, 9, 0.2, 9])
    search = Descent(lambda x, effort: here, here.x, (low, high), rng)
    root = rng.normal(size=(size, 3))
    search.curvature += root @ root.T

    step, weights = search.plan(here)
    pressures = descent._PENALTY * (values + slopes @ step)[1:]
    np.testing.assert_allclose(weights, np.append(1, np.maximum(pressures, 0)), atol=1e-7)
    # The model is convex, so its minimum is where a step down its slope is held by the bounds.
    slope = weights @ slopes + search.curvature @ step
    held = np.clip(step - slope, np.maximum(low, -search.radius), np.minimum(high, search.radius))
    np.testing.assert_allclose(held, step, atol=1e-6)
