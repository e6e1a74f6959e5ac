# A policy's Markov chain: the states that can be reached from the start, and their long-run shares.
# Quantities are whole multiples of a unit.

from libc.math cimport exp, fabs, log, log1p, rint
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from safestock._kernels.lanes cimport vec
from safestock._kernels.lost_sales.long_run cimport start
from safestock._kernels.lost_sales.paths cimport vectors
from safestock._kernels.lost_sales.rules cimport (
    BASICS, CONSTANT, HELD, LOST, ORDERS, SHORT, WASTED, Rule, Shop, open_rule, order_at,
)
from safestock._kernels.work cimport (
    FINE, SCRATCH, TOO_MANY_CELLS, UNSOLVED, Mark, Work, spend, take, zeros,
)


cdef extern from "streams.h" nogil:
    uint64_t mix(uint64_t x)

cdef struct Demand:
    const double *tables  # by day: P(D = k), P(D >= k) and E max(D - k, 0), each of `size` numbers
    int64_t size
    double unit

cdef struct Chain:
    int width  # of a state: the shelf, the orders and the day
    int64_t count, most, links, most_links
    uint64_t slots  # less one
    int32_t *states
    int32_t *index  # a hash table of states' numbers plus one
    int32_t *ends  # of each state's links
    int32_t *targets
    double *chances
    double *basics  # the means of a period that starts in each state


cdef inline int32_t *wholes(Work *work, double count) noexcept nogil:
    return <int32_t *>take(work, SCRATCH, count / 2 + 1)


cdef inline int32_t number(Chain *chain, const int32_t *state) noexcept nogil:
    """The state's number, which is new if the state is; -1 if there is no room."""
    cdef uint64_t slot = 0
    cdef const int32_t *known
    cdef int32_t differs
    cdef int i
    for i in range(chain.width):
        slot = slot * 1000003 + state[i]
    slot = mix(slot) & chain.slots
    while chain.index[slot]:
        known, differs = chain.states + <int64_t>(chain.index[slot] - 1) * chain.width, 0
        for i in range(chain.width):
            differs |= known[i] ^ state[i]
        if not differs:
            return chain.index[slot] - 1
        slot = (slot + 1) & chain.slots
    if chain.count == chain.most:
        return -1
    memcpy(chain.states + chain.count * chain.width, state, chain.width * sizeof(int32_t))
    chain.count += 1
    chain.index[slot] = chain.count
    return chain.count - 1


cdef inline int32_t sell(
    const Shop *shop, const int32_t *shelf, int32_t fresh, int32_t old, int32_t *left
) noexcept nogil:
    """Write what is carried to the next period, and return what expires."""
    cdef int32_t taken, wasted
    cdef int age
    for age in range(shop.ages - 1, -1, -1):
        taken = min(shelf[age], fresh)
        left[age], fresh = shelf[age] - taken, fresh - taken
    taken = min(left[0], old)
    wasted = left[0] = left[0] - taken
    for age in range(1, shop.life):
        old -= taken
        taken = min(left[age], old)
        left[age - 1] = left[age] - taken
    if not shop.life:
        return 0
    left[shop.life - 1] = 0
    return wasted


cdef inline bint link(
    Chain *chain, const Shop *shop, const Demand *demand, int day, const int32_t *shelf,
    int32_t *following, double *basics,
) noexcept nogil:
    """Follow each demand from a shelf that has had its delivery. False if room runs out."""
    cdef const double *pmf = demand.tables + 3 * day * demand.size
    cdef int64_t stock = 0, last, sold, fresh, low, high, wasted
    cdef double chance, share, q = shop.freshest, binomial = 0
    cdef bint mixed
    cdef int32_t target
    cdef int age
    for age in range(shop.ages):
        stock += shelf[age]
    last = min(stock, demand.size - 2)
    if last < stock and pmf[demand.size + last] > 1e-17:  # the tables end too soon
        return False
    basics[SHORT] = pmf[demand.size + last + 1] if last == stock else 0
    basics[LOST] = pmf[2 * demand.size + last] if last == stock else 0
    for sold in range(last + 1):
        share = pmf[sold] if sold < last else pmf[demand.size + last]
        if share < 1e-18:  # changes no digit of a sum of chances
            continue
        mixed = 0 < q < 1 and sold < stock
        high = sold if q else 0
        low = 0 if mixed else high
        for fresh in range(low, high + 1):
            chance = share
            if mixed:  # in logarithms, which do not underflow
                if fresh:
                    binomial += log((sold - fresh + 1) * q / (fresh * (1 - q)))
                else:
                    binomial = sold * log1p(-q)
                chance *= exp(binomial)
            wasted = sell(shop, shelf, fresh, sold - fresh, following)
            basics[WASTED] += chance * wasted
            basics[HELD] += chance * (stock - sold - wasted)
            if not shop.life and shop.lead:  # nothing tells stock from the order that is due
                following[0] += shelf[1]
            target = number(chain, following)
            if target < 0 or chain.links == chain.most_links:
                return False
            if chain.links > chain.ends[0] and chain.targets[chain.links - 1] == target:
                chain.chances[chain.links - 1] += chance
            else:
                chain.targets[chain.links], chain.chances[chain.links] = target, chance
                chain.links += 1
    return True


cdef inline double explore(
    Work *work, Chain *chain, const Shop *shop, const Rule *rule, const Demand *demand,
    double most_links,
) noexcept nogil:
    """List the states and their links. Return 0, or else more links that are likely needed."""
    cdef int i, day, ages = shop.ages, lead = shop.lead, width = ages + lead + 1
    cdef int64_t source = 0
    chain.width, chain.count, chain.links = width, 0, 0
    chain.most_links, chain.most, chain.slots = <int64_t>most_links, <int64_t>(most_links / 4), 1
    while chain.slots < <uint64_t>(2 * chain.most):
        chain.slots = 2 * chain.slots + 1
    chain.index = <int32_t *>zeros(work, SCRATCH, chain.slots // 2 + 1)
    chain.states, chain.targets = wholes(work, chain.most * width), wholes(work, most_links)
    chain.chances = take(work, SCRATCH, most_links)
    chain.basics = take(work, SCRATCH, chain.most * CONSTANT)
    cdef int32_t *ends = wholes(work, chain.most + 1)
    cdef int32_t *now = wholes(work, width + 1)
    cdef int32_t *following = wholes(work, width)
    cdef double *amounts = take(work, SCRATCH, width)
    cdef vec *room = vectors(work, width + ages)
    cdef double *basics
    cdef double order
    if work.status:
        return 0
    start(shop, rule, 0, amounts)
    for i in range(width - 1):
        now[i] = <int32_t>rint(min(amounts[i] / demand.unit, 1e9 / width))
    now[width - 1] = 0
    number(chain, now)
    ends[0] = 0
    while source < chain.count:
        memcpy(now, chain.states + source * width, width * sizeof(int32_t))
        day = now[width - 1]
        for i in range(width - 1):
            amounts[i] = demand.unit * now[i]
        order = order_at(shop, rule, day, amounts, room) / demand.unit
        if not (fabs(order - rint(order)) < 1e-6 and order < 1e9 / width):
            work.status = UNSOLVED
            return 0
        now[width - 1] = <int32_t>rint(order)
        now[ages - 1] += now[ages]
        for i in range(lead):
            following[ages + i] = now[ages + i + 1]
        if not shop.life and lead:
            now[1], following[1] = following[1], 0
        following[width - 1] = (day + 1) % shop.days
        basics, chain.ends = chain.basics + source * CONSTANT, ends + source
        basics[HELD], basics[WASTED], basics[ORDERS] = 0, 0, order > 0.5
        if not link(chain, shop, demand, day, now, following, basics):
            return max(4 * most_links, chain.count * (chain.links / (source + 1.0)))
        source += 1
        ends[source] = chain.links
        if not spend(work, (30.0 + 2 * width) * (1 + chain.links - ends[source - 1])):
            return 0
    chain.ends = ends
    return 0


cdef inline void settle(
    Work *work, const Chain *chain, const Shop *shop, double rtol, double *means, double *errors
) noexcept nogil:
    """Carry the shares through whole cycles until the means of the basics stay."""
    cdef double *shares = zeros(work, SCRATCH, chain.count)
    cdef double *opening = take(work, SCRATCH, chain.count)
    cdef int32_t *by_day = wholes(work, chain.count)
    cdef int64_t *firsts = <int64_t *>zeros(work, SCRATCH, shop.days + 2)
    cdef int64_t memory = 1 + (shop.ages + shop.lead) // shop.days
    cdef int64_t i, k, state, cycle = 0, check = memory
    cdef double share, kept, total
    cdef double before[BASICS]
    cdef int b, day
    cdef bint settled
    if work.status:
        return
    for i in range(chain.count):
        firsts[chain.states[(i + 1) * chain.width - 1] + 2] += 1
    for day in range(shop.days):
        firsts[day + 2] += firsts[day + 1]
    for i in range(chain.count):
        day = chain.states[(i + 1) * chain.width - 1]
        by_day[firsts[day + 1]] = i
        firsts[day + 1] += 1
    shares[0] = 1
    for b in range(CONSTANT):
        means[b] = -1
    while spend(work, 4.0 * chain.links + 20.0 * chain.count):
        cycle += 1
        # What stays behind damps a periodic chain. A tenth costs little, and a half damps most.
        kept, total = 0.1 if cycle < 100 else 0.5, 0
        for b in range(CONSTANT if cycle == check else 0):
            before[b], means[b] = means[b], 0
        for i in range(firsts[1]):
            opening[i] = (1 - kept) * shares[by_day[i]]
            shares[by_day[i]] *= kept
        for i in range(chain.count):
            state = by_day[i]
            if i < firsts[1]:
                share = opening[i]
            else:
                share, shares[state] = shares[state], 0
            if share < 1e-200:  # or it would become subnormal, and slow
                continue
            for k in range(chain.ends[state], chain.ends[state + 1]):
                shares[chain.targets[k]] += share * chain.chances[k]
            if cycle == check:
                total += share
                for b in range(CONSTANT):
                    means[b] += share * chain.basics[state * CONSTANT + b]
        if cycle == check:
            # The change over the last fifth of the run far exceeds what is left of the error.
            settled, check = True, check + max(check // 4, memory)
            for b in range(CONSTANT):
                means[b] /= total
                errors[b] = fabs(means[b] - before[b])
                settled &= errors[b] <= rtol * means[b] + 1e-16
            if settled:
                return


cdef inline void solve(
    Work *work, const Shop *shop, const double *row, const Demand *demand, double most_links,
    double rtol, double *means, double *errors,
) noexcept nogil:
    """Write the long-run mean of each basic quantity, and its error."""
    cdef Chain chain
    cdef double *levels = take(work, SCRATCH, 3 * shop.days)
    cdef Mark mark = work.top[SCRATCH]
    cdef double links = min(4096.0, most_links), needed
    cdef int b
    if work.status:
        return
    cdef Rule rule = open_rule(shop, row, levels)
    while work.status == FINE:
        work.top[SCRATCH] = mark
        needed = explore(work, &chain, shop, &rule, demand, links)
        if not needed:
            settle(work, &chain, shop, rtol, means, errors)
            break
        if links == most_links or needed > 4 * most_links:
            work.status = TOO_MANY_CELLS
        links = min(needed, most_links)
    for b in range(SHORT if work.status == FINE else 0):
        means[b] *= demand.unit
        errors[b] *= demand.unit
