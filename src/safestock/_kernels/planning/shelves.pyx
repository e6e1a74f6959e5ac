"""Each item's shelf under lost sales, beside one where the same demands would wait.

Items share one shuffled set of evenly spaced chances, so the demands that an item meets have its
law almost exactly, and do not depend on the other items.
"""

from libc.math cimport exp, floor, log, log1p
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

import numpy as np

from safestock._kernels.lanes cimport (
    LANES, VECTORS, WIDTH, add_where, aligned_vectors, greater, keep, lane, less, poll,
    positive_part, splat, vec, vfloor, vmax, vmin,
)


cdef enum:
    MEAN, DISPERSION, LOT, KNOTS  # a law; if not in lots, its quantiles follow

cdef enum:
    POINT, LEVEL, PACK, LEAST, MOST, LIFE, REVIEW, TIMES, LEADS  # a rule; its lead times follow

cdef enum:
    LOST, SHORT, UNFILLED, OWING, WASTED, SUMS  # the third and fourth are of the shelf that waits


cdef void fill_counts(
    const double *law, const int32_t *places, int64_t count, double *demand
) noexcept nogil:
    """A negative binomial law, by its recursion in logarithms, which do not underflow."""
    cdef double size = law[MEAN] / (law[DISPERSION] - law[LOT]), stop = law[LOT] / law[DISPERSION]
    cdef double log_mass = size * log(stop), goes_on = log1p(-stop), below = 0, lots = 0, mass
    cdef int64_t done = 0, upto
    memset(demand, 0, count * sizeof(double))
    while done < count:
        mass = exp(log_mass)
        below += mass
        upto = min(<int64_t>(below * count + 0.5), count)
        if mass < 1e-18 and lots * law[LOT] > law[MEAN]:  # rounding kept the sum from 1
            upto = count
        done = done if lots else upto
        while done < upto:
            demand[places[done]] = lots * law[LOT]
            done += 1
        log_mass += log((size + lots) / (lots + 1)) + goes_on
        lots += 1


cdef void fill_amounts(
    const double *law, const int32_t *places, const double *knots, int64_t count, double *demand
) noexcept nogil:
    """Straight lines between the quantiles, scaled to the law's mean."""
    cdef const double *quantile
    cdef double total = 0
    cdef int64_t i
    for i in range(count):
        quantile = &law[KNOTS] + <int>knots[i]
        demand[places[i]] = quantile[0] + (knots[i] - <int>knots[i]) * (quantile[1] - quantile[0])
        total += demand[places[i]]
    total = law[MEAN] * count / total if total else 0
    for i in range(count):
        demand[i] *= total


cdef void follow(
    const double *rule, double mean, const vec *demands, const double *chances, int64_t periods,
    vec *ring, int64_t slots, double *out,
) noexcept nogil:
    """`ring` holds, by period, what arrives at each of the two shelves."""
    cdef int64_t life = <int64_t>rule[LIFE], review = <int64_t>rule[REVIEW]
    cdef int64_t t, row, lead = 0, longest = 0, wait = 0, cycles = 0, unseen = periods // 8
    cdef double point = rule[POINT], level = rule[LEVEL], pack = rule[PACK]
    cdef double dust = 1e-12 * (level + mean), first, share
    cdef vec least = splat(rule[LEAST]), most = splat(rule[MOST]), one = splat(1.0)
    cdef vec order, demand, sold, wasted, unfilled
    cdef vec stock[VECTORS]
    cdef vec position[VECTORS]
    cdef vec young[VECTORS]  # the arrivals that will not expire today
    cdef vec net[VECTORS]
    cdef vec owed[VECTORS]  # demand since the last review
    cdef vec worst[2][VECTORS]  # shortage in this cycle
    cdef vec sums[SUMS][VECTORS]
    cdef vec *now
    cdef vec *past
    cdef vec *due
    cdef int i, v
    memset(ring, 0, 2 * slots * VECTORS * sizeof(vec))
    memset(sums, 0, sizeof(sums))
    for i in range(<int>rule[TIMES]):
        longest = max(longest, <int64_t>rule[<int>LEADS + i])
    # Even orders are under way, and the rest is in stock, at an age that differs by lane.
    first = min(mean, level / (longest + review), rule[MOST] / review)
    share = rule[PACK] or (1.0 if level == floor(level) else 0.0)
    first = share * floor(first / share) if share else first
    share = min(level - first * longest, rule[MOST])
    # Packs that expire unsold keep the spacing of their first orders for good. From an empty shelf
    # they come in a row and expire in a row, which is the worst case and the usual one.
    if life and rule[LEAST]:
        first = share = 0
    for i in range(LANES if life > 1 else 0):
        (<double *>(ring + 2 * (slots - 1 - i * (life - 1) // LANES) * VECTORS))[i] = share
    for v in range(VECTORS):
        for t in range(longest):
            ring[2 * t * VECTORS + v] = splat(first)
        stock[v] = young[v] = splat(share)
        position[v], net[v] = splat(share + first * longest), splat(point)
        owed[v] = worst[0][v] = worst[1][v] = splat(0.0)

    for t in range(unseen + periods):
        row = t - unseen if t >= unseen else t - unseen + periods
        if not row:
            memset(sums, 0, sizeof(sums))
            cycles = 0
        if not wait:
            wait, lead = review, <int64_t>rule[<int>LEADS + <int>(chances[row] * rule[TIMES])]
            due = ring + 2 * ((t + lead) & (slots - 1)) * VECTORS
            for v in range(VECTORS):
                order = level - position[v]
                if pack:
                    order = -pack * vfloor((dust - order) * (1 / pack))
                order = keep(less(position[v], splat(point - dust)), vmin(vmax(order, least), most))
                position[v] += order
                due[v] += order
                due[VECTORS + v] += owed[v]
                owed[v] = splat(0.0)
        wait -= 1
        now = ring + 2 * (t & (slots - 1)) * VECTORS
        past = ring + 2 * ((t - max(life - 1, 0)) & (slots - 1)) * VECTORS
        for v in range(VECTORS):
            demand = demands[row * VECTORS + v]
            sold = vmin(stock[v] + now[v], demand)
            stock[v] += now[v] - sold
            position[v] -= sold
            if life:
                young[v] += now[v] - past[v]
                wasted = positive_part(stock[v] - young[v])
                stock[v] -= wasted
                position[v] -= wasted
                sums[WASTED][v] += wasted
            net[v] += now[VECTORS + v] - demand
            owed[v] += demand
            unfilled = vmin(positive_part(-net[v]), demand)
            sums[LOST][v] += demand - sold
            sums[UNFILLED][v] += unfilled
            worst[0][v], worst[1][v] = vmax(worst[0][v], demand - sold), -net[v]
            past[v] = now[VECTORS + v] = splat(0.0)
        if review == 1 or (t + 1 - longest) % review == 0:
            cycles += 1
            for v in range(VECTORS):
                for i in range(2):
                    sums[2 * i + 1][v] = add_where(
                        greater(worst[i][v], splat(100 * dust)), sums[2 * i + 1][v], one
                    )
                worst[0][v] = splat(0.0)

    for i in range(SUMS):
        out[i] = 0
        for v in range(LANES):
            out[i] += lane(sums[i][v // WIDTH], v % WIDTH)
        out[i] /= LANES * (cycles if i == SHORT or i == OWING else periods * mean)


def run(
    const double[:, ::1] laws, const double[:, ::1] rules, const int32_t[::1] places,
    const double[::1] knots, const double[::1] chances, int64_t slots,
):
    """For each item, the sums as shares of demand or of review cycles.

    `places` shuffles the sorted demands, `knots` places those among the quantiles, and `chances`
    pick each period's lead time. `slots` is a power of two above any lead time plus shelf life.
    """
    cdef int64_t item, work = 0, count = places.shape[0]
    cdef double[::1] room = np.empty(count + 2 * slots * LANES + 8)
    cdef vec *demands = aligned_vectors(&room[0])
    found = np.empty((laws.shape[0], SUMS))
    cdef double[:, ::1] out = found
    with nogil:
        for item in range(laws.shape[0]):
            if laws[item, LOT]:
                fill_counts(&laws[item, 0], &places[0], count, <double *>demands)
            else:
                fill_amounts(&laws[item, 0], &places[0], &knots[0], count, <double *>demands)
            follow(
                &rules[item, 0], laws[item, MEAN], demands, &chances[0], count // LANES,
                demands + count // WIDTH, slots, &out[item, 0],
            )
            poll(&work, count)
    return found
