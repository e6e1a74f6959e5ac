"""The table that the compiled solvers read, seen through a stage with no capacity."""

import numpy as np
import pytest
from scipy import stats

from safestock import Discrete, Gamma, NegativeBinomial, Poisson, SerialSystem, Uniform


@pytest.mark.parametrize(
    "law",
    [
        Poisson(0.01),
        Poisson(3000),
        NegativeBinomial(0.3, 0.02),
        NegativeBinomial(400, 0.5),
        Discrete([0, 2, 7], [0.5, 0.3, 0.2]),
        Gamma(0.1, 3000),
        Gamma(2.5, 1e-3),
        Gamma(1e4 + 0.5, 1),
        Uniform(3, 5),
        stats.lognorm(0.8),
        stats.weibull_min(0.7, loc=2),
        NegativeBinomial(0.11, 1e-4),
        NegativeBinomial(4e4, 0.01),
        Poisson(4e6),
    ],
    ids=lambda law: getattr(getattr(law, "dist", None), "name", repr(law)),
)
def test_the_table_has_the_laws_tail_and_loss(law):
    line = SerialSystem(law)
    law = line.demand
    levels = [0, *law.quantile([0.2, 0.5, 0.9, 1 - 1e-4, 1 - 1e-9])]
    # A wide count law is smoothed, to a part in a million.
    rtol = 1e-6 if law.is_discrete and law.variance > 1e6 else 1e-8
    stocked = line.curve("in_stock_probability", levels=levels).value
    np.testing.assert_allclose(1 - stocked, law.sf(levels), rtol=rtol, atol=2e-16)
    unfilled = line.curve("unfilled_fraction", levels=levels).value
    np.testing.assert_allclose(unfilled * law.mean, law.loss(levels), rtol=rtol, atol=1e-22)
