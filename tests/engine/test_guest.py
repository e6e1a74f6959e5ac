"""What a call does to the process around it."""

import logging
import math
import os
import pickle
import sys
import threading
import time
import warnings
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl
from scipy import stats

import safestock as ss
from safestock._engine import cached_property, cores, many, ordered_map, progress, workers
from safestock.laws._internal import as_law
from tests.engine.test_runs import MeanOfExponential, run


def test_converting_a_law_never_touches_the_warning_filters():
    seen = []

    class Watched(stats.rv_continuous):
        def _pdf(self, x):
            seen.append(list(warnings.filters))
            return np.exp(-x)

        def _cdf(self, x):
            return -np.expm1(-x)

    as_law(Watched(a=0)(), "demand")
    assert seen
    assert all(filters == warnings.filters for filters in seen)


def test_a_cached_property_does_not_wait_for_another_object():
    both = threading.Barrier(2, timeout=10)

    class Slow:
        @cached_property
        def value(self):
            return [both.wait()]

    objects = [Slow(), Slow()]
    with ThreadPoolExecutor(2) as pool:
        values = list(pool.map(lambda each: each.value, objects))
    assert sorted(values) == [[0], [1]]
    assert objects[0].value is values[0]


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs Linux")
def test_threads_may_use_every_core():
    allowed = os.sched_getaffinity(0)
    seen = list(ordered_map(lambda _: os.sched_getaffinity(0), range(8), len(allowed)))
    assert seen == [allowed] * 8


def blas_threads(_=None):
    found = threadpoolctl.threadpool_info()
    return {library["num_threads"] for library in found if library["user_api"] == "blas"}


def test_blas_has_one_thread_until_the_last_call_ends():
    with threadpoolctl.threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("needs a threaded BLAS")
        first, second = (ordered_map(blas_threads, range(2), 2) for _ in range(2))
        assert [next(first), next(second), *first] == [{1}] * 3
        assert blas_threads() == {1}
        second.close()
        assert blas_threads() == {2}


V1 = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "quota"),
    [
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/\n", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/a/b\n", {"a/b/cpu.max": "400000 100000", "a/cpu.max": "200000 100000"}, 2),
        ("5:cpuset:/\n4:cpu,cpuacct:/docker/1\n", V1 | {"cpu/cpu.cfs_quota_us": "50000\n"}, 0.5),
        ("4:cpu:/\n", V1 | {"cpu/cpu.cfs_quota_us": "-1\n"}, math.inf),
        ("nonsense", {}, math.inf),
    ],
)
def test_a_containers_quota_is_read(tmp_path, groups, files, quota):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.cpu_quota(tmp_path) == quota


def test_all_cores_means_those_that_the_quota_pays_for(monkeypatch):
    monkeypatch.setattr(cores, "cpu_quota", lambda: 0.5)
    assert workers.parallelism(-1) == 1


def test_a_numpy_integer_is_a_seed_like_any_other():
    line = ss.SerialSystem(ss.Exponential(0.8), capacity=[2, 1], base_stock=[7, 10])
    options = {"method": "simulation", "n": 500}
    found = ss.evaluate_many([line], "backlog", rng=np.int64(1), **options)
    assert found == [line.estimate("backlog", rng=1, **options)]


def test_an_unknown_executor_is_not_flooded_with_tables():
    sizes = []

    class Scales(Executor):
        def submit(self, *call):
            sizes.append(len(pickle.dumps(call)))
            (future := Future()).set_exception(LookupError())
            return future

    with pytest.raises(LookupError):
        list(ordered_map(np.ones(1 << 20).take, range(1000), Scales()))
    assert 2 <= len(sizes) <= 8


@pytest.mark.parametrize("terminal", [False, True])
@pytest.mark.parametrize("size", [{"n": 20_000}, {"rtol": 0.015}])
def test_a_long_simulation_says_so(size, terminal, caplog, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    run(rng=0, **size)
    assert not caplog.messages + list(capsys.readouterr().err)
    slow = MeanOfExponential(seconds_each=1e-3)
    run(slow, rng=0, **size)
    (notice,) = caplog.messages
    assert 12 < int(notice.split("roughly ")[1].split()[0]) <= 22
    assert ("###" in capsys.readouterr().err) == terminal
    with caplog.at_level(logging.ERROR, "safestock"):
        run(slow, rng=0, **size)
    assert not capsys.readouterr().err


def test_evaluate_many_speaks_once_for_all_its_systems(caplog, monkeypatch):
    class System:
        def evaluate(self, **_):
            time.sleep(0.002)
            return run(MeanOfExponential(seconds_each=1e-3), n=2000)

    monkeypatch.setattr(many, "_PACE_SECONDS", 0)
    monkeypatch.setattr(progress, "_LONG_SECONDS", 0.001)
    ss.evaluate_many([System()] * 5)
    (notice,) = caplog.messages
    assert "evaluate_many" in notice


@pytest.mark.parametrize(("seconds_each", "largest"), [(1.0, 10), (1e-3, 15), (0.0, 157)])
def test_quick_systems_go_in_larger_tasks_that_still_shrink(seconds_each, largest):
    tasks, seen = many._Tasks(list(range(640)), 2), []
    for start, systems in tasks:
        assert systems[0] == start == sum(seen)
        seen.append(len(systems))
        tasks.note_pace(seconds_each)
    assert (sum(seen), max(seen), seen[-1]) == (640, largest, 1)
