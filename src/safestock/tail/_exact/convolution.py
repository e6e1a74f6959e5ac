"""The tail of a sum without a closed form, by convolution with a controlled relative error.

One term beyond a certain size carries the sum past the level by itself, and that chance is known.
The rest is split by the size of the largest term into bands, each with its own tilt and grid. One
band is enough unless the tail is heavy and the level far out.
"""

import math
from collections.abc import Iterable

import numpy as np

from safestock._engine import FloatArray, check_interrupt
from safestock.tail._exact.band import MAX_CELLS, Band
from safestock.tail._exact.term import Term, term_of
from safestock.tail._problem.logarithms import log_complement, safe_log
from safestock.tail._problem.sum import Sum
from safestock.tail._problem.trial import Span

# Halving then narrows a band 65,000-fold; what is still noisy by then stays so.
_MAX_BANDS = 17
# A chance this far below its Chernoff bound is more than a normal sum explains: split the band.
_LOOSE_BOUND = 1e-3
# Cells in all the grids for one level: about two seconds.
_MAX_WORK = 3 * MAX_CELLS
# With more tilted terms than this in a table's last cell, the tilted law may still be rising there.
_NEAR_THE_END = 1e-6
# The other terms may fall short with one of these chances. A heavy lower tail needs the first,
# which do as well if a term of the size that they call for is much rarer than the event.
_SHORTFALL_CHANCES = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)


def convolved_log_tails(total: Sum, levels: Iterable[float], rtol: float) -> dict[float, Span]:
    """log P(S > level) for snapped levels, with the ends of its numerical error."""
    found, open_levels = {}, []
    for level in set(levels):
        if (certain := total.certain_log_tail(level)) is None:
            open_levels.append(level)
        else:
            found[level] = Span(certain, certain, certain)
    # The rarer side is the one to compute, and below the mean that is nearly always the lower.
    lower = _side(total, [level for level in open_levels if level < total.mean], -1, rtol)
    for level, span in lower.items():
        if span.value < math.log(0.9):
            found[level] = Span(*map(log_complement, (span.value, span.high, span.low)))
    return found | _side(total, [level for level in open_levels if level not in found], 1, rtol)


def _side(total: Sum, levels: list[float], sign: int, rtol: float) -> dict[float, Span]:
    """The furthest level's grids also serve those of the others for which they are good enough."""
    if not levels:
        return {}
    term, found = term_of(total.law, sign), {}
    rtol = max(rtol, 2 * term.rtol)
    levels = sorted(levels, reverse=sign > 0)
    while levels:
        points = np.array([term.level(level, total.terms) for level in levels])
        spans = _log_tails(term, total.terms, points, rtol / 2)
        for level, span in zip(levels, spans, strict=True):
            if level == levels[0] or span.high - span.value <= rtol:
                found[level] = span
        levels = [level for level in levels if level not in found]
    return found


def _log_tails(term: Term, terms: int, levels: FloatArray, rtol: float) -> list[Span]:
    """Refined until the first level, which is the highest, has a relative error of `rtol`."""
    if terms == 1:
        chances = [term.beyond(max(level, term.low)) for level in levels.tolist()]
        return [_span(safe_log(chance), safe_log(term.missing), term.rtol) for chance in chances]
    size, jump, doubt = _decisive_size(term, terms, float(levels[0]), rtol)
    bands = [Band(term, terms, levels, -math.inf, size)] if terms * size > levels[0] else []
    work = 0
    # Under a heavy tail nothing is known of chances below that of a term beyond the table.
    log_good_enough = -math.inf if term.is_light else safe_log(0.1 * terms * term.missing)
    while True:
        check_interrupt()
        log_bounds = np.array(
            [np.full(len(levels), safe_log(jump)), *(b.log_bounds for b in bands)]
        )
        log_unit = np.maximum(log_bounds.max(axis=0), -1e300)
        weights = np.exp(log_bounds - log_unit)
        value = weights[0] + _weigh(weights[1:], [band.chances for band in bands]).sum(axis=0)
        grid = _weigh(weights[1:], [band.grid_errors for band in bands])[:, 0]
        noise = _weigh(weights[1:], [band.noise for band in bands])[:, 0]
        log_error = safe_log(grid.sum() + noise.sum()) + log_unit[0]
        if log_error <= max(safe_log(rtol * value[0]) + log_unit[0], log_good_enough):
            break
        if work > _MAX_WORK:
            break
        worst = int(np.argmax(grid + noise))
        band = bands[worst]
        # Rounding shows as a change between grids too, and grows with the number of terms alone.
        if grid[worst] > 4 * noise[worst] and band.can_refine:
            band.refine()
            work += band.cells
        elif value[0] < _LOOSE_BOUND * weights[1 + worst, 0] and len(bands) < _MAX_BANDS:
            middle = (max(band.low, band.centre) + band.high) / 2
            halves = (band.low, middle), (middle, band.high)
            bands[worst : worst + 1] = [Band(term, terms, levels, *ends) for ends in halves]
            work += 2 * (bands[worst].cells + bands[worst + 1].cells)
        else:
            break

    error = doubt * weights[0] + _weigh(weights[1:], [b.grid_errors + b.noise for b in bands]).sum(
        axis=0
    )
    with np.errstate(divide="ignore"):
        log_values, log_errors = np.log([np.maximum(value, 0), error]) + log_unit
        log_missing = np.full(len(levels), safe_log(terms * term.missing))
        # Under a light tail the terms beyond the table matter only if the tilt comes near them.
        if term.is_light and bands and bands[-1].cells and bands[-1].at_end < _NEAR_THE_END:
            at_end = np.log(term.overhang * bands[-1].at_end) + bands[-1].log_bounds
            log_missing = np.minimum(log_missing, at_end) if size == term.high else log_missing
    if not bands:
        log_errors[1:] = 0.0  # the highest level is out of reach, which tells of no other
    log_errors = np.logaddexp(log_errors, log_missing)
    return [_span(*logs, term.rtol) for logs in zip(log_values, log_errors, strict=True)]


def _weigh(weights: FloatArray, rows: list[FloatArray]) -> FloatArray:
    """Entries in the common unit. No chance exceeds its bound, so an infinite error counts as 1."""
    table = np.reshape(rows, weights.shape)
    return np.asarray(weights * np.where(np.isinf(table), 1, table))


def _span(log_value: float, log_error: float, rtol: float) -> Span:
    log_value = min(float(log_value), 0.0)
    log_error = float(np.logaddexp(log_error, log_value + math.log(rtol)))
    low = log_value + log_complement(log_error - log_value) if log_error < log_value else -math.inf
    return Span(log_value, low, min(float(np.logaddexp(log_value, log_error)), 0.0))


def _decisive_size(term: Term, terms: int, level: float, rtol: float) -> tuple[float, float, float]:
    """A size beyond which one term takes the sum past the level, the chance of such a term, and
    the chance that the others then fall short after all, by Bernstein's inequality."""
    points, masses = term.masses(np.array([term.low, term.high]))
    below, above = np.cumsum(masses), np.cumsum(masses[::-1])[::-1]
    # Capping the others only lowers their sum, and gives them a variance.
    cap = points[np.count_nonzero(terms * above > 0.01) - 1]
    others, least = terms - 1, 0.0
    for chance in _SHORTFALL_CHANCES:
        rare = int(np.searchsorted(below, chance / others)) - term.points_per_cell
        floor = min(float(points[rare]) if rare > 0 else term.low, cap)
        clipped, depth = np.clip(points, floor, cap), -math.log(chance)
        mean = float(masses @ clipped)
        spread = math.sqrt(2 * depth * others * float(masses @ (clipped - mean) ** 2))
        size = level - max(others * floor, others * mean - spread - depth * (mean - floor))
        # The margin keeps the jump in the density at this size away from where the tail is read.
        size = min(max(size + abs(size - level / terms) / 16, term.low), term.high)
        one = term.beyond(size)
        jump = -math.expm1(terms * math.log1p(-one)) if one < 1 else 1.0
        least = max(least, jump / 2)
        if 2 * chance * jump <= 0.1 * rtol * least:
            break
    return size, jump, 2 * chance
