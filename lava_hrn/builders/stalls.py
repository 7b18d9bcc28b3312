"""Telling a graph in which all wait for each other from one that is only slow.

A thread in each worker notes, in shared memory, whether the worker is waiting at one of Lava's
channels, and since when it has used no processor time. One that computes or sleeps in a model's own
code is at work, however long it takes.
"""

import mmap
import os
import struct
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType
from typing import NamedTuple

_SLOT, _SLOTS = struct.Struct("qd300s"), 8192
_LOOK_SECONDS = 0.25
#: Less processor time than this between two looks is only the error of measuring it.
_STILL_SECONDS = 2e-4
_forking = threading.local()


class Wait(NamedTuple):
    """Since when a worker has been waiting, and where, unless that is between two time steps."""

    since: float
    where: str


class Waits:
    """The notes of the workers of one graph."""

    def __init__(self) -> None:
        self._memory, self._forked = mmap.mmap(-1, _SLOT.size * _SLOTS), 0

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Each worker that this thread forks meanwhile keeps a note, and ends with this process."""
        _forking.waits, _forking.parent = self, os.getpid()
        try:
            yield
        finally:
            _forking.waits = None

    def of(self, pids: Sequence[int]) -> list[Wait | None]:
        """For each worker, None if it is at work."""
        notes = _SLOT.iter_unpack(self._memory[: _SLOT.size * min(self._forked, _SLOTS)])
        waits = {
            pid: Wait(since, where.rstrip(b"\0").decode(errors="replace"))
            for pid, since, where in notes
            if since
        }
        return [waits.get(pid) for pid in pids]

    def _keep_note(self, parent: int, thread: int) -> None:
        used, since = 0.0, 0.0
        while os.getppid() == parent:
            time.sleep(_LOOK_SECONDS)
            before, used = used, time.process_time() - time.thread_time()
            where = (
                _where(sys._current_frames().get(thread))
                if used - before < _STILL_SECONDS
                else None
            )
            since = 0.0 if where is None else since or time.monotonic()
            if self._forked < _SLOTS:
                note = os.getpid(), since, (where or "").encode(errors="replace")
                _SLOT.pack_into(self._memory, _SLOT.size * self._forked, *note)
        os._exit(1)  # the parent was killed before it could stop the graph


def _where(frame: FrameType | None) -> str | None:
    """None unless the frame is within a channel; then the model's line that called it, if any."""
    action, port = None, ""
    while frame:
        code = frame.f_code
        if code.co_filename.endswith("pypychannel.py"):
            action, port = code.co_name, getattr(frame.f_locals.get("self"), "name", "")
        elif action and f"{os.sep}magma{os.sep}" not in code.co_filename:
            if f"{os.sep}multiprocessing{os.sep}" in code.co_filename:
                break
            step = getattr(frame.f_locals.get("self"), "time_step", None)
            when = f" in time step {step}" if step else ""
            return f"in {port}.{action}(){when}, at line {frame.f_lineno} of {code.co_filename}"
        frame = frame.f_back
    return "" if action else None


def _in_parent() -> None:
    if waits := getattr(_forking, "waits", None):
        waits._forked += 1


def _in_child() -> None:
    if waits := getattr(_forking, "waits", None):
        _forking.waits, arguments = None, (_forking.parent, threading.get_ident())
        threading.Thread(target=waits._keep_note, args=arguments, daemon=True).start()


os.register_at_fork(after_in_parent=_in_parent, after_in_child=_in_child)
