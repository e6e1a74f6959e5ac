import json
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

from safestock import AccuracyWarning, Exponential, _kernels
from safestock._engine import Moments, Options, exact_estimate, sampled_estimate, simulate
from safestock.laws._internal import sampler


@dataclass(frozen=True)
class MeanOfExponential:
    seconds_each: float = 1e-6
    block_size: int = 1000
    repeats: int = 1

    def __call__(self, seed, count):
        samples = np.empty((1, count))
        _kernels.sampling.fill(sampler(Exponential(2)), seed, samples[0], self.repeats)
        return Moments.of(samples)


def summarise(moments, n):
    assert moments.count == n
    return sampled_estimate(moments.mean[0], moments.stderr[0], n, "mean")


def run(job=None, **options):
    return simulate(job or MeanOfExponential(), summarise, Options(**options))


@pytest.mark.parametrize("size", [{"n": 123_457}, {"rtol": 0.005}])
def test_workers_do_not_change_the_bits(size):
    alone = run(rng=1, **size)
    assert abs(alone.value - 2) < 4 * alone.stderr
    with ThreadPoolExecutor(3) as executor:
        for workers in (2, 5, -1, executor):
            assert run(rng=1, workers=workers, **size) == alone


def test_rng_is_as_in_scipy():
    generator = np.random.default_rng(5)
    first, second = run(n=100, rng=generator), run(n=100, rng=generator)
    assert first == run(n=100, rng=5) != second
    assert run(n=100) != run(n=100)


def test_rtol_is_met_without_much_waste():
    estimate = run(rtol=0.005, rng=2)
    assert 0.004 < (estimate.high - estimate.value) / estimate.value <= 0.005


def test_an_unreachable_rtol_warns_at_the_cap():
    with pytest.warns(AccuracyWarning, match="cap of n=30,000") as caught:
        assert run(MeanOfExponential(seconds_each=1e-3), rtol=1e-6).n == 30_000
    assert caught[0].filename == __file__


def test_progress(capsys):
    seen = []
    run(n=50_000, progress=lambda done, total: seen.append((done, total)))
    assert len(seen) > 3
    assert seen == sorted(seen)
    assert seen[-1] == (50_000, 50_000)
    run(n=50_000, progress=True)
    assert "50,000 of 50,000" in capsys.readouterr().err


@pytest.fixture
def ctrl_c():
    """A shell's background job starts with it ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("receiver", [threading.main_thread, threading.current_thread])
def test_ctrl_c_ends_a_kernel_that_would_run_long(workers, receiver):
    begun, finished = threading.Event(), []

    class Endless(MeanOfExponential):
        def __call__(self, seed, count):
            begun.set()
            finished.append(super().__call__(seed, count))
            return finished[-1]

    def press_ctrl_c():
        begun.wait()
        time.sleep(0.05)
        if hasattr(signal, "pthread_kill"):
            signal.pthread_kill(receiver().ident, signal.SIGINT)
        else:  # Windows, which always handles Ctrl-C on a thread of its own
            signal.raise_signal(signal.SIGINT)

    threading.Thread(target=press_ctrl_c, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        run(Endless(repeats=10**7), n=2000, workers=workers)
    assert not finished
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("safestock")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 1}, "n must be a whole number, at least 2"),
        ({"n": 10.5}, "n must be a whole number"),
        ({"n": 10, "rtol": 0.1}, "not both"),
        ({"rtol": 0}, "rtol must lie"),
        ({"workers": 0}, "workers"),
        ({"workers": "all"}, "workers"),
        ({"rng": -1}, "rng must be"),
        ({"progress": "yes"}, "progress must be"),
        ({"n": 10**12}, "hours"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(**options)


@pytest.mark.parametrize("cross", [True, False])
def test_pooled_moments_equal_numpys(cross, isa):
    samples = 1e6 + np.random.default_rng(0).normal(size=(3, 203)).cumsum(axis=0)
    left, right = (part.copy() for part in np.split(samples, [70], axis=1))
    pooled = Moments.of(left, cross=cross) + Moments.of(right, cross=cross)
    np.testing.assert_allclose(pooled.mean, samples.mean(axis=1), rtol=1e-14)
    np.testing.assert_array_equal(pooled.least, samples.min(axis=1))
    np.testing.assert_array_equal(pooled.greatest, samples.max(axis=1))
    np.testing.assert_allclose(pooled.stderr, samples.std(axis=1, ddof=1) / 203**0.5, rtol=1e-9)
    if cross:
        np.testing.assert_allclose(pooled.covariance, np.cov(samples), rtol=1e-9)


def test_estimates_show_the_digits_that_mean_something():
    estimate = sampled_estimate(0.00964321, 1e-5, 10**6, "tilted")
    assert repr(estimate) == "Estimate(0.009643 ± 2e-05, n=1000000, method='tilted')"
    assert str(exact_estimate(1 / 3, 2e-9, "exact")) == "0.33333333"
    assert f"{estimate:.1%}" == "1.0%"


def test_vector_estimates():
    estimate = sampled_estimate(np.array([0.5, 0.99]), 0.01, 10, "x", bounds=(0, 1))
    assert estimate[0].low == pytest.approx(0.5 - 0.02262157)
    assert (float(estimate[1]), estimate[1].high) == (0.99, 1)
    assert json.loads(json.dumps(estimate.to_dict()))["value"] == [0.5, 0.99]
    with pytest.raises(TypeError, match="2 entries"):
        float(estimate)


def test_nan_is_never_returned():
    with pytest.raises(ValueError, match="broke down"):
        exact_estimate(np.nan, 0.0, "exact")
