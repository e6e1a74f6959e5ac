"""The command does nothing that a user's own program could not."""

import importlib

from tests.planning.imports import imports_in


def test_it_imports_only_public_names():
    for file, module, name in imports_in("cli"):
        if not module.startswith("safestock.cli"):
            assert "._" not in f"{module}.{name}", file
            source = importlib.import_module(module)
            is_package = getattr(getattr(source, name, source), "__all__", None) is not None
            assert is_package or name in source.__all__, file
