"""Packing a law into the array that the kernels' `draw` reads; see csrc/variates.c."""

from enum import IntEnum

import numpy as np

from safestock._engine import FloatArray
from safestock._kernels.alias import pair_slots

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


def pack(kind: Kind, *parameters: float) -> FloatArray:
    return np.array([kind, *parameters], dtype=np.float64)


def pack_table(kind: Kind, entries: FloatArray, probs: FloatArray) -> FloatArray:
    """An alias table that picks among `entries`, each a number or a row of numbers."""
    reachable = probs > UNREACHABLE
    entries, probs = entries[reachable], probs[reachable]
    slots = 1 << (len(probs) - 1).bit_length()
    share = np.zeros(slots)
    share[: len(probs)] = probs * (slots / probs.sum())
    own, alias = np.arange(slots), np.arange(slots)
    pair_slots(share, alias)
    last = len(probs) - 1
    cuts = (own + np.minimum(share, 1)) / slots
    records = np.column_stack(
        [cuts, entries[np.minimum(own, last)], entries[np.minimum(alias, last)]]
    )
    return np.concatenate([pack(kind, slots), records.ravel()])
