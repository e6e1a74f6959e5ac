"""The choice of instruction set, and loading each lane kernel's build for it."""

import functools
import importlib
import os
from collections.abc import Callable
from types import ModuleType

from safestock._kernels.cpu import x86_level

AVAILABLE = tuple(
    name for name, level in (("portable", 0), ("avx2", 3), ("avx512", 4)) if x86_level() >= level
)

active = os.environ.get("SAFESTOCK_ISA", "").strip().lower() or AVAILABLE[-1]
if active not in AVAILABLE:
    raise ValueError(
        f"SAFESTOCK_ISA={active!r} is not an instruction set of this processor; "
        f"unset it or choose from {', '.join(AVAILABLE)}"
    )

_import = functools.cache(importlib.import_module)


def dispatcher(package: str, *kernels: str) -> Callable[[str], ModuleType]:
    """Return a module `__getattr__` that gives each named kernel's build for the active set."""

    def load(name: str) -> ModuleType:
        if name not in kernels:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return _import(f"{package}.{name}_{active}")

    return load
