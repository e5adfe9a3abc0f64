"""The Dask cluster that the command was asked to use."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._base.extras import require


@contextmanager
def connect(workers: int | None, address: str | None) -> Iterator[Any]:
    distributed = require("distributed")
    if address is not None:
        with distributed.Client(address, timeout=10) as client:
            yield client
        return
    # A failed task is reported once, by the command.
    options = {
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "silence_logs": logging.CRITICAL,
    }
    with distributed.LocalCluster(n_workers=workers, **options) as cluster, distributed.Client(cluster) as client:
        yield client
