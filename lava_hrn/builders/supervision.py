"""Running a Lava graph so that it always ends, with the real cause of any failure.

Lava waits for ever when a worker raises or dies, and so does its ``stop``. Every call into Lava is
therefore made from a helper thread while this one watches the workers. All use of the runtime's
private attributes is in this module.
"""

import itertools
import logging
import multiprocessing
import multiprocessing.resource_tracker
import multiprocessing.util
import resource
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from lava.magma.core.process.message_interface_enum import ActorType
from lava.magma.core.process.process import AbstractProcess, ProcessServer
from lava.magma.core.process.variable import VarServer
from lava.magma.core.run_conditions import RunSteps
from lava.magma.runtime.runtime import Runtime
from threadpoolctl import threadpool_limits

from lava_hrn._checks import check_number
from lava_hrn.builders.stalls import Waits
from lava_hrn.errors import FixedPointOverflowError, HRNError, SimulationError
from lava_hrn.processes.ports import check_destinations

T = TypeVar("T")

_POLL_SECONDS = 0.1
_STOP_SECONDS = 5.0
#: How long all workers may wait for each other, unless told otherwise. None of them is slow then,
#: so this could be very short; it only leaves time to a machine that is swapping.
STALL_SECONDS = 10.0


class Supervisor:
    """Starts, runs and stops the graph that `processes` belong to.

    The graph is stopped on `close`, on any failure, when the supervisor is garbage-collected, and
    when Python exits. Lava is always asked to stop before anything is killed, since on a chip that
    is what releases the board.

    Args:
        processes, run_cfg: Some of the graph's Processes, and how to compile it.
        stall: The run ends when all workers have waited for each other for so many seconds. A
            worker that is only slow is never counted as waiting. None waits for ever.

    Attributes:
        patience: The seconds that Lava gets to finish an interrupted run, and again to stop.
    """

    patience = 1.0

    def __init__(
        self,
        processes: Sequence[AbstractProcess],
        run_cfg: Any,
        stall: float | None = STALL_SECONDS,
    ) -> None:
        self._stall = None if stall is None else check_number("stall", stall, 0.5)
        self._graph, self._run_cfg = _Graph(list(processes), self.patience), run_cfg
        self._close = multiprocessing.util.Finalize(self, self._graph.stop, exitpriority=100)

    @property
    def idle(self) -> bool:
        """Whether the workers are there, and between two runs."""
        return self._graph.runtime is not None and self._graph.pending is None

    def run(self, steps: int) -> None:
        """Run for some time steps, starting the workers first if need be."""
        self._check_open()
        if self._graph.runtime is None:
            check_destinations(self._graph.processes)
            with _forking():
                self.call(lambda: self._graph.start(self._run_cfg))
        self.call(lambda: self._graph.runtime.start(RunSteps(num_steps=steps)))

    def get(self, var: Any) -> Any:
        """The value of a Var, between two runs."""
        return self.call(var.get)

    def set(self, var: Any, value: Any) -> None:
        """Change a Var, between two runs."""
        self.call(lambda: var.set(value))

    def call(self, action: Callable[[], T]) -> T:
        """Do something that waits for the workers, such as ``Var.get``."""
        self._check_open()
        call = self._graph.pending = _Call(action)
        try:
            call.start()
            while not call.done.wait(_POLL_SECONDS) or call.error:
                failure = self._graph.failure() or self._graph.deadlock(call.began, self._stall)
                self._check_open()  # another thread may have stopped the workers
                if failure or isinstance(call.error, HRNError):
                    raise failure or call.error  # type: ignore[misc]
                if call.error:
                    raise SimulationError(f"Lava failed: {call.error!r}") from call.error
        except BaseException:
            self.close()
            raise
        self._graph.pending = None
        return call.result

    def close(self) -> None:
        """Stop the workers and free their memory. Closing twice is harmless."""
        self._close()

    def _check_open(self) -> None:
        if not self._close.still_active():
            raise SimulationError("this network has been stopped; build it again")


class _Call(threading.Thread):
    def __init__(self, action: Callable[[], Any]) -> None:
        super().__init__(daemon=True)
        self._action, self.done = action, threading.Event()
        self.began = time.monotonic()
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        # Workers forked from here inherit this, so Ctrl-C reaches only the parent, which cleans up.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self.result = self._action()
        except Exception as error:
            self.error = error
        finally:
            del self._action
            self.done.set()


class _Graph:
    """What must be cleaned up. It does not refer to the supervisor, which can thus be collected."""

    def __init__(self, processes: list[AbstractProcess], patience: float) -> None:
        self.processes, self._patience, self._waits = processes, patience, Waits()
        self.pending: _Call | None = None
        self.runtime: Any = None
        self._stopping = False
        self._forking = threading.Lock()

    def start(self, run_cfg: Any) -> None:
        executable = self.processes[0].compile(run_cfg)
        self.processes += executable.process_list
        runtime = Runtime(executable, ActorType.MultiProcessing)
        executable.assign_runtime_to_all_processes(runtime)
        # `stop` must wait while workers are being forked, but not while Lava waits for them.
        start_ports = runtime._start_ports

        def after_forking() -> None:
            self._forking.release()
            start_ports()

        runtime._start_ports = after_forking
        self._forking.acquire()
        try:
            if not self._stopping:
                self.runtime = runtime
                with self._waits.watching():
                    runtime.initialize()
        finally:
            del runtime._start_ports
            with suppress(RuntimeError):
                self._forking.release()

    def failure(self) -> SimulationError | None:
        """The cause, if a worker has failed."""
        runtime, dead = self.runtime, None
        for name, worker in zip(_names(runtime), _workers(runtime), strict=False):
            with suppress(ValueError, OSError, EOFError):  # it may be closing just now
                if worker.exception:
                    error, trace = worker.exception
                    if not isinstance(error, FixedPointOverflowError):
                        error = SimulationError(f"{name} failed: {error!r}")
                    error.__cause__ = RuntimeError(trace)
                    return error
                if worker.exitcode and not dead:
                    dead = SimulationError(
                        f"the worker for {name} died with exit code {worker.exitcode}"
                    )
        return dead

    def deadlock(self, began: float, stall: float | None) -> SimulationError | None:
        """Where the workers wait, if all have done so for `stall` seconds, and since `began`."""
        if stall is None or time.monotonic() - began < stall:
            return None
        try:
            waits = self._waits.of([worker.pid for worker in _workers(self.runtime)])
        except ValueError:  # it is closing just now
            return None
        if not waits or not all(wait and time.monotonic() - wait.since > stall for wait in waits):
            return None
        named = zip(_names(self.runtime), waits, strict=False)
        stuck = [f"{name} waits {wait.where}" for name, wait in named if wait and wait.where]
        stuck.sort(key=lambda text: "lava_hrn" in text)  # a user's own Process is the likely cause
        return SimulationError(
            f"the graph has stalled for {stall:g} s: {'; '.join(stuck[:3]) or 'all wait'}. "
            "In each time step a Process must receive once on every input and send once on every "
            "output, and in a loop one must send before it receives."
        )

    def stop(self) -> None:
        self._stopping = True
        with self._forking:
            runtime = self.runtime
        try:
            if runtime is not None:
                self._ask_to_stop(runtime)
        finally:  # also after a second Ctrl-C
            if runtime is not None:
                _kill(runtime)
            forget(self.processes)
            self.runtime = None

    def _ask_to_stop(self, runtime: Any) -> None:
        """A run that is under way may end first, or the two would wait for the same reply."""
        ended = self.pending is None or self.pending.done.wait(self._patience)
        runtime._is_started |= runtime._is_initialized  # a board is held from then on
        polite = _Call(runtime.stop)
        polite.start()
        polite.done.wait(max(self._patience, _STOP_SECONDS) if ended else self._patience)


def _names(runtime: Any) -> Iterator[str]:
    """Those of the workers, in their order."""
    builders = runtime._executable.proc_builders.items() if runtime else ()
    yield from (repr(process.name) for process, builder in builders if hasattr(builder, "py_ports"))
    yield from itertools.repeat("Lava's runtime service")


def _workers(runtime: Any) -> list[Any]:
    infrastructure = runtime and runtime._messaging_infrastructure
    return list(infrastructure.actors) if infrastructure else []


def _kill(runtime: Any) -> None:
    """End whatever is left of the workers, then their channels and shared memory."""
    runtime._is_started = False
    for act in ("kill", "join"):
        for worker in _workers(runtime):
            with suppress(ValueError, OSError, EOFError, AttributeError):  # closed already
                getattr(worker, act)()
    runtime.join()
    if infrastructure := runtime._messaging_infrastructure:
        with suppress(BufferError):
            infrastructure.smm.shutdown()
        if manager := infrastructure.smm._manager:
            manager.shutdown()
            with suppress(AttributeError):  # it has not started
                manager._process.join(_STOP_SECONDS)  # Lava's own stop may just be ending it


def forget(processes: list[AbstractProcess]) -> None:
    """Undo what Lava keeps for ever about each Process: two registry entries and a log handler."""
    everything, queue = set(), list(processes)
    while queue:
        everything.add(process := queue.pop())
        queue += process.procs.members
        process._runtime = None
    registry, variables = ProcessServer(), VarServer()
    registry.processes = [process for process in registry.processes if process not in everything]
    variables.vars = [var for var in variables.vars if var.process not in everything]
    root = logging.getLogger()
    formats = {process._log_config.format for process in everything}
    handlers = [h for h in root.handlers if h.formatter and h.formatter._fmt in formats]
    for handler in handlers[max(len(handlers) - len(everything), 0) :]:
        root.removeHandler(handler)


@contextmanager
def _forking() -> Iterator[None]:
    """Lava can only fork, whatever start method the program has chosen for itself."""
    # Starting the tracker unblocks Ctrl-C, so it must not be left to the thread that forks.
    multiprocessing.resource_tracker.ensure_running()
    method = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method("fork", force=True)
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):  # each channel takes two descriptors
        wanted = 16_384 if hard == resource.RLIM_INFINITY else min(hard, 16_384)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
    # A daemon, such as a worker of a pool, may have no children, as it would leave them behind when
    # it is terminated. These end with their parent.
    config = multiprocessing.current_process()._config  # type: ignore[attr-defined]
    daemon = config.pop("daemon", False)
    try:
        with threadpool_limits(1):
            yield
    finally:
        config["daemon"] = daemon
        multiprocessing.set_start_method(method, force=True)
