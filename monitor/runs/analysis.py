"""Run the screens over a case's intervals, in this process or in several."""

import pickle
import threading
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import wait
from dataclasses import replace
from functools import cache, lru_cache
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
from threadpoolctl import ThreadpoolController

from analytics.network.dc_flow import NetworkError
from analytics.optimize.program import SolverError
from monitor.case.build_snapshot import SnapshotBuilder
from monitor.case.case import Case
from monitor.common.errors import InputError, refuse
from monitor.results.results import Results
from monitor.results.schema import Chunk
from monitor.runs.workers import Workers, pool
from monitor.screening.evidence import Evidence
from monitor.screening.interval import screen
from monitor.screening.rows import as_chunk, failed_rows, interval_rows
from monitor.screening.screens import HourSoFar, IntervalState
from monitor.settings.schema import Settings
from monitor.version import __version__
from monitor.writers.error_log import log_error, log_file

#: Called often with the number of intervals done and the total. Raise from it to stop the run.
Progress = Callable[[int, int], None]

#: How the note on an interval starts when the fault was not in its input.
UNEXPECTED = "unexpected error"
_threads = cache(ThreadpoolController)
_POLL_SECONDS = 0.05
_FEW = 12  # intervals: they are done here before another process could start


def analyze(case: Case, *, workers: Workers = 1, progress: Progress | None = None) -> Results:
    """Clear and screen every interval. One that fails is marked so, and the rest go on.

    ``workers`` is a number of processes, or a Dask scheduler's address. The results are the same.
    """
    return Results(case.timeline, list(each_chunk(case, workers, progress)), case.settings.currency)


def each_chunk(case: Case, workers: Workers, progress: Progress | None) -> Iterator[Chunk]:
    tasks = ((case.part(part), HourSoFar()) for part in case.timeline.chunks())
    for _, chunk in run_chunks(tasks, len(case.timeline), workers, progress):
        yield chunk


def run_chunks(
    tasks: Iterator[tuple[Case, HourSoFar]],
    total: int,
    workers: Workers,
    progress: Progress | None,
) -> Generator[tuple[Case, Chunk], None, None]:
    """Each part of a case with its results, in order. Only a few are in memory at a time.

    A task is a part, and the verdicts that already stood in its first clock hour.
    """
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress(done, total)

    advance(0)
    if workers == 1 or (isinstance(workers, int) and total <= _FEW):
        builder_for = cache(SnapshotBuilder)  # so the network is factored once for the whole run
        for part, hour in tasks:
            state, builder = IntervalState(hour), builder_for(part.settings)
            yield part, analyze_chunk(part, lambda: advance(1), state, builder)
        return
    with pool(workers) as (submit, at_once):
        # A pool would pickle a part on another thread, while this one adds to the parts' caches.
        started = (
            (part, submit(_analyze_elsewhere, __version__, pickle.dumps(part), hour))
            for part, hour in tasks
        )
        running = deque(islice(started, 2 * at_once))
        while running:
            part, future = running.popleft()
            while not wait([future], _POLL_SECONDS).done:
                advance(0)
            running.extend(islice(started, 1))
            advance(len(part.timeline))
            yield part, future.result()


def _analyze_elsewhere(version: str, part: bytes, hour: HourSoFar) -> Chunk:
    if version != __version__:
        raise refuse(
            "",
            f"a worker has release {__version__}, not {version}",
            "Install the same release on every machine.",
        )
    case = pickle.loads(part)
    builder = _workers_builder(case.settings, threading.get_ident())
    return analyze_chunk(case, state=IntervalState(hour), builder=builder)


@lru_cache(maxsize=4)
def _workers_builder(settings: Settings, _thread: int) -> SnapshotBuilder:
    """One for all of a worker's chunks, so that it factors a network and finds each PTDF once."""
    return SnapshotBuilder(settings)


def hour_so_far(results: Results, position: int) -> HourSoFar:
    """The verdicts from earlier in an interval's clock hour."""
    hours = results.timeline.clock_hours
    earlier = results.timeline.labels[bisect_left(hours, hours[position]) : position]

    def named(kind: str, column: str, value: int) -> frozenset[str]:
        rows = results.rows(f"{kind}s", earlier)
        return frozenset(rows[kind].filter(pc.equal(rows[column], value)).to_pylist())

    return HourSoFar(named("constraint", "competitive", 0), named("unit", "mitigated", 1))


def analyze_chunk(
    case: Case,
    tick: Callable[[], None] = lambda: None,
    state: IntervalState | None = None,
    builder: SnapshotBuilder | None = None,
) -> dict[str, pa.Table]:
    """Analyse consecutive intervals, each warm-started from the one before."""
    timeline, rows = case.timeline, []
    state, builder = state or IntervalState(), builder or SnapshotBuilder(case.settings)
    # The matrices are small, and BLAS threads would only fight the other workers for cores.
    with _threads().limit(limits=1):
        for position, label in enumerate(timeline.labels):
            if position and timeline.clock_hours[position] != timeline.clock_hours[position - 1]:
                state = replace(state, hour=HourSoFar())
            try:
                evidence = Evidence(screen(case, position, builder, state))
                try:
                    interval = interval_rows(evidence, timeline, position)
                except SolverError as error:
                    failure = f"the tests that clear the market again are blank: {error}"
                    evidence = Evidence(replace(evidence.screening, failure=failure))
                    interval = interval_rows(evidence, timeline, position)
                state = evidence.next_state()
            except (InputError, NetworkError, SolverError) as error:
                interval = failed_rows(str(error).rstrip("."), timeline.hours[position])
            except Exception as error:  # whatever went wrong, the other intervals still count
                log_error(f"interval {label}", error)
                cause = f"{UNEXPECTED} ({error!r}); see {log_file()}. The next run tries again"
                interval = failed_rows(cause, timeline.hours[position])
            rows.append(interval)
            tick()
    return as_chunk(timeline.labels, rows)
