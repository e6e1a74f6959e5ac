"""Runs the examples in the manual and in the docstrings."""

import doctest
import importlib
import pkgutil
import re

import pytest

import safestock
from tests.pages import FLAGS, ROOT, follow, steps_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIALS = ROOT / "docs/tutorials"


def name_of(path):
    return path.name


@pytest.mark.parametrize("page", [p for p in PAGES if ">>>" in p.read_text("utf-8")], ids=name_of)
def test_examples_on_a_page(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, _ = doctest.testfile(str(page), False, optionflags=FLAGS, encoding="utf-8")
    assert not failed


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_first_command_of_the_readme(tmp_path):
    first = steps_of(ROOT / "README.md")[0]
    assert "safestock plan" in first[1]
    follow([first], tmp_path)


def test_the_tutorial_on_orders(tmp_path):
    follow(steps_of(TUTORIALS / "orders.md"), tmp_path)
    assert "LED-9W" in (tmp_path / "orders.html").read_text("utf-8")


def test_the_tutorial_on_optimisers(tmp_path):
    names = follow(steps_of(TUTORIALS / "optimiser.md"), tmp_path)
    assert (tmp_path / "capacities.png").exists()
    # What the prose says of the picture.
    costs = names["costs"]
    assert max(costs[assembly, 12] for assembly in range(14, 18)) < min(costs.values()) + 1


@pytest.mark.parametrize(
    "step",
    [
        ("sh", "echo 12", "13\n"),
        ("sh", "echo 12", ""),
        ("sh", "safestock plan missing.csv", "..."),
        ("sh", 'pip install ".[missing]"', ""),
        ("python", "print(12)", "13\n"),
    ],
)
def test_a_wrong_step_is_caught(step, tmp_path):
    with pytest.raises(AssertionError):
        follow([step], tmp_path)


def test_examples_in_docstrings(monkeypatch):
    monkeypatch.chdir(ROOT)
    failed = tried = 0
    for found in pkgutil.walk_packages(safestock.__path__, "safestock."):
        if "._kernels" not in found.name and not found.name.endswith("__main__"):
            results = doctest.testmod(importlib.import_module(found.name), optionflags=FLAGS)
            failed, tried = failed + results.failed, tried + results.attempted
    assert not failed
    assert tried > 20
