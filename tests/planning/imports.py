"""What the source files import from safestock."""

import ast
from pathlib import Path

import safestock

ROOT = Path(safestock.__file__).parent


def imports_in(package):
    """The file, the module and the name of each import; a whole module has the name ''."""
    found = []
    for path in (ROOT / package).rglob("*.py"):
        file = path.relative_to(ROOT)
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                found += [(file, alias.name, "") for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{file} has a relative import"
                found += [(file, node.module, alias.name) for alias in node.names]
    assert found
    return [entry for entry in found if entry[1].startswith("safestock")]
