# The law of the deficit Z = S - stock before demand, on one mesh. It depends on the policy through
# the gap alone, and all that is needed of it is its mean and its masses up to S.

from libc.math cimport fabs, pow
from libc.string cimport memcpy, memset

from safestock._kernels.lanes cimport WIDTH
from safestock._kernels.memo cimport KEY, recall, remember
from safestock._kernels.reorder.cycle cimport (
    Cycle,
    Mesh,
    Setting,
    Threshold,
    add_up,
    cycle_of,
    density_beside,
    last_of_sum,
    last_visits,
    masses_of,
    total_of,
    widening,
)
from safestock._kernels.reorder.on_order cimport (
    Orders,
    cell_work,
    least_cell_work,
    orders_of,
    waiting,
)
from safestock._kernels.reorder.one_server cimport (
    Server,
    Tail,
    keeps_order,
    mean_service,
    orders_in_turn,
    server_work,
    settle_server,
)
from safestock._kernels.reorder.workloads cimport (
    Workloads,
    longest_service,
    needed_workload,
    prune,
    settle,
    workloads_of,
)
from safestock._kernels.series cimport (
    CELL,
    Complex,
    Series,
    get,
    invert,
    plus,
    power,
    put,
    real,
    series_of,
    times,
    transform,
    transform_work,
)
from safestock._kernels.work cimport KEPT, SCRATCH, UNSTABLE, Mark, Work, afford, spend, take, zeros


# A law is these numbers and then four tables, of Z and of Z plus a demand: the distribution
# function and E(node - Z)+. They leave out the ATOM, the chance that Z is exactly 0, which is read
# without a grid since it carries demand's own kinks. MOVED is how far the gap is from the policy's.
cdef enum:
    MEAN, ATOM, ORDER_RATE, RISE, MOVED, TABLES

cdef enum:  # which laws are made; the policy's own always comes first
    WITH_ATOM  # that one, with its atom in the tables
    ALONE
    BLURRED  # and one that shows what an atom on the wrong side of the threshold would change
    SLOPED  # and for nearby gaps; twice, if demand's density jumps at the gap

cdef struct Spectra:
    # Each has one more cell. Its first column is at z = 1 + 1e-30 i, where the imaginary part is
    # the mean, and its second holds the chance of exactly 0.
    Series series
    const Setting *setting
    const Mesh *mesh
    double *masses
    double *demand


cdef inline Py_ssize_t law_size(const Mesh *mesh) noexcept nogil:
    return TABLES + 4 * mesh.size


cdef inline Py_ssize_t count_laws(
    const Setting *setting, const Mesh *mesh, int kind
) noexcept nogil:
    if kind != SLOPED:
        return 1 + (kind == BLURRED)
    cdef double jump = density_beside(setting, mesh.gap, 1) - density_beside(setting, mesh.gap, -1)
    return 1 + nearby_gaps(setting) * (2 if fabs(jump) * setting.spread > 1e-6 else 1)


cdef inline Py_ssize_t nearby_gaps(const Setting *setting) noexcept nogil:
    """Under a constant lead time a cycle's totals are linear in the last node's mass, so one wider
    gap gives their derivatives exactly. Otherwise a narrower one follows it."""
    return 1 if setting.constant >= 0 else 2


cdef inline double *deficits(
    const Setting *setting, const Mesh *mesh, int kind, Work *work
) noexcept nogil:
    """The laws of this kind, one after another, or NULL."""
    cdef double key[KEY]
    cdef double spent = work.spent
    key[:] = [mesh.step, mesh.gap, mesh.size, mesh.ratio, mesh.on_lattice, kind]
    cdef double *laws = recall(setting.memo, key, work) if kind != WITH_ATOM else NULL
    if laws or work.status:
        return laws
    cdef Py_ssize_t count = count_laws(setting, mesh, kind)
    laws = take(work, SCRATCH, <double>count * law_size(mesh))
    cdef Mark mark = work.top[SCRATCH], kept = work.top[KEPT]
    if afford(work, 5.0 * count * transform_work(mesh.size)):
        solve_laws(setting, mesh, kind, count, laws, work)
    work.top[SCRATCH], work.top[KEPT] = mark, kept
    if kind != WITH_ATOM and not work.status:
        remember(setting.memo, key, laws, count * law_size(mesh), work.spent - spent)
    return NULL if work.status else laws


cdef inline void solve_laws(
    const Setting *setting, const Mesh *mesh, int kind, Py_ssize_t count, double *laws, Work *work
) noexcept nogil:
    cdef Cycle cycle = cycle_of(setting, mesh, work)
    cdef Spectra spectra = spectra_of(setting, mesh, cycle.zero, work)
    cdef Threshold threshold, change
    cdef double moved = 0, length
    cdef Mark mark
    cdef Py_ssize_t i
    if not setting.servers and setting.constant < 0:
        add_up(&cycle, setting.late_count, work)
    for i in range(count):
        if work.status:
            return
        threshold, mark = cycle.threshold, work.top[SCRATCH]
        if kind == BLURRED and i:
            threshold.share += 2 * (mesh.last > 0)
            threshold.exact -= 2 * (mesh.last > 0) * cycle.masses[mesh.last]
        elif i:
            change = widening(setting, mesh, &cycle, 1 if i <= nearby_gaps(setting) else -1)
            # This moves a share of a cycle's periods, or as near to it as a spread allows.
            length = total_of(cycle.visits, cycle.size, last_visits(&cycle, threshold))
            if keeps_order(setting):  # of the idle ones, on which a busy queue turns
                length -= mean_service(setting)
            moved = length * (0.1 if setting.constant >= 0 else 3e-4)
            moved /= max(fabs(last_visits(&cycle, change)), moved / setting.spread)
            moved *= -1 if (i - 1) % nearby_gaps(setting) else 1
            threshold.share += moved * change.share
            threshold.exact += moved * change.exact
        solve_law(&spectra, &cycle, threshold, kind != WITH_ATOM, laws + i * law_size(mesh))
        laws[i * law_size(mesh) + MOVED], work.top[SCRATCH] = moved, mark


cdef inline Spectra spectra_of(
    const Setting *setting, const Mesh *mesh, double zero, Work *work
) noexcept nogil:
    cdef Spectra own = Spectra(series_of(mesh.size, work), setting, mesh, NULL, NULL)
    own.masses = masses_of(setting, mesh.step, mesh.size, mesh.on_lattice, work)
    own.demand = take(work, SCRATCH, CELL * (own.series.cells + 1))
    transform(&own.series, own.masses, mesh.size, own.demand)
    if not work.status:
        set_extras(&own, own.demand, 1, setting.table.mean / mesh.step, zero)
    return own


cdef inline void set_extras(
    const Spectra *own, double *spectrum, double total, double moment, double zero
) noexcept nogil:
    cdef double *cell = spectrum + CELL * own.series.cells
    memset(cell, 0, CELL * sizeof(double))
    cell[0], cell[WIDTH], cell[1] = total, 1e-30 * moment, zero


cdef inline double *spectrum_of(
    const Spectra *own, const double *row, double last, double zero
) noexcept nogil:
    """Of masses on the position's nodes, with `last` in place of the last of them."""
    cdef Work *work = own.series.work
    cdef Py_ssize_t ratio = own.mesh.ratio, size = own.mesh.last + 1, j, node
    cdef Py_ssize_t count = size if ratio == 1 else max(own.mesh.last // ratio + 3, 4)
    cdef double *spectrum = take(work, SCRATCH, CELL * (own.series.cells + 1))
    cdef Mark mark = work.top[SCRATCH]
    cdef double *terms = zeros(work, SCRATCH, count)
    cdef double total = 0, moment = 0, mass, x
    if not spend(work, 10 * size):
        return NULL
    for j in range(size):
        mass = row[j] if j < size - 1 else last
        total, moment = total + mass, moment + mass * j
        if ratio == 1:
            terms[j] = mass
        else:  # shared among four nodes so as to keep three moments
            node = max(j // ratio - 1, 0)
            x = <double>j / ratio - node
            terms[node] -= mass * (x - 1) * (x - 2) * (x - 3) / 6
            terms[node + 1] += mass * x * (x - 2) * (x - 3) / 2
            terms[node + 2] -= mass * x * (x - 1) * (x - 3) / 2
            terms[node + 3] += mass * x * (x - 1) * (x - 2) / 6
    transform(&own.series, terms, min(count, own.series.size), spectrum)
    set_extras(own, spectrum, total, moment / ratio, zero)
    work.top[SCRATCH] = mark
    return spectrum


cdef inline void solve_law(
    const Spectra *own, Cycle *cycle, Threshold threshold, bint without_atom, double *law
) noexcept nogil:
    cdef const Setting *setting = own.setting
    cdef Work *work = own.series.work
    cdef Py_ssize_t cells = own.series.cells, j
    cdef double last = last_visits(cycle, threshold)
    cdef double length = total_of(cycle.visits, cycle.size, last)
    cdef double *opening = spectrum_of(own, cycle.visits, last, 1 / (1 - cycle.zero))
    if setting.constant < 0:
        add_orders(own, cycle, threshold, length, opening)
    elif spend(work, 20 * own.series.size):
        for j in range(cells + 1):
            put(opening, j, times(get(opening, j), power(get(own.demand, j), setting.constant)))
    if work.status:
        return
    law[MEAN] = opening[CELL * cells + WIDTH] * 1e30 * own.mesh.step / length
    law[ATOM] = opening[CELL * cells + 1] / length * (without_atom and not own.mesh.on_lattice)
    law[ORDER_RATE], law[RISE] = 1 / length, 0
    tabulate(own, opening, 1 / length, law)


cdef inline void tabulate(
    const Spectra *own, double *opening, double scale, double *law
) noexcept nogil:
    cdef Py_ssize_t size = own.mesh.size, side, j
    cdef double *closing = take(own.series.work, SCRATCH, CELL * own.series.cells)
    cdef double *below
    cdef double total, surplus
    for j in range(own.series.cells if closing else 0):
        put(opening, j, plus(real(-law[ATOM]), scale, get(opening, j)))
        put(closing, j, times(get(opening, j), get(own.demand, j)))
    invert(&own.series, opening, law + TABLES)
    invert(&own.series, closing, law + TABLES + 2 * size)
    for side in range(0 if own.series.work.status else 2):
        below, total, surplus = law + TABLES + 2 * side * size, 0, 0
        for j in range(size):
            surplus += total
            total += below[j]
            below[j], below[size + j] = total, surplus * own.mesh.step


cdef inline void add_orders(
    const Spectra *own, Cycle *cycle, Threshold threshold, double length, double *position
) noexcept nogil:
    """Turn the position's spectrum into that of the deficit, times the cycle's length."""
    cdef const Setting *setting = own.setting
    cdef Work *work = own.series.work
    cdef Py_ssize_t width = CELL * (own.series.cells + 1), t, j
    cdef Workloads queue
    cdef Server server = Server(Tail(NULL, 0), Tail(NULL, 0))
    cdef double *inside = NULL
    cdef Complex demand, here, order
    cdef bint in_turn = keeps_order(setting)
    if setting.servers and not work.status:
        inside = settled_queue(own, cycle, threshold, length, &queue, &server)
    elif not work.status:
        inside = chances_inside(cycle, threshold, work)
    if work.status:
        return
    cdef Orders orders = orders_of(
        setting, &queue if setting.servers and not in_turn else NULL, inside, cycle.rows, work
    )
    cdef double each = WIDTH * (server_work(&server, cycle.rows) if in_turn else cell_work(&orders))
    afford(work, each * (own.series.cells + 1))
    cdef double *sums = take(work, SCRATCH, <double>cycle.rows * width)
    cdef double *spectrum
    cdef Mark mark = work.top[SCRATCH]
    for t in range(cycle.rows):
        spectrum = spectrum_of(
            own, cycle.sums + t * cycle.size, last_of_sum(cycle, t, threshold), pow(cycle.zero, t)
        )
        if work.status:
            return
        memcpy(sums + t * width, spectrum, width * sizeof(double))
        work.top[SCRATCH] = mark
    for j in range(own.series.cells + 1):
        if not spend(work, each):
            return
        for t in range(cycle.rows):
            put(orders.sums, t, get(sums + t * width, j))
        demand, here = get(own.demand, j), get(position, j)
        order = times(plus(demand, -1, real(1)), here)
        if in_turn:
            order = orders_in_turn(&server, orders.sums, inside, cycle.rows, demand, order)
        else:
            order = waiting(&orders, demand, order)
        put(position, j, plus(here, 1, order))


cdef inline double *chances_inside(
    const Cycle *cycle, Threshold threshold, Work *work
) noexcept nogil:
    cdef double *inside = take(work, SCRATCH, cycle.rows)
    cdef Py_ssize_t t
    for t in range(0 if work.status else cycle.rows):
        inside[t] = total_of(
            cycle.sums + t * cycle.size, cycle.size, last_of_sum(cycle, t, threshold)
        )
    return inside


cdef inline double *settled_queue(
    const Spectra *own, Cycle *cycle, Threshold threshold, double length, Workloads *queue,
    Server *server,
) noexcept nogil:
    """Fill in `server`, or else the smallest chain whose cut is harmless. Return `inside`."""
    cdef const Setting *setting = own.setting
    cdef Work *work = own.series.work
    cdef Py_ssize_t reached = longest_service(setting), most = reached + reached // 4 + 2
    cdef double *inside = NULL
    if mean_service(setting) >= (1 - 1e-5) * setting.servers * length:
        work.status = UNSTABLE
    while not work.status:
        add_up(cycle, most + (0 if keeps_order(setting) else setting.late_count), work)
        inside = chances_inside(cycle, threshold, work)
        if work.status:
            break
        if keeps_order(setting):
            if settle_server(setting, inside, cycle.rows, cycle.rows <= most, server, work):
                break
        elif afford(work, WIDTH * own.series.cells * least_cell_work(setting, reached, cycle.rows)):
            queue[0] = workloads_of(setting, most, work)
            if not work.status:
                settle(queue, inside, cycle.rows, work)
            if not work.status and needed_workload(queue) <= most:
                prune(queue, needed_workload(queue))
                break
        reached, most = most, 2 * most
    return inside
