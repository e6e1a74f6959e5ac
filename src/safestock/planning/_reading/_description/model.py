"""A description: all that is needed to convert a table, with the reason for each part."""

from dataclasses import dataclass, field, replace
from enum import StrEnum

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._reading._cells.grid import Grid, listing


class Layout(StrEnum):
    LINES = "lines"  # a row for each sale, or for each item and period
    ACROSS = "items across"
    DOWN = "items down"


class Role(StrEnum):
    DATE = "date"
    ITEM = "item"
    LOCATION = "location"
    QUANTITY = "quantity"
    KIND = "kind of row"
    STOCKOUT = "out of stock"
    IN_STOCK = "stock"
    CLOSED = "closed"
    SUMMED = "summed over"
    UNUSED = "unused"


class NoHistoryError(ValueError):
    """The sheet has no dates at all, so another sheet may be the one that was meant."""


@dataclass(frozen=True)
class Table:
    """The rows under the header, and their time."""

    body: Grid
    headers: list[str]
    dates: Floats  # of each row; or, with `period_columns`, of each of those, or of each cell
    dated: bool = True  # if not, `dates` only number the periods
    date_column: int | None = None
    period_columns: Indices | None = None

    @property
    def year_columns(self) -> list[int]:
        """With periods across, the column that gives each row its year, if there is one."""
        return [] if self.date_column is None else [self.date_column]

    def rows(self, keep: Mask) -> "Table":
        if keep.all():
            return self
        by_row = self.period_columns is None or self.dates.ndim == 2
        return replace(
            self, body=self.body.rows(keep), dates=self.dates[keep] if by_row else self.dates
        )

    def name(self, column: int) -> str:
        return self.headers[column] or f"column {self.body.letter(column)}"

    def address(self, column: int) -> str:
        """What names the column in a flag."""
        header = self.headers[column]
        return header if header and self.headers.count(header) == 1 else self.body.letter(column)

    def find(self, wanted: str, flag: str) -> int:
        return find_column(self.body, self.headers, wanted, flag)


@dataclass
class Roles:
    """The role of each column, and the evidence for it."""

    found: dict[int, tuple[Role, str]] = field(default_factory=dict)

    def give(self, column: int, role: Role, evidence: str) -> None:
        self.found[column] = role, evidence

    def having(self, role: Role) -> list[int]:
        return [column for column, (own, _) in self.found.items() if own is role]

    def __contains__(self, column: int) -> bool:
        return column in self.found


@dataclass(frozen=True)
class Description:
    layout: Layout
    table: Table  # without the rows that are not demand
    roles: Roles
    returns: Mask | None = None  # rows that take demand back, whatever their sign
    cancelled: Mask | None = None
    issues_are_negative: bool = False
    blank_is_zero: bool = False  # as in a ledger's column of issues, on a row of receipts
    stock_of: dict[int, list[int]] = field(default_factory=dict)  # the items across it speaks of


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


def named_columns(table: Table, names: list[str], flag: str) -> list[int] | None:
    """The columns that a flag names: None without the flag, and none at all for 'none'."""
    if names == ["none"] and "none" not in map(str.casefold, table.headers):
        return []
    return list(dict.fromkeys(table.find(name, flag) for name in names)) or None
