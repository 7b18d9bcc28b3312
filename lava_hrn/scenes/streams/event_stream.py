"""Arrays of events as one stream, in which time goes forward and the sensor stays the same."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from lava_hrn.errors import HRNError, ReadError
from lava_hrn.limits import check_pixels
from lava_hrn.scenes.streams.events import Events, Size, join
from lava_hrn.scenes.streams.frames import Warn
from lava_hrn.scenes.streams.layouts import Hints, as_rows, holds_events, layout_of

#: A sensor reads its rows out in turn, so an event may be this many seconds older than the last.
JITTER = 1e-3
#: The clock has been set back if so many events in a row are so many seconds late.
_SET_BACK_EVENTS, _SET_BACK_SECONDS = 100, 0.1
#: Where nothing gives the sensor's size, it is the extent of so many events.
_SIZING_EVENTS = 100_000
#: A burst at start-up covers this share of the pixels within so many seconds.
_BURST_SHARE, _BURST_SECONDS = 0.9, 0.1
#: A burst has at least so many pixels. A scene can cover a smaller sensor at once.
_LEAST_BURST = 100
#: A scene would need more events for each pixel to cover as many, or more seconds.
_SCENE_EVENTS, _SCENE_SECONDS = 1.5, 0.002


def from_arrays(
    arrays: Iterable[np.ndarray | Events], name: str, hints: Hints, guess: Size | None = None
) -> Iterator[Events]:
    """The sensor's size is that of the hints, or else the `guess`, or else that which the first
    `Events` came with, or else the extent of the first events. Those beyond a guess are left out.
    """
    given: list[Size] = []

    def parts() -> Iterator[Events]:
        layout = None
        for array in arrays:
            if isinstance(array, Events):
                given[:] = given or [array.size]
                yield from [array] if len(array) else []
            elif not (holds_events(array) or (layout and np.shape(array)[1:] == (4,))):
                raise ReadError(f"{name} began with events, and goes on with something else")
            elif array.size:
                layout = layout or layout_of(as_rows(array), name, hints)
                yield from layout.read(as_rows(array), name)

    opening, rest = read_ahead(
        parts(), lambda some: bool(hints.sensor or guess or given) or _count(some) >= _SIZING_EVENTS
    )
    certain = hints.sensor or (given[0] if given and not guess else None)
    size = certain or guess or extent_of(opening) or (1, 1)
    check_pixels(f"the sensor of {name}", *size)
    for part in _in_order(chain(opening, rest), name, hints.warn):
        inside = (part.y < size[0]) & (part.x < size[1])
        if certain and not inside.all():
            first = int(inside.argmin())
            yield from [replace(part[:first], size=size)] if first else []
            raise ReadError(
                f"{name} has an event at ({part.x[first]}, {part.y[first]}), outside its sensor of "
                f"{size[1]} × {size[0]}"
            )
        if inside.any():
            yield replace(part if inside.all() else part[inside], size=size)


def after_start_up(parts: Iterator[Events], name: str, warn: Warn) -> Iterator[Events]:
    """Without the burst in which some sensors and simulators begin by firing every pixel."""

    def enough(some: list[Events]) -> bool:
        (height, width), seconds = some[0].size, some[-1].t[-1] - some[0].t[0]
        is_scene = seconds > _SCENE_SECONDS and _count(some) > _SCENE_EVENTS * height * width
        return bool(is_scene or seconds > _BURST_SECONDS)

    opening, rest = read_ahead(parts, enough)
    if opening and (count := _burst(events := join(opening))):
        warn(f"every pixel fires as {name} begins; those {count:,} events are passed over")
        opening = [events[count:]] if count < len(events) else []
    yield from chain(opening, rest)


def read_ahead(
    parts: Iterator[Events], enough: Callable[[list[Events]], bool]
) -> tuple[list[Events], Iterator[Events]]:
    """The first parts, and the others. An error is put off until its turn has come."""

    def failing(error: HRNError) -> Iterator[Events]:
        yield from ()
        raise error

    opening: list[Events] = []
    try:
        for part in parts:
            opening.append(part)
            if enough(opening):
                break
    except HRNError as error:
        return opening, failing(error)
    return opening, parts


def extent_of(parts: Iterable[Events]) -> Size | None:
    """How far the events reach, up to any error."""
    height = width = 0
    try:
        for part in parts:
            height, width = max(height, int(part.y.max()) + 1), max(width, int(part.x.max()) + 1)
    except ReadError:
        pass  # it is met again when the events are read
    return (height, width) if height else None


def _count(parts: list[Events]) -> int:
    return sum(map(len, parts))


def _burst(events: Events) -> int:
    """How many of the first events are one."""
    (height, width), seconds = events.size, events.t - events.t[0]
    early = events[seconds <= _BURST_SECONDS]
    firsts = np.sort(np.unique(early.y * width + early.x, return_index=True)[1])
    if len(firsts) < (needed := round(_BURST_SHARE * height * width)) or needed < _LEAST_BURST:
        return 0
    covered = firsts[needed - 1]
    if covered > _SCENE_EVENTS * height * width and seconds[covered] > _SCENE_SECONDS:
        return 0
    last = firsts[firsts <= covered / _BURST_SHARE + 1][-1]
    return int(np.flatnonzero(early.t <= early.t[last])[-1]) + 1


def _in_order(parts: Iterator[Events], name: str, warn: Warn) -> Iterator[Events]:
    """Without the events that come too late, or alone far too early."""
    latest, behind, warned = -np.inf, 0, False
    for part in parts:
        t, early = part.t, np.zeros(len(part), bool)
        early[:-2] = (t[:-2] > np.maximum(t[1:-1], t[2:]) + _SET_BACK_SECONDS) & (
            t[:-2] > np.append(latest, t[:-3])[: len(t) - 2] + _SET_BACK_SECONDS
        )
        reached = np.maximum(np.maximum.accumulate(np.where(early, -np.inf, t)), latest)
        stray, latest, end = early | (t < reached - JITTER), reached[-1], len(t)
        if not stray.any():
            behind = 0
            yield part
            continue
        places, far = np.arange(end), t < reached - _SET_BACK_SECONDS
        runs = places - np.maximum.accumulate(np.where(far, -1 - behind, places))
        if (runs >= _SET_BACK_EVENTS).any():
            end = max(int((runs >= _SET_BACK_EVENTS).argmax()) - _SET_BACK_EVENTS + 1, 0)
        if not warned and (warned := bool(stray[:end].any())):
            when = t[stray.argmax()]
            warn(f"the event at {when:.6f} s of {name} is out of order; all such are passed over")
        if len(kept := part[:end][~stray[:end]]):
            yield kept
        if end < len(t):
            raise ReadError(
                f"time runs backwards in {name}, from {reached[end]:.6f} s to {t[end]:.6f} s"
            )
        behind = int(runs[-1])
