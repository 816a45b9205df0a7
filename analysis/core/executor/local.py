"""Three ways to run jobs on this machine."""

import os
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, as_completed
from contextlib import closing
from functools import partial
from pathlib import Path

from analysis.core.executor.job import Finished, J, R, run_here, run_in_worker
from experiments.errors import InputError

WORTH_PROCESSES_S = 8.0  # of work left; a process takes a second or two to load its libraries
LONG_ENOUGH_TO_TELL_S = 0.5
IDLE_S = 60  # after which a worker ends, even if its parent was killed
# A worker leaves interrupts to its parent. Only `import typelab` finds our packages beside a user's analysis.py.
_START = "import signal, typelab; signal.signal(signal.SIGINT, signal.SIG_IGN)"


def cores() -> int:
    """A batch system may grant fewer than the machine has."""
    count = os.cpu_count() or 1
    return min(count, len(os.sched_getaffinity(0))) if hasattr(os, "sched_getaffinity") else count


def in_threads(function: Callable[[J], R], jobs: Sequence[J]) -> Finished[R]:
    with ThreadPoolExecutor(cores()) as pool, closing(pool.map(partial(run_here, function), jobs)) as results:  # type: ignore[type-var]
        yield from enumerate(results)


def in_turn_at_first(function: Callable[[J], R], jobs: Sequence[J]) -> Finished[R]:
    """Threads would only queue for the GIL. Processes take over once enough work is seen to be left."""
    spent_s, movable = 0.0, cores() > 1
    for done, job in enumerate(jobs):
        worth_it = spent_s > LONG_ENOUGH_TO_TELL_S and spent_s / done * (len(jobs) - done) > WORTH_PROCESSES_S
        if movable and worth_it and (movable := _pickles(function)):
            with closing(in_processes(function, jobs[done:])) as rest:
                yield from ((done + place, result) for place, result in rest)
            return
        began_s = time.thread_time()
        result = run_here(function, job)
        spent_s += time.thread_time() - began_s
        yield done, result


def in_processes(function: Callable[[J], R], jobs: Sequence[J], *, nested: bool = False) -> Finished[R]:
    """loky starts each process afresh on every system, and unlike multiprocessing never reruns the user's script.

    A `nested` job may spread work of its own.
    """
    count = min(cores(), len(jobs), 60)  # Windows cannot wait for more
    if count == 1:
        yield from enumerate(run_here(function, job) for job in jobs)
        return
    import loky

    # loky replaces a worker whose memory has grown, and loses nothing by it.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
    pool = loky.ProcessPoolExecutor(count, timeout=IDLE_S, initializer=exec, initargs=(_START,))
    run, whole = function if nested else partial(run_in_worker, function), False
    try:
        places = {pool.submit(run, job): place for place, job in enumerate(jobs)}
        for future in as_completed(places):
            yield places[future], future.result()
        whole = True
    except BrokenExecutor as error:
        raise InputError(f"One of {count} worker processes died, perhaps for lack of memory.") from error
    finally:
        pool.shutdown(kill_workers=not whole)


def _pickles(function: object) -> bool:
    """A user's own likelihood may hold what cannot be sent, such as an open file, or come from an analysis.py."""
    import cloudpickle

    files = [getattr(sys.modules.get(name), "__file__", None) for name in ("analysis", "experiments", "devices")]
    if len({Path(file).resolve().parents[1] for file in files if file}) > 1:
        return False
    try:
        cloudpickle.dumps(function)
    except (pickle.PicklingError, TypeError):
        return False
    return True
