"""The call that these benchmarks make: the serial paper's line, by its tilted estimator."""

from functools import partial

from safestock import Exponential, SerialSystem

LINE = SerialSystem(Exponential(0.8), capacity=[2, 1], base_stock=[7, 10])
MEASURE = "stockout_probability"

estimate = partial(LINE.estimate, MEASURE, method="tilted")
