from collections import namedtuple

import pytest

from safestock.cli import main

Outcome = namedtuple("Outcome", "status out err")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run `safestock` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def refusal(command):
    """The one line with which `safestock` fails."""

    def run(*arguments):
        status, _, err = command(*arguments)
        assert status != 0
        assert err.startswith("safestock: error: ")
        assert err.count("\n") == 1
        return err

    return run
