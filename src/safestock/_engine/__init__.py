"""What every model shares: estimates, argument checks, and running kernels over blocks."""

from safestock._engine import checks
from safestock._engine.budget import TooMuchWorkError, beyond_exact
from safestock._engine.cached import cached_property
from safestock._engine.errors import AccuracyWarning, UnstableSystemError, warn
from safestock._engine.estimate import (
    NORMAL_QUANTILE,
    Estimate,
    affine_estimate,
    exact_estimate,
    half_width,
    sampled_estimate,
    stack_estimates,
    t_quantile,
)
from safestock._engine.moments import Moments, MomentsAndSums
from safestock._engine.options import COST_RTOL, DEFAULT_RTOL, Options, Rng
from safestock._engine.progress import Progress, ProgressReport, part_of_a_larger_call
from safestock._engine.results import Optimum, Result
from safestock._engine.runs import Job, block_size_for, relative_error, settling_error, simulate
from safestock._engine.workers import Workers, ordered_map
from safestock._kernels.arrays import FloatArray, Seed
from safestock._kernels.interrupts import check_interrupt

__all__ = [
    "COST_RTOL",
    "DEFAULT_RTOL",
    "NORMAL_QUANTILE",
    "AccuracyWarning",
    "Estimate",
    "FloatArray",
    "Job",
    "Moments",
    "MomentsAndSums",
    "Optimum",
    "Options",
    "Progress",
    "ProgressReport",
    "Result",
    "Rng",
    "Seed",
    "TooMuchWorkError",
    "UnstableSystemError",
    "Workers",
    "affine_estimate",
    "beyond_exact",
    "block_size_for",
    "cached_property",
    "check_interrupt",
    "checks",
    "exact_estimate",
    "half_width",
    "ordered_map",
    "part_of_a_larger_call",
    "relative_error",
    "sampled_estimate",
    "settling_error",
    "simulate",
    "stack_estimates",
    "t_quantile",
    "warn",
]
