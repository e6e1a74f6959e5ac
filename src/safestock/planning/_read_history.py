"""`read_history`."""

import pandas as pd

from safestock.planning import _reading
from safestock.planning._reading import Conditions, Date, Names, ReadOptions, Source


def read_history(
    source: Source,
    *,
    item_column: Names = None,
    date_column: str | None = None,
    quantity_column: Names = None,
    location_column: Names = None,
    stockout_column: str | None = None,
    count_rows: bool = False,
    where: Conditions = None,
    blank: str | None = None,
    negative: str | None = None,
    since: Date = None,
    until: Date = None,
    period: str | None = None,
    sheet: Names = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Return the demand in a file or table, as the planner reads it.

    A column gets its role only where its header and content single it out. Otherwise a
    ValueError lists the candidates, and the keywords below settle the matter.

    Parameters
    ----------
    source : path or table
        A CSV, TSV, xlsx, xls, ods or Parquet file, also zipped or gzipped; or a table of pandas,
        Polars or Arrow. Items may run across or down, or have a row for each period or sale.
    item_column : str or list of str, optional
        A header, letter or number. Several make one name together; ``"none"`` makes one item.
    date_column : str, optional
        The column of dates or numbered periods; ``"none"`` takes the rows as consecutive periods.
    quantity_column : str or list of str, optional
        Several are as many items. With headers such as ``Qty Jan 2023``, the measure: ``"Qty"``.
    location_column : str or list of str, optional
        Keep an item's stores or warehouses apart. ``"none"`` sums rows that the file keeps apart.
    stockout_column : str, optional
        A flag that marks periods without stock, or the stock itself; ``"none"`` for neither.
    count_rows : bool
        Take each row as one unit.
    where : mapping, str or list of str, optional
        Keep only these rows: ``{"Type": ["Sale", "Sample"]}`` or ``"Type=Sale"``.
    blank : {"zero", "missing"}, optional
        What blank cells and periods without a row mean.
    negative : {"returns", "demand"}, optional
        Whether negative quantities take orders back, or are a stock ledger's issues.
    since, until : str or date, optional
        The first and last day to read, such as ``"2024-03-31"``; or a month or year.
    period : {"day", "week", "month"}, optional
        Sum the history into these. By default it keeps its own spacing.
    sheet : str or list of str, optional
        Names or numbers of sheets, or names of files in an archive. Several are one history.
    date_format, decimal, encoding : str, optional
        A format such as ``"%d/%m/%Y"``, ``"."`` or ``","``, and the text encoding.

    Returns
    -------
    DataFrame
        Periods down and items across, or (item, location); NaN where a period is missing or
        closed. `plan` and `backtest` take it as it stands. In ``attrs``, ``"notes"`` has every
        decision, ``"columns"`` the name, role and evidence of each of the source's columns,
        ``"period"`` the unit of time, and ``"problems"`` why an item cannot be planned.

    Examples
    --------
    >>> import pandas as pd
    >>> from safestock import read_history
    >>> till = pd.DataFrame({
    ...     "Date": ["2024-03-04"] * 3 + ["2024-03-05"] * 2,
    ...     "Receipt": [401, 402, 402, 403, 404],
    ...     "Item": ["Bun", "Bun", "Tea", "Tea", "Bun"],
    ... })
    >>> read_history(till).to_dict("list")
    {'Bun': [2.0, 1.0], 'Tea': [1.0, 1.0]}
    """
    options = ReadOptions(**{name: value for name, value in locals().items() if name != "source"})
    return _reading.to_tidy(_reading.read_history(source, options))
