"""What the layouts have in common: the user's overrides, and the two forms that they produce."""

from dataclasses import dataclass, field

from safestock.planning._arrays import Floats, Indices
from safestock.planning._reading._grid import Grid, listing
from safestock.planning._reading._numbers import is_number

PERIODS = ("day", "week", "month")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Overrides of what would otherwise be detected."""

    item_column: str | None = None
    date_column: str | None = None
    quantity_column: str | None = None
    period: str | None = None
    sheet: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.period not in (None, *PERIODS):
            raise ValueError(f"period must be 'day', 'week' or 'month', not {self.period!r}")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}")


@dataclass(frozen=True)
class Wide:
    """One cell for each item and date."""

    items: list[str]
    dates: Floats  # distinct; 0, 1, 2, ... where the periods are only numbered
    quantities: Floats  # items x dates, NaN where blank
    problems: dict[int, str] = field(default_factory=dict)  # why an item cannot be planned
    closed: Floats | None = None  # dates that a flag column marks as closed
    dated: bool = True


@dataclass(frozen=True)
class Lines:
    """One line for each sale, or for each item and period."""

    items: list[str]
    item: Indices
    dates: Floats
    quantities: Floats
    problems: dict[int, str] = field(default_factory=dict)
    dated: bool = True


class NoHistoryError(ValueError):
    """The sheet has no dates at all, so another sheet may be the one that was meant."""


def find_column(grid: Grid, headers: list[str], wanted: str, flag: str) -> int:
    """The column with this header, in any letter case, or this letter or number."""
    wanted = str(wanted).strip()
    for names, name in (
        (headers, wanted),
        ([header.casefold() for header in headers], wanted.casefold()),
        ([grid.letter(column) for column in range(len(headers))], wanted),
        ([str(number) for number in grid.column_numbers], wanted),
    ):
        if name in names:
            return names.index(name)
    raise ValueError(f"{flag} {wanted!r} is not a column; the file has {listing(headers, 12)}")


def not_a_number(grid: Grid, row: int, column: int) -> str:
    too_large = is_number(grid.text(row, column))
    mend = ", or is over 1e15; see --decimal" if too_large else ""
    return f"{grid.quote(row, column)} is not a number{mend}"
