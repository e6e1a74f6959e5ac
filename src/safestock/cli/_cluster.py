"""The --workers and --scheduler options."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any

from safestock.cli._extras import require

_CLUSTER_SECONDS = 20  # trades a cluster that is slow to start against the wait at a wrong address


@contextlib.contextmanager
def open_workers(threads: int, scheduler: str | None) -> Iterator[int | Executor]:
    if scheduler is None:
        yield threads
        return
    if threads != 1:
        raise ValueError("give --workers or --scheduler, not both")
    require("cluster", "--scheduler", "distributed")
    import distributed

    connect: Any = distributed.Client
    with connect(scheduler, timeout=_CLUSTER_SECONDS, set_as_default=False) as client:
        try:
            client.wait_for_workers(1, timeout=_CLUSTER_SECONDS)
        except TimeoutError:
            raise ValueError(f"the scheduler at {scheduler} has no workers") from None
        yield client.get_executor(pure=False)
