"""Where chunks are analysed: in local processes, or on a Dask cluster."""

import gc
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from multiprocessing import forkserver
from multiprocessing.context import BaseContext
from typing import Any

import loky

from monitor.common.errors import refuse
from monitor.common.loading import loading

#: A number of local processes, or the address of a Dask scheduler.
Workers = int | str
Submit = Callable[..., Future[Any]]

_CONNECT_SECONDS = 20  # time for a Dask cluster that was only just started to answer
_WORTH_A_PROCESS = 60  # intervals: fewer take less time than starting one
#: Input that stands for enough work to repay starting one more process.
_BYTES_WORTH_A_PROCESS = 10_000_000
_NICENESS = 10  # as `nice` gives by default
_ENVIRONMENT = {
    # Workers already fill the cores, so their linear algebra must not start threads too.
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # Linux's allocator then keeps one chunk's buffers for the next, and need not ask for them anew.
    **dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"), str(32 * 2**20)),
}
_WORKERS_MODULE = "monitor.runs.analysis"
_waiting: dict[int, loky.ProcessPoolExecutor] = {}


def default_workers(n_intervals: int) -> int:
    return max(1, min(int(loky.cpu_count()), n_intervals // _WORTH_A_PROCESS))


@contextmanager
def head_start(input_bytes: int, wanted: Workers | None) -> Iterator[int]:
    """Start the local workers that a large case will need, while the case is being read.

    It gives their number. ``pool`` takes them over if it is asked for as many.
    """
    count = wanted or min(int(loky.cpu_count()), input_bytes // _BYTES_WORTH_A_PROCESS)
    if isinstance(count, str) or count < 2 or input_bytes < 2 * _BYTES_WORTH_A_PROCESS:
        yield 0
        return
    _waiting[count] = _local(count, _fork_server())
    # They start at the first task, which waits for any server to load.
    starting = threading.Thread(target=_waiting[count].submit, args=[int])
    starting.start()
    try:
        yield count
    finally:
        starting.join()
        if unused := _waiting.pop(count, None):
            unused.shutdown(kill_workers=True)


def _fork_server() -> BaseContext | None:
    """On Linux, one process loads the program and workers are its copies. Elsewhere each does."""
    if sys.platform == "linux" and not getattr(sys, "frozen", False):
        # It must find the same modules as this process, and none in the working folder.
        os.environ.update(_ENVIRONMENT, PYTHONPATH=os.pathsep.join(sys.path), PYTHONSAFEPATH="1")
        forkserver.set_forkserver_preload([_WORKERS_MODULE])
        with suppress(OSError):  # it needs a socket, which not every temporary folder can hold
            forkserver.ensure_running()
            return multiprocessing.get_context("forkserver")
    return None


@cache
def _lifeline() -> tuple[Any, Any]:
    """A pipe's two ends. Only this process holds the second, so it closes when this one ends."""
    return multiprocessing.Pipe(duplex=False)


def _end_with_parent(lifeline: Any) -> None:
    """Or a worker whose parent was killed would wait for ever to hand its results over."""
    with suppress(EOFError, OSError):
        lifeline.recv()
    os._exit(1)


def _start_worker(lifeline: Any) -> None:
    """A worker gives way to its parent, which reads the case or draws the window meanwhile."""
    threading.Thread(target=_end_with_parent, args=[lifeline], daemon=True).start()
    if sys.platform != "win32":
        with suppress(OSError):  # some sandboxes forbid it
            os.nice(_NICENESS)
    with loading():
        import_module(_WORKERS_MODULE)
    gc.freeze()  # a forked worker had it loaded already, so ``loading`` froze nothing


def _local(count: int, context: BaseContext | None = None) -> loky.ProcessPoolExecutor:
    if getattr(sys, "frozen", False):
        # A bundle has no interpreter for loky to start. Its workers inherit the environment.
        context = multiprocessing.get_context("spawn")
        os.environ.update(_ENVIRONMENT)
    return loky.ProcessPoolExecutor(
        count,
        context=context,
        env=_ENVIRONMENT,
        initializer=_start_worker,
        initargs=[_lifeline()[0]],
    )


@contextmanager
def pool(workers: Workers) -> Iterator[tuple[Submit, int]]:
    """A way to submit work, and how much can run at once. Leaving stops whatever is unfinished."""
    if isinstance(workers, str):
        with _dask_client(workers) as client:
            yield client.get_executor(pure=False).submit, sum(client.nthreads().values())
        return
    executor = _waiting.pop(workers, None) or _local(workers)
    try:
        yield executor.submit, workers
    except loky.BrokenProcessPool as error:
        raise ChildProcessError("a worker was killed, perhaps for lack of memory") from error
    finally:
        executor.shutdown(kill_workers=True)


@contextmanager
def _dask_client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError as error:
        raise refuse(
            "--scheduler",
            "Dask is not installed",
            'Install this program with its extra: pip install ".[dask]".',
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise refuse(
            address, "no Dask scheduler answers there", "Start one with `dask scheduler`."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError as error:
            raise refuse(
                address, "the scheduler has no workers", "Start some with `dask worker ADDRESS`."
            ) from error
        yield client
