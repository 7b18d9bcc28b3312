"""Event files of every kind as streams of `Events`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from lava_hrn._optional import import_extra
from lava_hrn.errors import HRNError, ReadError
from lava_hrn.scenes.streams.event_text import EventText
from lava_hrn.scenes.streams.events import Events, Size, from_arrays, layout_of
from lava_hrn.scenes.streams.frames import Warn

#: What faery reads: AEDAT 4, Prophesee's DAT and EVT, and Event Stream.
FAERY_TYPES = {".aedat4": "aedat", ".aedat": "aedat", ".dat": "dat", ".raw": "evt", ".es": "es"}
BINARY_SUFFIXES = (*FAERY_TYPES, ".bin")

_CHUNK = 100_000
#: faery reports this size for a file that names none; it is the largest that DAT can hold.
_UNKNOWN = (2**14, 2**14)


def read_text_events(path: Path, sensor: Size | None, warn: Warn) -> Iterator[Events]:
    """See `EventText`."""
    table = EventText(path, warn)
    if size := sensor or table.size:
        return from_arrays(table, str(path), size)
    return from_arrays(table, str(path), table.extent(), certain=False)


def read_array_events(array: np.ndarray, name: str, sensor: Size | None) -> Iterator[Events]:
    """All of a recording, which may be mapped from a file."""
    if not array.size:
        return iter(())
    layout = layout_of(array[:_CHUNK], name)

    def parts() -> Iterator[Events]:
        return (layout.read(array[n : n + _CHUNK], name) for n in range(0, len(array), _CHUNK))

    return from_arrays(parts(), name, sensor or _extent(parts()))


def read_binary_events(path: Path, sensor: Size | None, warn: Warn) -> Iterator[Events]:
    """One of `BINARY_SUFFIXES`."""
    if path.suffix.lower() == ".bin":
        return from_arrays(_read_bin(path), str(path), sensor or _extent(_read_bin(path)))
    size = sensor or next((part.size for part in _read_faery(path, lambda _: None)), None)
    if size == _UNKNOWN:
        unsized = _read_faery(path, lambda _: None)
        size = _extent(replace(p, size=(p.y.max() + 1, p.x.max() + 1)) for p in unsized)
    return from_arrays(_read_faery(path, warn), str(path), size)


def _extent(parts: Iterator[Events]) -> Size | None:
    height = width = 0
    for part in parts:
        height, width = max(height, int(part.size[0])), max(width, int(part.size[1]))
    return (height, width) if height else None


def _read_faery(path: Path, warn: Warn) -> Iterator[Events]:
    faery, count = import_extra("faery", "events", f"reading {path}"), 0
    try:
        kind = FAERY_TYPES[path.suffix.lower()]
        stream = faery.events_stream_from_file(path, dimensions_fallback=_UNKNOWN, file_type=kind)
        width, height = stream.dimensions()
        for array in stream:
            if len(array):
                count += len(array)
                x, y = array["x"].astype(np.int64), array["y"].astype(np.int64)
                yield Events(array["t"] / 1e6, x, y, array["on"], (height, width))
    except (HRNError, KeyboardInterrupt, GeneratorExit, SystemExit):
        raise
    except BaseException as error:  # a panic in its Rust code is no Exception
        if not count:
            raise ReadError(f"{path} cannot be read as events: {error}") from error
        warn(f"{path} is damaged after {count:,} events ({error}); the rest is passed over")


def _read_bin(path: Path) -> Iterator[Events]:
    """N-MNIST's five bytes: x, y, then a bit of polarity and 23 of microseconds."""
    if path.stat().st_size % 5:
        raise ReadError(f"{path} is not in N-MNIST's format, which has five bytes for each event")
    wraps = 0
    with path.open("rb") as file:
        while chunk := file.read(5 * _CHUNK):
            x, y, high, middle, low = np.frombuffer(chunk, np.uint8).reshape(-1, 5).T.astype(int)
            marks = y == 240  # such an event only says that the clock has wrapped
            times = ((high & 127) << 16 | middle << 8 | low) + (wraps + marks.cumsum()) * 2**13
            wraps += int(marks.sum())
            if not marks.all():
                size = int(y[~marks].max()) + 1, int(x[~marks].max()) + 1
                yield Events(times / 1e6, x, y, high > 127, size)[~marks]
