"""The level and spread of demand, by an average of exponential smoothers, one to a lane.

Amounts are in units of the item's mean sale, so that the user's unit does not matter.
"""

from libc.math cimport exp, isnan, log, sqrt

from safestock._kernels.lanes cimport (
    WIDTH, load, positive_part, splat, store, vec, vexp, vlog, vmax,
)


cdef enum:
    SMOOTHERS = 8  # fills the widest vector

# Memories from some 300 periods down to under two.
cdef double[SMOOTHERS] SMOOTHING = [0.003, 0.015, 0.04, 0.08, 0.15, 0.25, 0.4, 0.6]
cdef double FORGETTING = 0.01  # of errors, per sale; more follows a change sooner, but with noise
cdef double WARM_UP = 3  # periods behind a forecast whose error counts half; first ones are poor
cdef double PRIOR_SALE = 0.75  # so that a quiet spell does not take the level to zero
# Errors over whole intervals show drift and autocorrelation, but are few. With this many of them
# they count as much as the one-period errors do.
cdef double PRIOR_WINDOWS = 20
cdef double PRIOR_MEMORY = 10  # sales; a longer one suits steady demand, a shorter one shifts
cdef double LEAST_SELLING = 0.03  # stops that prior at the longest memory
cdef double PRIOR_FREEDOM = 4  # bounds the widening of a short history; less holds more stock
cdef double NEGLIGIBLE = 1e-9  # keeps a level of 0 or a perfect fit out of a logarithm
cdef double LEAST_FORECAST = 0.8  # of the sales; chance and growth seldom leave forecasts lower
cdef double MOST_LAG = 0.25  # a forecast that was further out met a jump or a spike, not growth


cdef struct Series:
    # The recorded periods only.
    double *sold
    double *exposure
    double *forecast  # of the level, from the periods before
    Py_ssize_t count
    double selling  # the share of periods with a sale
    double idle  # the share without one, each period counting by its exposure
    double usual  # the level over all periods


cdef struct Level:
    double mean
    double disagreement  # the variance among the smoothers
    double error  # the level's own variance, over that of one period


cdef double total(const double *x) noexcept nogil:
    """In one order for every instruction set."""
    return ((x[0] + x[1]) + (x[2] + x[3])) + ((x[4] + x[5]) + (x[6] + x[7]))


cdef Level follow_level(Series *series) noexcept nogil:
    """Forecast each period from those before it, trusting each smoother as it has done so far."""
    cdef double[SMOOTHERS] sold, span, level, deviance, belief, share, part
    cdef double kept = exp(-FORGETTING * series.selling)
    cdef double prior = PRIOR_SALE * sqrt(series.idle)  # none for an item that always sells
    cdef double memory = PRIOR_MEMORY / max(series.selling, LEAST_SELLING)
    cdef double y, exposure, weight, power, best, weights = 0, squares = 0, mean = 0
    cdef vec expected, miss, amount, room, fading, lacking
    cdef Py_ssize_t t, j, v
    for j in range(SMOOTHERS):
        sold[j], span[j], level[j], deviance[j], share[j] = 0, 0, 1, 0, 1
        belief[j] = -log(SMOOTHING[j] * memory) ** 2 / 2
    for t in range(series.count):
        y, exposure, series.forecast[t] = series.sold[t], series.exposure[t], mean
        weight = t / (t + WARM_UP)
        weights, squares = kept * weights + weight, kept * kept * squares + weight * weight
        # Half the usual log-likelihood, as the future may drift more than the past did.
        power = weights * weights / (squares + NEGLIGIBLE) / 4
        for v in range(SMOOTHERS // WIDTH):
            j = v * WIDTH
            expected = vmax(load(level + j) * exposure, splat(NEGLIGIBLE))
            miss = expected - y
            if y > NEGLIGIBLE:
                miss += y * vlog(splat(y) / expected)
            miss = kept * load(deviance + j) + weight * miss
            store(deviance + j, miss)
            store(share + j, load(belief + j) - power * vlog(vmax(miss, splat(NEGLIGIBLE))))
            fading = 1 - load(SMOOTHING + j)
            amount, room = fading * load(sold + j) + y, fading * load(span + j) + exposure
            store(sold + j, amount)
            store(span + j, room)
            # What an off-season leaves short of one period's evidence, the long-run level makes up.
            lacking = positive_part(1 - room)
            amount += lacking * series.usual + (1 - lacking) * prior / (1 + amount)
            store(level + j, amount / (room + lacking))
        best = share[0]
        for j in range(1, SMOOTHERS):
            best = max(best, share[j])
        for v in range(SMOOTHERS // WIDTH):
            j = v * WIDTH
            store(share + j, vexp(load(share + j) - best))
            store(part + j, load(share + j) * load(level + j))
        mean = total(part) / total(share)
    cdef Level found = Level(mean, 0, 0)
    for j in range(SMOOTHERS):
        weight = share[j] / total(share)
        found.disagreement += weight * (level[j] - mean) ** 2
        found.error += weight / ((2 - SMOOTHING[j]) * max(span[j], 1))
    return found


cdef struct Spread:
    double ratio  # of squared errors to forecasts
    double errors  # their effective number
    double sales  # among them
    double lag  # the share by which the forecasts were too low, as far as that is not chance


cdef Spread measure_errors(Series *series, Py_ssize_t window) noexcept nogil:
    """Over each `window` of periods; the last ones are cut short, and count less."""
    cdef double kept = exp(-FORGETTING * series.selling), recency = 1
    cdef double actual = 0, exposure = 0, expected, weight, noise, doubt, miss
    cdef double squared = 0, forecast = 0, weights = 0, squares = 0, sales = 0, missed = 0, lag = 0
    cdef double behind = 0, behind_squared = 0
    cdef Py_ssize_t t
    for t in range(series.count - 1, 0, -1):
        actual += series.sold[t]
        exposure += series.exposure[t]
        if t + window < series.count:
            actual -= series.sold[t + window]
            exposure -= series.exposure[t + window]
        expected = series.forecast[t] * exposure
        weight = recency * t / (t + WARM_UP) * min(series.count - t, window) / window
        squared += weight * (actual - expected) ** 2
        missed += weight * (actual - expected)
        miss = min(max(actual - expected, -MOST_LAG * expected), MOST_LAG * expected)
        behind, behind_squared = behind + weight * miss, behind_squared + weight * miss * miss
        forecast += weight * expected
        weights, squares = weights + weight, squares + weight * weight
        sales += weight * (series.sold[t] > 0)
        recency *= kept
    if weights == 0:
        return Spread(0, 0, 0, 0)
    forecast += NEGLIGIBLE
    if behind > 0:
        # The variance of `behind`, as windows overlap; and a few of them cannot show even that.
        noise = window * (behind_squared / weights - (behind / weights) ** 2) * squares
        doubt = noise / (behind * behind) + window * squares / (weights * weights)
        lag = behind / forecast * max(1 - doubt, 0)
    # Forecasts far below the sales, as after a launch, would make any error look vast.
    forecast = max(forecast + NEGLIGIBLE, LEAST_FORECAST * (forecast + missed))
    return Spread(squared / forecast, weights * weights / squares, sales, lag)


cdef void fit_item(Series *series, Py_ssize_t window, double ahead, double *out) noexcept nogil:
    cdef Level level = follow_level(series)
    cdef Spread single = measure_errors(series, 1), whole = measure_errors(series, window)
    cdef double trust = whole.errors / (whole.errors + PRIOR_WINDOWS * window)
    # Independent periods would add their errors, plus the error of the level that they share.
    cdef double independent = single.ratio * (1 + max(ahead - 1, 0) * level.error)
    cdef double doubt = level.disagreement / (level.mean + NEGLIGIBLE)
    out[0] = level.mean
    out[1] = trust * whole.ratio + (1 - trust) * independent + ahead * doubt
    out[2] = single.ratio + doubt
    out[3] = PRIOR_FREEDOM + min(single.errors / 2, single.sales)
    out[4] = whole.lag


def smooth(
    const double[:, ::1] amounts,
    const double[:, ::1] exposure,
    Py_ssize_t window,
    double[:, ::1] out,
):
    """Write each item's level; its variance over its mean in the coming `window` of periods, and
    in one; the degrees of freedom of those; the share by which its forecasts have lagged behind;
    and the share of its exposure that had no sale. An item without a sale is passed over.

    A period's mean is the level times its `exposure`, which goes on for a window past the end of
    `amounts`. NaN is missing.
    """
    import numpy as np

    cdef Py_ssize_t item, t, periods = amounts.shape[1]
    cdef double[:, ::1] work = np.empty((3, periods))
    cdef Series series = Series(&work[0, 0], &work[1, 0], &work[2, 0], 0, 0, 0, 0)
    cdef double sales, ahead, exposed, idle
    with nogil:
        for item in range(amounts.shape[0]):
            series.count, sales, ahead, exposed, idle = 0, 0, 0, 0, 0
            for t in range(periods):
                if not isnan(amounts[item, t]):
                    series.sold[series.count] = amounts[item, t]
                    series.exposure[series.count] = exposure[item, t]
                    series.count += 1
                    exposed += exposure[item, t]
                    idle += exposure[item, t] * (amounts[item, t] == 0)
                    sales += amounts[item, t] > 0
            for t in range(periods, periods + window):
                ahead += exposure[item, t]
            if sales:
                series.selling, series.usual = sales / series.count, sales / exposed
                series.idle = out[item, 5] = idle / exposed
                fit_item(&series, window, ahead, &out[item, 0])
