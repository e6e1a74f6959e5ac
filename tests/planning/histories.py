"""Small histories for the tests, and ways to read them."""

import numpy as np
import pandas as pd

from safestock.planning._reading import ReadOptions, read_history


def daily(columns, start="2024-01-01"):
    frame = pd.DataFrame(columns)
    return frame.set_axis(pd.date_range(start, periods=len(frame), name="date"))


def shop(days=42, seed=0):
    rng = np.random.default_rng(seed)
    return daily(
        {
            "bolt": rng.poisson(20, days),
            "nut": rng.integers(800, 1600, days),
            "oil": rng.gamma(5, 1.5, days).round(2),
            "007": rng.poisson(0.7, days),
        }
    )


def as_long(frame):
    return frame.reset_index().melt("date", var_name="item", value_name="quantity")


def read(path, content, **options):
    path = path / "demand.csv" if path.is_dir() else path
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_history(path, ReadOptions(**options))


def read_frame(frame, **options):
    return read_history(frame, ReadOptions(**options))


def assert_holds(history, frame):
    assert history.items == list(frame.columns)
    assert not history.problems
    np.testing.assert_allclose(history.demand, frame.to_numpy(float).T, rtol=1e-12)
    assert history.dates.astype("datetime64[D]").tolist() == frame.index.date.tolist()


def said(history, words):
    return any(words in note for note in history.notes)
