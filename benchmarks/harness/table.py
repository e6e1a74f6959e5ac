"""Markdown tables that line up in a terminal, printed a row at a time."""

import re


class Table:
    """Prints its heading when made.

    A column is a heading and a format such as `"8.1%"`, or `"<20"` for text on the left. A cell
    that is text is printed as it is, and `None` as a dash.
    """

    def __init__(self, *columns: tuple[str, str]):
        self._layouts, self._formats, rules = [], [], []
        for heading, spec in columns:
            left, least, number = re.fullmatch(r"(<?)(\d*)(.*)", spec).groups()
            width = max(int(least or 0), len(heading), 3)
            self._layouts.append(f"{left or '>'}{width}")
            self._formats.append(number)
            rules.append("-" * width if left else "-" * (width - 1) + ":")
        self.row(*(heading for heading, _ in columns))
        self.row(*rules)

    def row(self, *cells: object) -> None:
        texts = []
        for cell, number, layout in zip(cells, self._formats, self._layouts, strict=True):
            if not isinstance(cell, str):
                cell = "-" if cell is None else format(cell, number)
            texts.append(format(cell, layout))
        print(f"| {' | '.join(texts)} |", flush=True)
