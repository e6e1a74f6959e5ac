"""What is asked of the items of a batch, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from safestock._engine import cached_property
from safestock.planning._arrays import Floats, Mask
from safestock.planning._request import Settings


@dataclass(frozen=True)
class Targets:
    """Of items that agree in `window`, `is_plain` and `needs_model`."""

    settings: Sequence[Settings]
    seed: int

    @property
    def window(self) -> int:
        return self.settings[0].window

    @property
    def is_plain(self) -> bool:
        return self.settings[0].is_plain

    @property
    def needs_model(self) -> bool:
        return self.settings[0].needs_model

    @cached_property
    def cover(self) -> Floats:
        return np.array([settings.cover for settings in self.settings])

    @cached_property
    def lead_time_variance(self) -> Floats:
        return np.array([settings.lead_time_variance for settings in self.settings])

    @cached_property
    def service(self) -> Floats:
        return np.array([settings.target for settings in self.settings])

    @cached_property
    def by_fill_rate(self) -> Mask:
        return np.array([settings.by_fill_rate for settings in self.settings])

    @cached_property
    def capacity(self) -> Floats:
        return np.array([settings.capacity or np.inf for settings in self.settings])
