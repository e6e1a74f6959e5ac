"""The user's overrides of what would otherwise be worked out."""

import datetime
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from safestock.planning._reading._cells.grid import as_text, typed_cell

Names: TypeAlias = str | Sequence[str] | None
Conditions: TypeAlias = str | Sequence[str] | Mapping[str, Any] | None
Date: TypeAlias = str | datetime.date | None

_CHOICES = {
    "period": ("day", "week", "month"),
    "decimal": (".", ","),
    "blank": ("zero", "missing"),
    "negative": ("returns", "demand"),
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `read_history`."""

    item_column: Names = None
    date_column: str | None = None
    quantity_column: Names = None
    location_column: Names = None
    stockout_column: str | None = None
    count_rows: bool = False
    where: Conditions = None
    blank: str | None = None
    negative: str | None = None
    since: Date = None
    until: Date = None
    period: str | None = None
    sheet: Names = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                allowed = ", ".join(map(repr, choices[:-1])) + f" or {choices[-1]!r}"
                raise ValueError(f"{name} must be {allowed}, not {value!r}")
        if self.count_rows and several(self.quantity_column):
            raise ValueError("give --count-rows or --quantity-column, not both")
        if self.first_day > self.last_day:
            raise ValueError(f"since ({self.since}) must not be after until ({self.until})")
        self.conditions()

    @property
    def first_day(self) -> float:
        return -np.inf if self.since is None else _day("since", self.since, last=False)

    @property
    def last_day(self) -> float:
        return np.inf if self.until is None else _day("until", self.until, last=True)

    def conditions(self) -> dict[str, list[str]]:
        """The values to keep in each column."""
        if isinstance(self.where, Mapping):
            return {str(column): several(values) or [""] for column, values in self.where.items()}
        found: dict[str, list[str]] = {}
        for condition in several(self.where):
            column, equals, value = condition.partition("=")
            if not equals:
                raise ValueError(f"where must be written COLUMN=VALUE, not {condition!r}")
            found.setdefault(column.strip(), []).append(value.strip())
        return found


def several(names: object) -> list[str]:
    """An argument that may be absent, one name or many, as a list."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        names = [] if names is None else [names]
    return [as_text(typed_cell(name)) for name in names]


def flag(name: str, value: str) -> str:
    """A flag as it can be pasted into a shell."""
    is_plain = all(letter.isalnum() or letter in "_-.=" for letter in value)
    return f"--{name} {value if is_plain else shlex.quote(value)}"


def _day(name: str, date: str | datetime.date, last: bool) -> float:
    """The first or last day of a year, month or day."""
    text = date.isoformat()[:10] if isinstance(date, datetime.date) else str(date)
    try:
        datetime.date.fromisoformat(text + {4: "-01-01", 7: "-01", 10: ""}[len(text)])
        start = np.datetime64(text)
    except (KeyError, ValueError):
        raise ValueError(f"{name} must be a date such as 2024-03-31, not {date!r}") from None
    # The last day is the one before the next period's first.
    period = np.array(start.astype(np.int64) + last).astype(start.dtype)
    return float(period.astype("datetime64[D]").astype(np.int64)) - last
