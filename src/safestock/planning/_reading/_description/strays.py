"""A date so far from all the others that its year must be mistyped."""

import numpy as np

from safestock.planning._reading._calendar import distinct_days
from safestock.planning._reading._cells.dates import show_date
from safestock.planning._reading._description.model import Table
from safestock.planning._reading._options import ReadOptions


def check_years(table: Table, options: ReadOptions) -> None:
    if not table.dated or table.dates.ndim > 1:
        return
    days = distinct_days(table.dates)
    days = days[(days >= options.first_day) & (days <= options.last_day)]
    if len(days) < 4:
        return
    gaps = np.diff(days)
    few = max(1, len(days) // 50)
    for cut in (int(gaps[:few].argmax()), len(gaps) - 1 - int(gaps[::-1][:few].argmax())):
        early = cut < len(gaps) / 2
        rest = days[cut + 1 :] if early else days[: cut + 1]
        if gaps[cut] > max(300, min(np.ptp(rest), 3000), 20 * np.median(gaps)):
            if (options.since if early else options.until) is not None:
                continue
            at = int(np.argmax(np.floor(table.dates) == days[0 if early else -1]))
            if table.period_columns is None:
                place = table.body.quote(at, table.date_column or 0)
            else:
                column = int(table.period_columns[at])
                place = f"column {table.body.letter(column)}: {table.headers[column]!r}"
            first, last = show_date(rest[0]), show_date(rest[-1])
            raise ValueError(
                f"{place} is far from the other dates ({first} to {last}); is its year mistyped? "
                f"Mend it, or give {f'--since {first}' if early else f'--until {last}'}"
            )
