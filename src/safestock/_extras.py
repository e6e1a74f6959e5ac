"""The optional dependencies."""

import importlib.util


def require(extra: str, purpose: str, *modules: str) -> None:
    if missing := [name for name in modules if importlib.util.find_spec(name) is None]:
        raise ImportError(
            f"{purpose} needs {' and '.join(missing)}: install safestock with its [{extra}] extra"
        )
