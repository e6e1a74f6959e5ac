"""What this installation runs on."""

import importlib.metadata
import platform

from safestock._kernels import isa


def show_config() -> None:
    """Print the versions in use and the instruction set that the kernels run on.

    Set the environment variable ``SAFESTOCK_ISA`` before the import to choose another set.
    """
    for package in ("safestock", "numpy", "scipy"):
        print(f"{package}: {importlib.metadata.version(package)}")
    print(f"python: {platform.python_version()} on {platform.system()} {platform.machine()}")
    print(f"instruction set: {isa.active} (available: {', '.join(isa.AVAILABLE)})")
