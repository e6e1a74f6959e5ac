"""The inside of a step can be rebuilt without touching the others."""

from tests.planning.imports import imports_in


def test_a_step_is_entered_only_through_its_init():
    for file, module, name in imports_in("planning"):
        _, *path = module.split(".")
        if path[:1] == ["planning"] and len(path) > 1 and path[1] != file.parts[1]:
            assert len(path) == 2, f"{file} imports {module}"
            assert not name.startswith("_"), f"{file} imports {name}"
