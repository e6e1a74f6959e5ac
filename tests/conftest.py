import pytest
from hypothesis import HealthCheck, settings

from safestock._kernels import isa as instruction_sets

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=instruction_sets.AVAILABLE)
def isa(request, monkeypatch):
    """Run the test once on each instruction set that the processor has."""
    monkeypatch.setattr(instruction_sets, "active", request.param)
    return request.param


@pytest.fixture
def on_each_isa(monkeypatch):
    """A function that gives the list of `compute()` on each instruction set."""

    def results(compute):
        found = []
        for name in instruction_sets.AVAILABLE:
            monkeypatch.setattr(instruction_sets, "active", name)
            found.append(compute())
        return found

    return results
