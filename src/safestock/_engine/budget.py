"""Limits on work. It is predicted and never timed, so a refusal comes before the wait and a seed
fixes the answer."""

from dataclasses import dataclass, field

# Work is counted in multiply-adds, of which one core does about this many.
WORK_PER_SECOND = 3e9
# A call into NumPy or a kernel, with its share of the checks around it, takes some 30 microseconds.
CALL_WORK = 1e5
# 128 MB in one array; a solver holds several.
MAX_CELLS = 1 << 24
# A trace takes up to about 120 bytes an entry while it is built, so this is about a gigabyte.
MAX_TRACE_ENTRIES = 10_000_000


class TooMuchWorkError(ValueError):
    """A method would take too long or too much memory. "auto" then tries the next."""


def beyond_exact(reason: str) -> TooMuchWorkError:
    return TooMuchWorkError(f'method "exact" does not apply: {reason}; use method="simulation"')


@dataclass
class Budget:
    """What a deterministic method may use, and has used."""

    seconds: float
    most_cells: float = MAX_CELLS
    spent: float = field(default=0.0, init=False)

    @property
    def work_left(self) -> float:
        return (self.seconds - self.spent) * WORK_PER_SECOND

    def check(self, work: float, cells: float = 0) -> None:
        """Refuse work that does not fit into what is left."""
        needed = self.spent + work / WORK_PER_SECOND
        if cells > self.most_cells or needed > self.seconds:
            cost = f"{cells:,.0f} cells" if cells > self.most_cells else f"{needed:.2g} s or more"
            raise beyond_exact(
                f"this load, with these levels and lead times, needs {cost}, beyond the limits of "
                f"{self.most_cells:,.0f} cells and {self.seconds:.2g} s"
            )

    def spend(self, work: float, cells: float = 0) -> None:
        self.check(work, cells)
        self.spent += work / WORK_PER_SECOND

    def share(self, fraction: float) -> "Budget":
        return Budget(fraction * (self.seconds - self.spent), self.most_cells)
