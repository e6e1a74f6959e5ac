# An objective as compiled code, with NLopt's signature. It returns infinity for an impossible
# policy, and NaN where its method gives up. `gradient` may be NULL.

ctypedef double (*Function)(
    unsigned n, const double *x, double *gradient, void *data
) noexcept nogil
