"""Which columns of a table of events are t, x, y and the polarity, and the unit of its times."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lava_hrn._checks import check_choice, check_sides
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.limits import check_pixels
from lava_hrn.scenes.streams.events import Events, Size
from lava_hrn.scenes.streams.frames import Warn, warn_in_python
from lava_hrn.scenes.streams.text import named_unit

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_ALIASES = {
    "t": ("t", "ts", "time", "times", "timestamp", "timestamps", "stamp"),
    "x": ("x", "xs", "col", "cols", "column", "columns"),
    "y": ("y", "ys", "row", "rows"),
    "p": ("p", "ps", "on", "pol", "polarity", "polarities", "sign"),
}
#: The places of t, x, y and the polarity in the usual tables.
_ORDERS = (0, 1, 2, 3), (3, 0, 1, 2), (2, 0, 1, 3)
_SAY_COLUMNS = "--columns, such as t,x,y,p, says what each is"
#: From so many events on, their rate says something of their unit.
_ENOUGH = 5000
#: Events a second and pixel. A sensor's noise alone gives the first, a quiet scene may give no more
#: than the second, and no sensor sends the third.
_NOISE_RATE, _QUIET_RATE, _IMPOSSIBLE_RATE = 0.01, 0.3, 3000


@dataclass(frozen=True)
class Hints:
    """What the user says of a source, where it does not say so itself; see `Tracker`."""

    sensor: Size | None = None
    columns: str | None = None
    time_unit: str | None = None
    warn: Warn = warn_in_python
    in_color: bool = False

    def __post_init__(self) -> None:
        if self.sensor is not None:
            object.__setattr__(self, "sensor", check_sides("sensor", self.sensor))
        if self.time_unit is not None:
            check_choice("time_unit", self.time_unit, TIME_UNITS)
        if self.columns is not None and not (isinstance(self.columns, str) and self.order):
            raise ValidationError(
                "columns", f"must name t, x, y and p in turn, as x,y,p,t does, not {self.columns!r}"
            )

    @property
    def order(self) -> list[int] | None:
        """The places of t, x, y and the polarity among the `columns`."""
        return named_fields(self.columns.split(",")) if self.columns else None

    @property
    def unit(self) -> float | None:
        """The seconds in the `time_unit`."""
        return TIME_UNITS[self.time_unit] if self.time_unit else None


class Layout(NamedTuple):
    """A source's fields or columns, and the seconds in its unit of time."""

    t: str | int
    x: str | int
    y: str | int
    p: str | int
    unit: float

    def read(self, array: np.ndarray, name: str) -> Iterator[Events]:
        """An array's events, sized by their extent. A bad one raises, after those before it."""
        t, x, y, p = columns = [_column(array, key) for key in self[:4]]
        finite = np.logical_and.reduce([np.isfinite(column) for column in columns])
        good = finite & (x >= 0) & (y >= 0)
        if count := len(t) if good.all() else int(good.argmin()):
            t, x, y, p = (column[:count] for column in columns)
            size = round(float(y.max())) + 1, round(float(x.max())) + 1
            check_pixels(f"the sensor of {name}", *size)
            x, y = ((np.rint(v) if v.dtype.kind == "f" else v).astype(np.int64) for v in (x, y))
            yield Events(t.astype(float) / round(1 / self.unit), x, y, p > 0, size)
        if count < len(good):
            fault = "at negative pixels" if finite[count] else "with NaN or infinite values"
            raise ReadError(f"{name} has events {fault}")


def named_fields(names: Sequence[str]) -> list[int] | None:
    """The places of t, x, y and the polarity among names such as ``Time [ms]`` or ``pixel_x``."""
    words = [re.findall(r"[^\W_]+", name.lower()) for name in names]
    places = []
    for aliases in _ALIASES.values():
        matches = (
            (rank, place)
            for place, own in enumerate(words)
            for rank, word in enumerate(own)
            if word in aliases and place not in places
        )
        if (best := min(matches, default=None)) is None:
            return None
        places.append(best[1])
    return places


def as_rows(array: np.ndarray) -> np.ndarray:
    """With an event in each row, if it has one in each column."""
    return array.T if array.ndim == 2 and array.shape[0] == 4 < array.shape[1] else array


def holds_events(array: object) -> bool:
    """Whether it is a structured array, or a table of four columns or rows with a polarity."""
    if not isinstance(array, np.ndarray):
        return False
    if array.dtype.names:
        return True
    table = as_rows(array)
    if table.ndim != 2 or table.shape[1] != 4 or table.dtype.kind not in "iuf":
        return False
    return bool(np.isin(table[:1000], (-1, 0, 1)).all(axis=0).any())


def layout_of(
    sample: np.ndarray, name: str, hints: Hints, headings: Sequence[str] | None = None
) -> Layout:
    """Work out from a source's first events whatever the hints and its `headings` do not say."""
    names = sample.dtype.names
    headings, places = names or headings, hints.order
    width = len(names) if names else sample.shape[1]
    if places and max(places) >= width:
        raise ValidationError("columns", f"names more than the {width} columns of {name}")
    places = places or (named_fields(headings) if headings else None)
    if names and (not places or sample.ndim != 1):
        raise ReadError(
            f"{name} has the fields {', '.join(names)}, not a row of t, x, y and p; {_SAY_COLUMNS}"
        )
    places = places or _guess_order(sample, name, headings, hints.warn)
    t, x, y, p = (names[place] if names else place for place in places)
    unit = hints.unit or (named_unit(headings[places[0]]) if headings else None)
    times, across, down = (_column(sample, key) for key in (t, x, y))
    return Layout(t, x, y, p, unit or _guess_unit(times, across, down, name, hints.warn))


def _column(array: np.ndarray, key: str | int) -> np.ndarray:
    return np.asarray(array[key] if isinstance(key, str) else array[:, key])


def _guess_order(
    table: np.ndarray, name: str, headings: Sequence[str] | None, warn: Warn
) -> list[int]:
    """Of the usual orders, the one with a polarity, times that never fall and pixels that vary.

    Events are compared with some far later too, so that jitter and a few late ones do not count.
    """
    table, far = table[:, :4].astype(float), max(len(table) // 8, 1)
    falls, jitter = ((table[n:] < table[:-n]).sum(axis=0) / len(table) for n in (far, 1))
    signs, constant = np.isin(table, (-1, 0, 1)).all(axis=0), (table == table[0]).all(axis=0)

    def faults(order: tuple[int, ...]) -> tuple[float, ...]:
        t, x, y, p = order
        return not signs[p], round(falls[t], 1), int(constant[x]) + int(constant[y]), jitter[t]

    best, second, _ = sorted(_ORDERS, key=faults)
    doubt = None
    if headings:
        doubt = f"the headings of {name} ({', '.join(headings)}) are not known"
    elif len(table) >= _ENOUGH / 50 and (faults(best) == faults(second) or any(faults(best)[:2])):
        doubt = f"{name} has no headings, and its columns fit none of the usual orders alone"
    if doubt:
        order = ",".join("txyp"[best.index(place)] for place in range(4))
        warn(f"{doubt}, so they are read as {order}; {_SAY_COLUMNS}")
    return list(best)


def _guess_unit(times: np.ndarray, x: np.ndarray, y: np.ndarray, name: str, warn: Warn) -> float:
    """Cameras count whole microseconds, unless that would make the events far too rare."""
    if abs(float(times[0])) > 1e17:  # nanoseconds since 1970
        return 1e-9
    span = float(times[-1]) - float(times[0])
    whole = times.dtype.kind in "iu" or (span > 0 and (times == np.rint(times)).all())
    if not (whole or span > 0.02 * len(times)):  # in seconds, there are over fifty in each
        return 1.0
    if len(times) < _ENOUGH or not span > 0:
        return 1e-6
    rate = 1e6 * len(times) / span / ((float(x.max()) + 1) * (float(y.max()) + 1))
    is_slow = rate < (_NOISE_RATE if (times % 1000).any() else _QUIET_RATE)
    if not (whole and _QUIET_RATE <= rate <= _IMPOSSIBLE_RATE):
        warn(
            f"the times of {name} are read as {'nano' if is_slow else 'micro'}seconds, by a guess "
            "from the rate of its events; --time-unit says their unit"
        )
    return 1e-9 if is_slow else 1e-6
