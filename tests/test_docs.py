"""Runs the examples in the manual and in the docstrings."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest

import safestock

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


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


def test_examples_in_docstrings(monkeypatch):
    monkeypatch.chdir(ROOT)
    failed = tried = 0
    for found in pkgutil.walk_packages(safestock.__path__, "safestock."):
        if "._kernels" not in found.name and not found.name.endswith("__main__"):
            results = doctest.testmod(importlib.import_module(found.name), optionflags=FLAGS)
            failed, tried = failed + results.failed, tried + results.attempted
    assert not failed
    assert tried > 20
