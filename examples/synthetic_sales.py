"""Writes synthetic_sales.csv: a made-up export from the till of a hardware wholesaler.

It has what real exports have: a line for each item on an invoice, several lines a day, no lines on
days without a sale, closed weekends, and credit notes.
"""

from pathlib import Path

import numpy as np
import pandas as pd

# Code: description, price, invoice lines a day, mean units a line, growth over the history.
ITEMS = {
    "BLT-M8": ("Hex bolt M8 x 40", 0.35, 1.6, 14, 0),
    "GLV-L": ("Work gloves, large", 3.90, 1.2, 4, 0),
    "TAP-50": ("Duct tape 50 mm", 5.20, 1.0, 3, 0),
    "LED-9W": ("LED bulb 9 W", 2.75, 0.5, 5, 2),
    "SIL-CL": ("Silicone sealant, clear", 6.40, 0.6, 3, 0),
    "PMP-12": ("Drain pump 12 V", 89.00, 0.1, 1, 0),
}
DAYS = pd.bdate_range("2024-07-01", "2025-06-27")
RETURNED = 0.01

rng = np.random.default_rng(0)
lines = []
for age, day in zip(np.linspace(0, 1, len(DAYS)), DAYS, strict=True):
    for code, (description, price, rate, size, growth) in ITEMS.items():
        for units in rng.geometric(1 / size, rng.poisson(rate * (1 + growth * age))):
            customer = f"C{rng.integers(100, 160)}"
            lines.append((day, "INV", customer, code, description, units, price))
            if rng.random() < RETURNED:
                later = min(day + pd.offsets.BDay(2), DAYS[-1])
                lines.append((later, "CRN", customer, code, description, -units, price))

columns = ["Date", "Invoice", "Customer", "SKU", "Description", "Qty", "Unit price"]
sales = pd.DataFrame(lines, columns=columns).sort_values(columns[:3], kind="stable")
sales["Invoice"] += "-" + (sales.groupby(columns[:3]).ngroup() + 10001).astype(str)
sales["Line total"] = sales["Qty"] * sales["Unit price"]
sales.to_csv(Path(__file__).with_suffix(".csv"), index=False, float_format="%.2f")
