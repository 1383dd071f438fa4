"""Run the screens over a case's intervals, in this process or in several."""

import logging
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import cache

import loky
import pyarrow as pa
from threadpoolctl import ThreadpoolController

from analytics.market.clearing import clear
from analytics.market.observed import observed
from analytics.market.program import SolverError
from monitor.as_cleared import NO_DEMAND, published
from monitor.case.model import Case
from monitor.case.snapshots import SnapshotBuilder
from monitor.evidence import Evidence
from monitor.problems import refuse
from monitor.results import Results
from monitor.screening import Carried, Screening
from monitor.tabulate import Chunk, as_chunk, failed_rows, interval_rows

#: Called often with the number of intervals done and the total. Raise from it to stop the run.
Progress = Callable[[int, int], None]

_log = logging.getLogger(__name__)
_threads = cache(ThreadpoolController)
_POLL_SECONDS = 0.1
_IDLE_SECONDS = 20  # after which a worker whose parent was killed gives up
_WORTH_A_PROCESS = 60  # intervals: fewer take less time than starting one


def analyze(case: Case, *, workers: int = 1, progress: Progress | None = None) -> Results:
    """Clear and screen every interval. One that fails is marked so, and the rest go on."""
    parts = case.timeline.chunks()
    return Results(case.timeline, list(run_chunks(case, parts, workers, progress)))


def default_workers(case: Case) -> int:
    return max(1, min(int(loky.cpu_count()), len(case.timeline) // _WORTH_A_PROCESS))


def run_chunks(
    case: Case, parts: Sequence[slice], workers: int, progress: Progress | None = None
) -> Iterator[Chunk]:
    """The results of each part, in order. Only a few parts are in memory at a time."""
    total, done = sum(part.stop - part.start for part in parts), 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress(done, total)

    advance(0)
    if workers <= 1:
        for part in parts:
            yield analyze_chunk(case.part(part), lambda: advance(1))
        return
    pool = loky.ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS)
    waiting, running = deque(parts), deque[Future[dict[str, pa.Table]]]()
    try:
        while waiting or running:
            while waiting and len(running) < 3 * workers:
                running.append(pool.submit(analyze_chunk, case.part(waiting.popleft())))
            while not wait([running[0]], _POLL_SECONDS).done:
                advance(0)
            chunk = running.popleft().result()
            advance(chunk["intervals"].num_rows)
            yield chunk
    finally:
        pool.shutdown(kill_workers=True)


def screen(case: Case, position: int, builder: SnapshotBuilder, carried: Carried) -> Screening:
    tables, names = case.tables_at(position), case.names
    if not case.as_cleared:
        snapshot = builder.build(tables, names)
        if not snapshot.has_demand:
            raise refuse("", NO_DEMAND)
        return Screening(clear(snapshot, carried.warm_start), names, case.settings, carried)
    if not len(tables["dispatch"]):
        raise refuse(
            "",
            "the operator's dispatch has no rows for this interval",
            'Add them, or set clearing = "own".',
        )
    result = observed(builder.build(tables, names), published(tables, names))
    return Screening(result, names, case.settings, carried)


def failed_before(results: Results, position: int) -> frozenset[str]:
    """The constraints that were not competitive earlier in an interval's clock hour."""
    hours = results.timeline.clock_hours
    earlier = results.timeline.labels[bisect_left(hours, hours[position]) : position]
    rows = results.rows("constraints", earlier).select(["constraint", "competitive"]).to_pylist()
    return frozenset(row["constraint"] for row in rows if row["competitive"] == 0)


def analyze_chunk(
    case: Case,
    tick: Callable[[], None] = lambda: None,
    carried: Carried | None = None,
    builder: SnapshotBuilder | None = None,
) -> dict[str, pa.Table]:
    """Analyse consecutive intervals, each warm-started from the one before."""
    timeline, rows = case.timeline, []
    carried, builder = carried or Carried(), builder or SnapshotBuilder(case.settings)
    # The matrices are small, and BLAS threads would only fight the other workers for cores.
    with _threads().limit(limits=1):
        for position, label in enumerate(timeline.labels):
            if position and timeline.clock_hours[position] != timeline.clock_hours[position - 1]:
                carried = replace(carried, failed_this_hour=frozenset())
            try:
                evidence = Evidence(screen(case, position, builder, carried))
                try:
                    interval = interval_rows(evidence, timeline, position)
                except SolverError as error:
                    failure = f"the tests that clear the market again are blank: {error}"
                    evidence = Evidence(replace(evidence.screening, failure=failure))
                    interval = interval_rows(evidence, timeline, position)
                carried = evidence.screening.handed_on(evidence.starts)
            except Exception as error:  # whatever went wrong, the other intervals still count
                _log.debug("interval %s failed", label, exc_info=True)
                interval = failed_rows(
                    str(error).rstrip(".") or repr(error), timeline.hours[position]
                )
            rows.append(interval)
            tick()
    return as_chunk(timeline.labels, rows)
