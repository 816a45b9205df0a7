"""Runs jobs on a Dask cluster. Every wait for the cluster has an end."""

import asyncio
import logging
import pickle
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module, metadata
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle

from analysis.core.executor.job import Finished, J, R, run_in_worker
from experiments.errors import InputError

log = logging.getLogger("typelab")

ANSWER_S = 15.0  # for the scheduler to answer
WORKERS_S = 60.0  # for a cluster without workers to get one
POLL_S = 1.0
LIBRARIES = ("numpy", "scipy", "numba", "pandas")

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):(?P<port>[0-9]{1,5})")


class Cluster:
    def __init__(self, address: str) -> None:
        match = _ADDRESS.fullmatch(address) if isinstance(address, str) else None
        if not match or not 0 < int(match["port"]) < 2**16:
            raise InputError(
                f"A scheduler's address is HOST:PORT, tcp://HOST:PORT or tls://HOST:PORT, not {address!r}."
            )
        try:
            import distributed
        except ImportError:
            raise InputError('A scheduler needs Dask. Install it with: pip install "typelab[cluster]"') from None
        self._address, self._version = address, metadata.version("typelab")
        try:
            with ThreadPoolExecutor(1) as thread:  # a notebook's own thread has an event loop already
                thread.submit(asyncio.run, _knock(address)).result()
            self._client = distributed.Client(address, timeout=ANSWER_S, set_as_default=False, name="typelab")
        except Exception as error:  # whatever listens there may answer with anything
            raise InputError(
                f"No Dask scheduler answers at {address} ({str(error) or 'no answer in time'}). "
                "Check the address, or leave the scheduler out to use this machine."
            ) from None
        try:
            with self._in_touch():
                self._await_workers()
                self._check_workers()
        except BaseException:
            self.close()
            raise

    def run(self, function: Callable[[J], R], jobs: Sequence[J]) -> Finished[R]:
        """Everything travels as bytes: Dask would take tuples apart, and hand out arrays that cannot be written."""
        try:
            packed = cloudpickle.dumps(partial(run_in_worker, function))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"The model cannot be sent to the cluster: {error}.") from None
        done: SimpleQueue[Any] = SimpleQueue()
        places: dict[Any, int] = {}
        try:
            with self._in_touch(), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                # Each job carries the function. Were it stored on a worker, Dask would crowd the jobs there.
                parcels = [cloudpickle.dumps(job) for job in jobs]
                futures = self._client.map(_opener(self._version, packed), parcels, key="typelab", pure=False)
                places = {future: place for place, future in enumerate(futures)}
                for future in futures:
                    future.add_done_callback(done.put)
            while places:
                with self._in_touch():
                    outcomes = self._collect(done)
                for future, outcome in outcomes:
                    yield places.pop(future), self._unpacked(outcome)
                    future.release()
        finally:
            for future in places:
                future.release()

    def close(self) -> None:
        with suppress(OSError, CancelledError):
            self._client.close(timeout=ANSWER_S)

    def _collect(self, done: SimpleQueue[Any]) -> list[tuple[Any, Any]]:
        """The jobs that have finished since the last call, if any does soon."""
        try:
            future = done.get(timeout=POLL_S)
        except Empty:
            self._await_workers()
            return []
        ready = [future, *(done.get() for _ in range(done.qsize()))]
        # A result whose worker has just died is computed again, which takes workers and time.
        try:
            return list(zip(ready, self._ask(self._client.gather, ready, asynchronous=True), strict=True))
        except TimeoutError:
            self._await_workers()
            for future in ready:
                done.put(future)
            return []

    def _unpacked(self, outcome: tuple[str, Any]) -> Any:
        kind, content = outcome
        if kind == "version":
            raise self._mismatch("A worker that joined later", content)
        if kind == "error":
            raise pickle.loads(content)
        return pickle.loads(content)

    def _ask(self, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        async def asking() -> Any:
            return await call(*arguments, **options)

        return self._client.sync(asking, callback_timeout=ANSWER_S)

    def _await_workers(self) -> None:
        began_s, said = time.monotonic(), False
        while not self._ask(self._client.nthreads, asynchronous=True):
            if time.monotonic() - began_s > WORKERS_S:
                raise InputError(
                    f"The scheduler at {self._address} has had no workers for {WORKERS_S:g} s. "
                    f"Start some with: dask worker {self._address}"
                )
            if not said:
                log.info("The scheduler has no workers. Waiting up to %g s for one ...", WORKERS_S)
                said = True
            time.sleep(POLL_S)

    def _check_pythons(self) -> None:
        """Through Dask's own message. A function that was pickled by another Python can crash whoever loads it."""
        found, ours = self._ask(self._client.get_versions), sys.version_info[:2]
        nodes = {"The scheduler": found["scheduler"]} | {f"The worker {w}": v for w, v in found["workers"].items()}
        for who, versions in nodes.items():
            theirs = tuple(map(int, versions["host"]["python"].split(".")[:2]))
            if theirs != ours:
                raise InputError(
                    f"{who} has Python {theirs[0]}.{theirs[1]}, and this machine has {ours[0]}.{ours[1]}. "
                    "Use the same on all of them."
                )

    def _check_workers(self) -> None:
        self._check_pythons()
        ours = {name: metadata.version(name) for name in LIBRARIES}
        answers = self._ask(self._client.run, _reporter(), on_error="ignore", asynchronous=True)
        differing = set()
        for worker, theirs in answers.items():
            if theirs["typelab"] != self._version:
                raise self._mismatch(f"The worker {worker}", theirs["typelab"])
            differing |= {f"{name} {theirs[name]} (here {own})" for name, own in ours.items() if theirs[name] != own}
        if differing:
            log.warning("Results may differ from this machine's: workers have %s.", ", ".join(sorted(differing)))

    def _mismatch(self, who: str, version: str | None) -> InputError:
        return InputError(
            f"{who} has {f'typelab {version}' if version else 'no typelab'}, and this machine has {self._version}. "
            "Install the same version on every worker, and restart them."
        )

    @contextmanager
    def _in_touch(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            yield
        except KilledWorker:
            raise InputError(
                "A job ended each worker that tried it, perhaps for lack of memory, or because workers with another "
                "Python joined later."
            ) from None
        except (OSError, CancelledError, ClosedClientError):
            raise self._lost() from None
        except InputError:
            raise
        except Exception:
            if self._client.status == "running":
                raise
            raise self._lost() from None

    def _lost(self) -> InputError:
        return InputError(f"The cluster at {self._address} has stopped answering. Restart it, and run this again.")


async def _knock(address: str) -> None:
    """Dask's own client waits for ever at a port that accepts it and then says nothing."""
    from distributed import Security, rpc

    async with (
        asyncio.timeout(ANSWER_S),
        rpc(address, connection_args=Security().get_connection_args("client")) as peer,
    ):
        kind = (await peer.identity())["type"]
    if kind == "Worker":
        raise OSError("that is a worker")


# Inner functions are sent whole, so they run even where typelab is missing or has another version.


def _reporter() -> Callable[[], dict[str, str | None]]:
    names = ("typelab", *LIBRARIES)

    def versions() -> dict[str, str | None]:
        found: dict[str, str | None] = dict.fromkeys(names)
        for name in names:
            with suppress(metadata.PackageNotFoundError):
                found[name] = metadata.version(name)
        return found

    return versions


def _opener(version: str, function: bytes) -> Callable[..., tuple[str, Any]]:
    def open_parcel(job: bytes) -> tuple[str, Any]:
        import traceback

        try:
            own = metadata.version("typelab")
        except metadata.PackageNotFoundError:
            own = None
        if own != version:
            return "version", own
        try:
            import_module("typelab")  # which finds our packages, even beside a user's analysis.py
            return "result", cloudpickle.dumps(pickle.loads(function)(pickle.loads(job)))
        except Exception as error:
            error.add_note(f"On a worker:\n{traceback.format_exc()}")
            return "error", cloudpickle.dumps(error)

    return open_parcel
