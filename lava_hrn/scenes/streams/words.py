"""Event formats that are a header and then words of one size, and that faery does not read."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from lava_hrn.errors import ReadError
from lava_hrn.scenes.streams.events import Events, Size
from lava_hrn.scenes.streams.frames import Warn

#: The size of a sensor that a file does not name. It is the largest that DAT can hold.
UNSIZED = (2**14, 2**14)

_CHUNK = 100_000
#: The top four bits of a word say what it is. These are all that Prophesee's encodings use.
_EVT2_TYPES, _EVT3_TYPES = (0, 1, 8, 10, 14, 15), (0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 14, 15)
_TIME_HIGH = 8
_AEDAT4_MAGIC = 14


def cut_short(path: Path) -> str:
    """The warning for a file that ends within an event."""
    return f"{path} is cut short; its events are read as far as they are whole"


def check_whole(path: Path, start: int, word_bytes: int, warn: Warn) -> None:
    """Warn if a file ends within a word."""
    if (path.stat().st_size - start) % word_bytes:
        warn(cut_short(path))


def is_whole_aedat4(path: Path) -> bool:
    """Whether its packets, each after its stream and its length, end with the file or its table."""
    with path.open("rb") as file:
        file.seek(_AEDAT4_MAGIC)
        header = file.read(struct.unpack("<I", file.read(4))[0])
        end = path.stat().st_size
        while len(opening := file.read(8)) == 8:
            if struct.pack("<q", file.tell() - 8) in header:  # the place of the table
                return True
            file.seek(struct.unpack("<iI", opening)[1], 1)
        return file.tell() == end and not opening


def encoding_of(path: Path, start: int) -> str:
    """That of a Prophesee file whose header names none: the one whose types its words have."""
    halves = next(_words(path, start, "<u4", 2, lambda _: None), np.zeros((2, 0), np.int64))
    if _upper_half(halves) is not None:
        return "evt2.1"
    if _has_types(halves >> 28, _EVT2_TYPES):
        return "evt2"
    if _has_types(np.array([halves >> 28, halves >> 12 & 15]), _EVT3_TYPES):
        return "evt3"
    raise ReadError(f"{path} cannot be read as events: it is in none of EVT 2, 2.1 and 3")


def evt21(path: Path, start: int, warn: Warn) -> Iterator[Events]:
    """64 bits: a type, 6 bits of time, x, y, and a bit for each of 32 pixels in that row."""
    upper, high = None, np.zeros(0, np.int64)
    for halves in _words(path, start, "<u4", 2, warn):
        if (upper := _upper_half(halves) if upper is None else upper) is None:
            raise ReadError(f"{path} cannot be read as events: its words are not of EVT 2.1")
        heads, masks = halves[upper], halves[1 - upper]
        types = heads >> 28
        highs = np.append(high, heads[types == _TIME_HIGH] & (2**28 - 1))
        latest, high = np.cumsum(types == _TIME_HIGH) + len(high) - 1, highs[-1:]
        timed = np.flatnonzero((types <= 1) & (latest >= 0))
        which, bits = np.nonzero(masks[timed, None] >> np.arange(32) & 1)
        if len(heads := heads[timed[which]]):
            times = highs[latest[timed[which]]] << 6 | heads >> 22 & 63
            x, y = (heads >> 11 & 2047) + bits, heads & 2047
            yield Events(times / 1e6, x, y, heads >> 28 == 1, UNSIZED)


def dat(path: Path, start: int, warn: Warn) -> Iterator[Events]:
    """Prophesee's DAT of type 0: 32 bits of time, then 14 of x, 14 of y and the polarity."""
    for times, places in _unwrapped(_words(path, start, "<u4", 2, warn), 0):
        yield Events(times / 1e6, places & 16383, places >> 14 & 16383, places >> 28 > 0, UNSIZED)


def aedat2(path: Path, start: int, size: Size | None, warn: Warn) -> Iterator[Events]:
    """An address and a time, of a DVS128 or a DAVIS, whose frames and other samples are left out.

    Addresses count from the bottom right of the picture as jAER shows it. Without a `size` they
    are given as they are.
    """
    is_davis = None if size is None else size != (128, 128)
    for addresses, times in _unwrapped(_words(path, start, ">u4", 2, warn), 1):
        is_davis = bool(np.median(addresses) >= 2**16) if is_davis is None else is_davis
        if is_davis:
            x, y, on = addresses >> 12 & 1023, addresses >> 22 & 511, addresses >> 11 & 1 == 1
            kept = addresses & (1 << 31 | 1 << 10) == 0
        else:
            x, y, on = addresses >> 1 & 127, addresses >> 8 & 127, addresses & 1 == 0
            kept = addresses < 2**15
        if size:
            x, y = size[1] - 1 - x, size[0] - 1 - y
        if (kept := kept & (x >= 0) & (y >= 0)).any():
            yield Events(times / 1e6, x, y, on, size or UNSIZED)[kept]


def n_mnist(path: Path, warn: Warn) -> Iterator[Events]:
    """Five bytes: x, y, then a bit of polarity and 23 of microseconds."""
    wraps = 0
    for x, y, high, middle, low in _words(path, 0, "u1", 5, warn):
        marks = y == 240  # such an event only says that the clock has wrapped
        times = ((high & 127) << 16 | middle << 8 | low) + (wraps + marks.cumsum()) * 2**13
        wraps += int(marks.sum())
        # With no header, only times that rise tell such a file from any other.
        if (times[1:] < times[:-1] - 1000).sum() > 0.01 * len(times):
            raise ReadError(f"{path} is not in N-MNIST's format, which has five bytes an event")
        if not marks.all():
            yield Events(times / 1e6, x, y, high > 127, UNSIZED)[~marks]


def _words(path: Path, start: int, dtype: str, parts: int, warn: Warn) -> Iterator[np.ndarray]:
    """``(parts, words)`` at a time."""
    size = parts * np.dtype(dtype).itemsize
    with path.open("rb") as file:
        file.seek(start)
        while count := len(chunk := file.read(size * _CHUNK)) // size:
            yield np.frombuffer(chunk, dtype, count * parts).reshape(-1, parts).T.astype(np.int64)
    check_whole(path, start, size, warn)


def _unwrapped(chunks: Iterator[np.ndarray], row: int) -> Iterator[np.ndarray]:
    """With the 32-bit microseconds in one row counted on beyond 71 minutes."""
    last = None
    for chunk in chunks:
        last = chunk[row, 0] if last is None else last
        chunk[row] = last + np.cumsum((np.diff(chunk[row], prepend=last) + 2**31) % 2**32 - 2**31)
        last = chunk[row, -1]
        yield chunk


def _upper_half(halves: np.ndarray) -> int | None:
    """Which half of EVT 2.1's words has their types. Sensors differ in which comes first."""
    for upper in (1, 0):
        types = halves[upper] >> 28
        unused = halves[1 - upper][types == _TIME_HIGH]
        if _has_types(types, _EVT2_TYPES) and unused.size and not np.median(unused):
            return upper
    return None


def _has_types(types: np.ndarray, known: tuple[int, ...]) -> bool:
    return bool(types.size and np.isin(types, known).mean() > 0.999)
