import math

import numpy as np
import pytest

from safestock._common.refinement import refinements
from safestock._engine import Budget, TooMuchWorkError


def trapezoids(budget):
    def read(number):
        budget.spend(0, cells := 4 * 2**number)
        heights = np.exp(np.linspace(0, 1, cells + 1))
        return 1 / cells, np.array([(heights[1:] + heights[:-1]).mean() / 2])

    return read


@pytest.mark.parametrize("in_logs", [False, True])
def test_the_change_bounds_the_error_until_the_budget_ends(in_logs):
    found = list(refinements(trapezoids(Budget(1, most_cells=64)), in_logs=in_logs))
    assert [each.finest for each in found] == [2, 3, 4]
    for each in found:
        assert abs(each.values - (math.e - 1)) < abs(each.change) < abs(each.correction)


def test_fewer_than_three_grids_are_refused():
    with pytest.raises(TooMuchWorkError, match="needs 16 cells"):
        list(refinements(trapezoids(Budget(1, most_cells=8))))
