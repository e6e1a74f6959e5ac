"""Limits on work. It is predicted and never timed, so a refusal comes before the wait and a seed
fixes the answer."""

# Work is counted in multiply-adds, of which one core does about this many.
WORK_PER_SECOND = 3e9
# A trace takes up to about 120 bytes an entry while it is built, so this is about a gigabyte.
MAX_TRACE_ENTRIES = 10_000_000
# After so long a run without `rtol` may settle for so many times the error, in a ninth of the time.
PATIENCE_SECONDS, ROUGHNESS = 1.0, 3


class TooMuchWorkError(ValueError):
    """A method would take too long or too much memory. "auto" then tries the next."""


def beyond_exact(reason: str) -> TooMuchWorkError:
    return TooMuchWorkError(f'method "exact" does not apply: {reason}; use method="simulation"')
