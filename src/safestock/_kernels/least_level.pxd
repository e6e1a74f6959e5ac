# The least level at which a falling shortage is allowed, for a caller that reads it without error:
#
#     bracket = open_bracket(...)
#     while narrow(&bracket, shortage(bracket.level)):
#         pass

from libc.math cimport INFINITY, ceil, log


cdef struct Bracket:
    double level  # the next to read
    double low, high  # the target is missed at one and met at the other
    double at_low, at_high
    double allowed, step, scale, highest
    double previous, at_previous
    int slow


cdef inline Bracket open_bracket(
    double allowed, double guess, double scale, double step, double highest
) noexcept nogil:
    """Levels lie from 0 to `highest`, in multiples of `step` unless that is 0. `scale` is a change
    that matters. If none is enough, `high` ends infinite."""
    cdef Bracket own = Bracket(
        0, -INFINITY, INFINITY, 1, 0, allowed, step, scale, highest, -1, 0, 0
    )
    move_to(&own, guess)
    return own


cdef inline void move_to(Bracket *own, double level) noexcept nogil:
    level = min(level, own.highest)
    if own.step:
        level = ceil(level / own.step - 1e-9) * own.step
        level = min(max(level, own.low + own.step), own.high - own.step)
    own.level = max(level, 0)


cdef inline bint narrow(Bracket *own, double shortage) noexcept nogil:
    """Take in the shortage at `level`, and tell whether there is another to read."""
    cdef double level = own.level, width = own.high - own.low, secant
    cdef double excess = log(max(shortage, 1e-300) / own.allowed) - 1e-11  # a tie meets the target
    if excess > 0:
        own.low, own.at_low = level, shortage
    else:
        own.high, own.at_high = level, shortage
    if own.high == 0 or own.low >= own.highest or not level < INFINITY:
        return False
    # Far above the scale, neighbouring doubles are further apart than a step or that accuracy.
    if own.high - own.low <= max(1.5 * own.step if own.step else 1e-9 * own.scale, 1e-15 * own.low):
        return False
    if not own.step and -1e-8 <= excess <= 0:
        return False
    # The logarithm is nearly a straight line. At first, suppose that it falls by 1 in each scale.
    secant = -1 / own.scale
    if own.previous >= 0:
        secant = (excess - own.at_previous) / (level - own.previous)
    secant = level - (excess + 5e-9) / secant if secant < 0 else INFINITY
    own.previous, own.at_previous = level, excess
    own.slow = own.slow + 1 if own.high - own.low > width / 2 else 0
    if own.high == INFINITY:
        move_to(own, min(secant, 8 * level + own.scale))
    elif own.low < 0:
        secant = secant if secant < level and shortage > 0 else level / 2
        move_to(own, secant if level > 1e-6 * own.scale else 0)
    elif own.low < secant <= own.high and secant != level and own.slow < 4:
        move_to(own, secant)
    else:
        move_to(own, (own.low + own.high) / 2)
    return True


cdef inline double crossing(const Bracket *own) noexcept nogil:
    """Where the shortage would be just allowed, were it straight between two steps."""
    if not own.step or own.low < 0:
        return own.high
    cdef double share = (own.allowed * (1 + 1e-11) - own.at_high) / (own.at_low - own.at_high)
    return own.high - (own.high - own.low) * min(max(share, 0), 1)
