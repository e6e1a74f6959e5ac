"""How much work the exact method may do."""


class TooLargeError(ValueError):
    """The exact method would take too long or too much memory."""

    def __str__(self) -> str:
        return f'method "exact" does not apply: {self.args[0]}; use method="simulation"'


# Complex multiplications and additions for one grid; 2e8 of them take about a second.
QUICK_WORK = 1e8
MOST_WORK = 4e9

# Complex numbers held at once, at 16 bytes each.
MOST_MEMORY = 2e7


def afford(work: float, memory: float, budget: float) -> None:
    if work > budget or memory > MOST_MEMORY:
        raise TooLargeError(
            f"these lead times need {work:.0e} operations on {memory:.0e} numbers, "
            f"and the limits are {budget:.0e} and {MOST_MEMORY:.0e}"
        )
