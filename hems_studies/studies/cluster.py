"""Run tasks in this process, on the local cores, or on a dask.distributed cluster."""

import logging
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any

from hems_env import InputError

Row = dict[str, Any]
Task = Callable[[], Row]  # it carries its home and all its data, so workers need no files
CONNECT_SECONDS = 10


def attempt(task: Task) -> Row:
    """Return a task's row, or why it failed."""
    began = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the row has the counts that they would tell of
        try:
            row = task()
        except Exception as error:
            row = {"failure": str(error) if isinstance(error, InputError) else repr(error)}
    return row | {"seconds": time.perf_counter() - began}


def execute(
    tasks: Iterable[tuple[str, Task]], count: int, scheduler: str | None, workers: int | None
) -> Generator[tuple[str, Row], None, None]:
    """Yield each task's name and row as it finishes."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    workers = min(workers or cores, count)
    if not count or (scheduler is None and workers == 1):
        yield from ((name, attempt(task)) for name, task in tasks)
        return
    with _client(scheduler, workers) as client:
        suspects = []
        for name, task, row in _gather(client, iter(tasks), workers):
            if row is None:
                suspects.append((name, task))
            else:
                yield name, row
        # Dask blames every task that a dying worker held. Alone, only the guilty one fails.
        for suspect in suspects:
            for name, _, row in _gather(client, iter([suspect]), workers):
                yield name, row or {"failure": "this run ended its worker each time it was tried"}


def _gather(
    client: Any, waiting: Iterator[tuple[str, Task]], workers: int
) -> Iterator[tuple[str, Task, Row | None]]:
    """Yield each task with its row, or with None if its workers kept dying."""
    from distributed import KilledWorker, as_completed

    running = as_completed(loop=client.loop)
    sent: dict[str, tuple[str, Task]] = {}
    while True:
        # A few tasks for each thread keep all busy, and memory flat however many there are.
        room = 2 * max(sum(client.nthreads().values()), workers) - len(sent)
        for name, task in islice(waiting, max(room, 0)):
            future = client.submit(attempt, task, pure=False)
            sent[future.key] = name, task
            running.add(future)
        if not sent:
            return
        future = next(running)
        try:
            row = future.result()
        except KilledWorker:
            row = None
        except CancelledError:
            raise InputError("the scheduler went away; run the same command to go on") from None
        except Exception as error:  # such as a worker without hems-env
            row = {"failure": repr(error)}
        yield *sent.pop(future.key), row


@contextmanager
def _client(scheduler: str | None, workers: int) -> Iterator[Any]:
    import dask
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        # Dask would keep its last thousand messages, each with a home and all its data.
        stack.enter_context(dask.config.set({"distributed.admin.low-level-log-length": 1}))
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Sending large graph")
        address: Any = scheduler
        if scheduler is None:
            stack.enter_context(_main_hidden())
            with _ctrl_c_held():
                address = stack.enter_context(
                    LocalCluster(
                        n_workers=workers,
                        threads_per_worker=1,
                        host="127.0.0.1",
                        dashboard_address=None,
                        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                        memory_limit=None,
                        silence_logs=logging.CRITICAL,
                    )
                )
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {scheduler} ({error}); start one with "
                "`dask scheduler`, and give its address, such as tcp://HOST:8786"
            ) from None
        yield stack.enter_context(client)


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Start workers that are deaf to the terminal's Ctrl-C. This process stops them quietly."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Keep new worker processes from running the user's script again, guarded or not."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {key: main[key] for key in ("__file__", "__spec__") if key in main}
    main.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        main.update(hidden)
