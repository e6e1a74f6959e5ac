"""Packing a law into the array that the kernels' `draw` reads; see csrc/variates.c."""

from enum import IntEnum

import numpy as np

from safestock._engine import FloatArray
from safestock._kernels.alias import make_records

# A draw has 52 bits, a chance of 2e-16, and two million entries this rare add up to no more.
UNREACHABLE = 1e-22


class Kind(IntEnum):
    EXPONENTIAL = 0
    GAMMA = 1
    NORMAL = 2
    UNIFORM = 3
    ATOMS = 4
    HYPEREXPONENTIAL = 5
    CELLS = 6
    COUNTS = 7


def pack(kind: Kind, *parameters: float) -> FloatArray:
    return np.array([kind, *parameters], dtype=np.float64)


def pack_table(kind: Kind, entries: FloatArray, probs: FloatArray) -> FloatArray:
    """An alias table that picks among `entries`, each a number or a row of numbers."""
    reachable = probs > UNREACHABLE
    entries, probs = entries[reachable], probs[reachable]
    slots = 1 << (len(probs) - 1).bit_length()
    records = np.zeros(slots)
    records[: len(probs)] = probs * (slots / probs.sum())
    make_records(records, np.arange(slots, dtype=np.intp), len(probs))
    if kind == Kind.ATOMS and _is_a_run(entries):
        kind, entries = Kind.COUNTS, entries[:1]
    return np.concatenate([pack(kind, slots), records, entries.ravel()])


def _is_a_run(values: FloatArray) -> bool:
    """Whether these are whole numbers in a row, and small enough to be counted from 2**52."""
    first = float(values[0])
    return first.is_integer() and abs(first) < 2**51 and bool((np.diff(values) == 1).all())
