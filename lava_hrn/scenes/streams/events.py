"""What an event camera sends: the times at which pixels grew brighter or darker."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from lava_hrn.errors import ReadError
from lava_hrn.limits import check_pixels

Size = tuple[int, int]

_ALIASES = {
    "t": ("t", "ts", "time", "times", "timestamp", "timestamps"),
    "x": ("x", "xs"),
    "y": ("y", "ys"),
    "p": ("p", "ps", "on", "pol", "polarity", "polarities"),
}
#: A sensor reads its rows out in turn, so an event may be this many seconds older than the last.
JITTER = 1e-3
#: Where nothing gives the sensor's size, it is the extent of so many events.
_SIZING_EVENTS = 100_000


@dataclass(frozen=True, eq=False)
class Events:
    """Some events, in the order of their times.

    Attributes:
        t: ``(n,)``, in seconds.
        x, y: ``(n,)``, the pixels, counted right and down.
        on: ``(n,)``, whether each grew brighter.
        size: The sensor's ``(height, width)``.
    """

    t: np.ndarray
    x: np.ndarray
    y: np.ndarray
    on: np.ndarray
    size: Size

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, which: slice | np.ndarray) -> Events:
        return Events(self.t[which], self.x[which], self.y[which], self.on[which], self.size)

    @property
    def time(self) -> float:
        """Their mean time: the moment that a packet shows."""
        return float(self.t[0] + (self.t - self.t[0]).mean())

    def counts(self) -> np.ndarray:
        """``(height, width)``: the number of events at each pixel, of either polarity."""
        height, width = self.size
        counts = np.bincount(self.y * width + self.x, minlength=height * width)
        return counts.astype(np.float32).reshape(self.size)


def join(parts: Sequence[Events]) -> Events:
    """Events of one sensor, one part after another."""
    t, x, y, on = (np.concatenate([getattr(p, n) for p in parts]) for n in ("t", "x", "y", "on"))
    return Events(t, x, y, on, parts[0].size)


class Layout(NamedTuple):
    """A source's fields or columns, and the seconds in its unit of time."""

    t: str | int
    x: str | int
    y: str | int
    p: str | int
    unit: float

    def read(self, array: np.ndarray, name: str) -> Events:
        """The events in an array, with their extent as their size."""
        t, x, y, p = (_column(array, key) for key in self[:4])
        if not all(np.isfinite(column).all() for column in (t, x, y, p)):
            raise ReadError(f"{name} has events with NaN or infinite values")
        if min(x.min(), y.min()) < 0:
            raise ReadError(f"{name} has events at negative pixels")
        size = round(float(y.max())) + 1, round(float(x.max())) + 1
        check_pixels(f"the sensor of {name}", *size)
        x, y = ((np.rint(v) if v.dtype.kind == "f" else v).astype(np.int64) for v in (x, y))
        return Events(t.astype(float) / round(1 / self.unit), x, y, p > 0, size)


def named_fields(names: Sequence[str]) -> list[int] | None:
    """The places of t, x, y and the polarity among some names, if all four are there."""
    words = [name.lower() for name in names]
    places = [
        next((place for place, word in enumerate(words) if word in aliases), None)
        for aliases in _ALIASES.values()
    ]
    return None if None in places else places  # type: ignore[return-value]


def holds_events(array: object) -> bool:
    """Whether it is a structured array, or a table of four columns that one can be read from."""
    if not isinstance(array, np.ndarray):
        return False
    if array.dtype.names:
        return True
    if array.ndim != 2 or array.shape[1] != 4 or array.dtype.kind not in "iuf":
        return False
    *_, polarity = _column_order(array[:1000])
    return bool(np.isin(array[:1000, polarity], (-1, 0, 1)).all())


def layout_of(
    sample: np.ndarray, name: str, columns: Sequence[int] | None = None, unit: float | None = None
) -> Layout:
    """Work out from a source's first events whatever is not given."""
    keys: Sequence[str | int]
    if names := sample.dtype.names:
        if (places := named_fields(names)) is None or sample.ndim != 1:
            raise ReadError(f"{name} has the fields {', '.join(names)}, not a row of t, x, y and p")
        keys = [names[place] for place in places]
    else:
        keys = columns or _column_order(sample)
    return Layout(keys[0], keys[1], keys[2], keys[3], unit or _unit(_column(sample, keys[0])))


def from_arrays(
    arrays: Iterable[np.ndarray | Events], name: str, size: Size | None = None, certain: bool = True
) -> Iterator[Events]:
    """Arrays of events as one stream, in which time goes forward and the sensor stays the same.

    Without a `size` the sensor's is taken from the first events. An event beyond a size that was so
    guessed, or that is not `certain`, is left out.
    """
    parts = _parts(arrays, name)
    opening: list[tuple[Events, bool]] = []
    for part, sized in parts:
        opening.append((part, sized))
        size = size or (part.size if sized else None)
        if size or sum(len(events) for events, _ in opening) >= _SIZING_EVENTS:
            break
    if not opening:
        return
    extent = size or (max(p.size[0] for p, _ in opening), max(p.size[1] for p, _ in opening))
    check_pixels(f"the sensor of {name}", *extent)
    latest = -np.inf
    for part, _ in chain(opening, parts):
        latest = _check_order(part.t, latest, name)
        inside = (part.y < extent[0]) & (part.x < extent[1])
        if size and certain and not inside.all():
            x, y = part.x[~inside][0], part.y[~inside][0]
            raise ReadError(
                f"{name} has an event at ({x}, {y}), outside its sensor of {size[1]} × {size[0]}"
            )
        yield replace(part if inside.all() else part[inside], size=extent)


def _parts(arrays: Iterable[np.ndarray | Events], name: str) -> Iterator[tuple[Events, bool]]:
    """Those that are not empty, and whether each came with its sensor's size."""
    layout = None
    for array in arrays:
        if not (isinstance(array, Events) or holds_events(array)):
            raise ReadError(f"{name} began with events, and goes on with something else")
        if isinstance(array, Events) and len(array):
            yield array, True
        elif isinstance(array, np.ndarray) and array.size:
            layout = layout or layout_of(array, name)
            yield layout.read(array, name), False


def _check_order(times: np.ndarray, latest: float, name: str) -> float:
    reached = np.maximum(np.maximum.accumulate(times), latest)
    if (late := np.flatnonzero(times < reached - JITTER)).size:
        before, after = reached[late[0]], times[late[0]]
        raise ReadError(f"time runs backwards in {name}, from {before:.6f} s to {after:.6f} s")
    return float(reached[-1])


def _column(array: np.ndarray, key: str | int) -> np.ndarray:
    return np.asarray(array[key] if isinstance(key, str) else array[:, key])


def _column_order(table: np.ndarray) -> tuple[int, int, int, int]:
    """The columns of t, x, y and p. Of the usual orders, it is the one whose times rise most."""
    rising = np.sign(np.diff(table.astype(float), axis=0)).sum(axis=0)
    return max([(0, 1, 2, 3), (3, 0, 1, 2), (2, 0, 1, 3)], key=lambda order: rising[order[0]])


def _unit(times: np.ndarray) -> float:
    """Cameras count whole microseconds, and send far more than fifty events a second."""
    if abs(float(times[0])) > 1e17:  # nanoseconds since 1970
        return 1e-9
    step = (float(times[-1]) - float(times[0])) / len(times)
    whole = times.dtype.kind in "iu" or (step > 0 and (times == np.rint(times)).all())
    return 1e-6 if whole or step > 0.02 else 1.0
