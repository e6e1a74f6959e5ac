"""The site. .ci/run builds it and names it in SAFESTOCK_SITE; elsewhere it is built here."""

import os
import re
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import pytest

from tests.pages import ROOT

if not os.environ.get("SAFESTOCK_SITE"):
    for needed in "sphinx", "myst_parser", "furo":
        pytest.importorskip(needed, reason="needs the docs extra")


def build(source, target):
    command = [sys.executable, "-m", "sphinx", "-W", "-q", "-c", ROOT / "docs", source, target]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if os.environ.get("SAFESTOCK_SITE"):
        return Path(os.environ["SAFESTOCK_SITE"])
    folder = tmp_path_factory.mktemp("site")
    done = build(ROOT / "docs", folder)
    assert done.returncode == 0, done.stderr
    return folder


def addresses(site):
    """The page and anchor of each name in Sphinx's inventory."""
    packed = (site / "objects.inv").read_bytes().split(b"\n", 4)[4]
    rows = (line.split() for line in zlib.decompress(packed).decode().splitlines())
    return {r[0]: r[3].replace("$", r[0]).split("#") for r in rows if r[1].startswith("py:")}


def test_every_public_name_is_in_the_reference(site):
    found = addresses(site)
    lines = (ROOT / "tests/public_names.txt").read_text("utf-8").splitlines()
    names = [line.partition("(")[0] for line in lines]
    assert [name for name in names if name not in found] == []
    assert [anchor for _, anchor in found.values() if "._" in anchor] == []
    for name in names:
        page, anchor = found[name]
        html = (site / page).read_text("utf-8")
        entry = html.partition(f'id="{anchor}">')[2].partition('<dl class="py class">')[0]
        assert name.rpartition(".")[2] in re.findall(r"\w+", re.sub("<[^>]*>", " ", entry)), name


def test_the_site_loads_nothing_from_outside(site):
    outside = r"""(?:\bsrc=|<link\b[^>]*\bhref=|url\(|@import\s*)["']?(?:https?:)?//"""
    files = [*site.rglob("*.html"), *site.rglob("*.css")]
    assert len(files) > 20
    assert [file.name for file in files if re.search(outside, file.read_text("utf-8"))] == []


def test_broken_links_fail_the_build(tmp_path):
    good = ["../examples/serial.toml", "other.md#a-heading", "#home"]
    broken = ["../examples/gone.py", "gone.md", "other.md#gone-there", "#gone-here"]
    links = " ".join(f"[link]({target})" for target in good + broken)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    docs = tmp_path / "docs"
    docs.mkdir()
    (docs / "index.md").write_text(f"# Home\n\n{links}\n\n```{{toctree}}\nother\n```\n")
    (docs / "other.md").write_text("# Other\n\n## A heading\n")
    done = build(docs, tmp_path / "site")
    assert done.returncode != 0
    assert done.stderr.count("WARNING") == done.stderr.count("gone") == len(broken), done.stderr
