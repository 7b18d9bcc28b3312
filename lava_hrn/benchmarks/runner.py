"""Running many independent jobs: here, on local workers or on a Dask cluster, resumably."""

import dataclasses
import hashlib
import json
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from lava_hrn import __version__
from lava_hrn._checks import check_int
from lava_hrn.errors import (
    ReadError,
    SimulationError,
    UnavailableError,
    ValidationError,
    WriteError,
)

FORMAT_VERSION = 1
_FORMAT = "lava-hrn checkpoint"
#: How often in a row workers may die without finishing anything.
_MOST_CRASHES = 3

#: A module-level function and its arguments. It returns something that JSON can hold.
Job = partial[Any]
Finished = Iterator[tuple[str, Any]]


class Runner:
    """Runs jobs. Each is fixed by its arguments, so the results do not depend on who ran them.

    Args:
        workers: Local processes; by default one for each core, and 1 runs jobs in this process.
        scheduler: The address of a Dask scheduler, to run there instead.
        checkpoint: A file that keeps each finished job. Jobs that are in it are not run again.
        progress: Called with the number of jobs done and the number in all.
    """

    def __init__(
        self,
        workers: int | None = None,
        scheduler: str | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> None:
        if scheduler and workers:
            raise ValidationError("workers", "are set by the cluster when a scheduler is given")
        self._workers = (os.cpu_count() or 1) if workers is None else check_int("workers", workers)
        self._scheduler, self._progress = scheduler, progress or (lambda done, total: None)
        self._checkpoint = _Checkpoint(Path(checkpoint) if checkpoint else None)
        self._resources = ExitStack()
        self._pool: ProcessPoolExecutor | None = None
        self._client: Any = None

    def run(self, jobs: Sequence[Job], *, alone: bool = False) -> list[Any]:
        """The results, in order. Jobs that are timed, or start Lava, run `alone`: here."""
        keys, results = [_key(job) for job in jobs], self._checkpoint.results
        waiting = {key: job for key, job in zip(keys, jobs, strict=True) if key not in results}
        if alone or (self._workers == 1 and not self._scheduler):
            finished: Any = ((key, _execute(job)) for key, job in waiting.items())
        else:
            finished = self._on_cluster(waiting) if self._scheduler else self._on_pool(waiting)
        self._progress(len(keys) - len(waiting), len(keys))
        with closing(finished):
            for done, (key, result) in enumerate(finished, len(keys) - len(waiting) + 1):
                self._checkpoint.add(key, result)
                self._progress(done, len(keys))
        return [results[key] for key in keys]

    def close(self) -> None:
        """Stop the workers at once, or leave the cluster."""
        self._resources.close()
        self._pool = self._client = None

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _on_pool(self, waiting: Mapping[str, Job]) -> Finished:
        waiting, crashes = dict(waiting), 0
        while waiting:
            if self._pool is None:
                context = multiprocessing.get_context("spawn")
                self._pool = ProcessPoolExecutor(self._workers, context, _prepare_worker)
                self._resources.callback(_stop_pool, self._pool)
            try:
                futures = {self._pool.submit(_execute, job): key for key, job in waiting.items()}
                for future in as_completed(futures):
                    result = future.result()
                    del waiting[futures[future]]
                    crashes = 0
                    yield futures[future], result
            except BrokenProcessPool as error:
                self.close()
                crashes += 1
                if crashes == _MOST_CRASHES:
                    raise SimulationError(
                        "the workers keep dying: they may lack memory, or the calling script may "
                        "lack an `if __name__ == '__main__':` guard"
                    ) from error

    def _on_cluster(self, waiting: Mapping[str, Job]) -> Finished:
        try:
            import distributed
        except ImportError as error:
            raise UnavailableError("a scheduler needs Dask: pip install distributed") from error
        try:
            if self._client is None:
                client = distributed.Client(self._scheduler, timeout=10, set_as_default=False)
                self._client = self._resources.enter_context(client)
        except (OSError, ValueError) as error:
            raise UnavailableError(f"no Dask scheduler answers at {self._scheduler}") from error
        futures = {
            self._client.submit(_execute, job, pure=False): key for key, job in waiting.items()
        }
        for future in distributed.as_completed(futures, loop=self._client.loop):
            try:
                yield futures[future], future.result()
            except (distributed.KilledWorker, distributed.CancelledError) as error:
                raise SimulationError(f"the cluster lost a job: {error}") from error


class _Checkpoint:
    """JSON lines: a header, then one line for each finished job."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self.results: dict[str, Any] = {}
        if path is None:
            return
        try:
            lines = path.read_bytes().splitlines()
        except FileNotFoundError:
            lines = []
        except OSError as error:
            raise ReadError(f"{path} cannot be read: {error.strerror}") from error
        if not lines:
            self._append(json.dumps({"format": _FORMAT, "version": FORMAT_VERSION}))
            return
        try:
            header = json.loads(lines[0])
            known, newer = header["format"] == _FORMAT, header["version"] > FORMAT_VERSION
        except (ValueError, KeyError, TypeError):
            known = newer = False
        if not known or newer:
            raise ReadError(f"{path} is {'from a newer lava-hrn' if known else 'not a checkpoint'}")
        for line in lines[1:]:
            with suppress(ValueError, KeyError, TypeError):  # a line cut short by an interruption
                entry = json.loads(line)
                self.results[entry["job"]] = entry["result"]

    def add(self, key: str, result: Any) -> None:
        self.results[key] = result
        self._append("\n" + json.dumps({"job": key, "result": result}))

    def _append(self, text: str) -> None:
        try:
            if self._path:
                with self._path.open("a", encoding="utf-8") as file:
                    file.write(text)
        except OSError as error:
            raise WriteError(f"cannot write {self._path}: {error.strerror}") from error


def _execute(job: Job) -> Any:
    """On one thread, so that rounding is the same everywhere; the result as JSON would give it."""
    with threadpool_limits(1):
        return json.loads(json.dumps(job(), default=lambda value: value.tolist()))


def _key(job: Job) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if callable(value):
            return [value.__module__, value.__name__]
        if dataclasses.is_dataclass(value):
            return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return list(value.items()) if isinstance(value, Mapping) else value.item()

    identity = [__version__, job.func.__module__, job.func.__name__, job.args, job.keywords]
    return hashlib.sha256(json.dumps(identity, default=plain).encode()).hexdigest()


def _prepare_worker() -> None:
    """Leave Ctrl-C to the parent, and exit if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _stop_pool(pool: ProcessPoolExecutor) -> None:
    for process in list((pool._processes or {}).values()):
        process.kill()
    pool.shutdown(cancel_futures=True)
