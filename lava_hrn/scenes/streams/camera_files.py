"""The files that event cameras write. faery reads those that it can, and `words` the others."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from lava_hrn._optional import import_extra
from lava_hrn.errors import HRNError, ReadError
from lava_hrn.scenes.streams import words
from lava_hrn.scenes.streams.event_stream import extent_of, from_arrays
from lava_hrn.scenes.streams.events import Events, Size
from lava_hrn.scenes.streams.frames import Warn
from lava_hrn.scenes.streams.layouts import Hints

#: AEDAT, Prophesee's DAT and EVT, and Event Stream, by faery's names for them.
_FAERY_TYPES = {".aedat4": "aedat", ".aedat": "aedat", ".dat": "dat", ".raw": "evt", ".es": "es"}
CAMERA_SUFFIXES = (*_FAERY_TYPES, ".aedat2", ".bin")

_LONGEST_HEADER_LINE = 2**16
_EVT_BYTES = {"evt2": 4, "evt2.1": 8, "evt3": 2}
#: The sensors that jAER names in a header.
_JAER_SENSORS = {"dvs128|tmpdiff128": (128, 128), "davis240|sbret": (180, 240)}
_JAER_SENSORS |= {"davis346": (260, 346), "davis640": (480, 640)}

#: Reads a file from its start, and passes on any warnings.
_Reader = Callable[[Warn], Iterator[Events]]


def read_camera_file(path: Path, hints: Hints) -> Iterator[Events]:
    """One of `CAMERA_SUFFIXES`. Without a size in its header, it is read twice."""
    read, size = _reader_for(path, hints)
    size = hints.sensor or size or next((part.size for part in read(_ignore)), None)
    if size == words.UNSIZED:
        size = extent_of(read(_ignore))
    return from_arrays(read(hints.warn), str(path), replace(hints, sensor=size))


def _reader_for(path: Path, hints: Hints) -> tuple[_Reader, Size | None]:
    suffix = path.suffix.lower()
    if suffix == ".bin":
        return partial(words.n_mnist, path), words.UNSIZED
    header, start = _header(path)
    if version := re.match(r"#!aer-dat([123]\.\d)", header):
        if version[1] != "2.0":
            raise ReadError(f"{path} is in AEDAT {version[1]}; only 2.0 and 4 are read")
        chip = "".join(re.findall(r"aechip.*", header)) or header
        size = next((size for n, size in _JAER_SENSORS.items() if re.search(n, chip)), hints.sensor)
        size = size or extent_of(words.aedat2(path, start, None, _ignore))
        return partial(words.aedat2, path, start, size), size
    kind = _FAERY_TYPES.get(suffix, "aedat")
    if kind == "dat":
        with path.open("rb") as file:
            file.seek(start)
            event_type = file.read(2)
        if event_type == b"\x00\x08" and "version 1" not in header:
            return partial(words.dat, path, start + 2), _stated_size(header)
        return partial(_faery, path, kind, None, (start + 2, 8)), None
    if kind != "evt":
        return partial(_faery, path, kind, None, None), None
    encoding = _stated_encoding(header) or words.encoding_of(path, start)
    if encoding == "evt2.1":
        return partial(words.evt21, path, start), _stated_size(header)
    return partial(_faery, path, kind, encoding, (start, _EVT_BYTES[encoding])), None


def _header(path: Path) -> tuple[str, int]:
    """The lines of text that a file begins with, in lower case, and where its data begin."""
    lines, start = [], 0
    with path.open("rb") as file:
        while re.fullmatch(rb"(% |#)[^\0-\x08]*\n", line := file.readline(_LONGEST_HEADER_LINE)):
            lines.append(line.decode("latin-1").lower())
            start += len(line)
            if lines[-1].strip() in ("% end", "#!end-header", "#end of ascii header"):
                break
    return "".join(lines), start


def _stated_encoding(header: str) -> str | None:
    match = re.search(r"% (?:evt |format evt)(2\.?1|2|3)", header)
    return match and "evt" + ".".join(match[1].replace(".", ""))


def _stated_size(header: str) -> Size:
    if match := re.search(r"geometry (\d+)x(\d+)", header):
        return int(match[2]), int(match[1])
    height, width = (re.search(rf"{side}[ =](\d+)", header) for side in ("height", "width"))
    return (int(height[1]), int(width[1])) if height and width else words.UNSIZED


def _faery(
    path: Path, kind: str, version: str | None, extent: tuple[int, int] | None, warn: Warn
) -> Iterator[Events]:
    """`extent` is where the data begin and the bytes in a word, if it has words."""
    faery, count = import_extra("faery", "events", f"reading {path}"), 0
    try:
        with _without_panics():
            stream = faery.events_stream_from_file(
                path, dimensions_fallback=words.UNSIZED, version_fallback=version, file_type=kind
            )
            (width, height), arrays = stream.dimensions(), iter(stream)
        while True:
            with _without_panics():
                if (array := next(arrays, None)) is None:
                    break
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
    else:
        if extent:
            words.check_whole(path, *extent, warn)
        elif kind == "aedat" and not words.is_whole_aedat4(path):
            warn(words.cut_short(path))


@contextmanager
def _without_panics() -> Iterator[None]:
    """Rust prints a panic on standard error before Python can catch it."""
    sys.stderr.flush()
    with Path(os.devnull).open("wb") as nowhere:
        saved = os.dup(2)
        try:
            os.dup2(nowhere.fileno(), 2)
            yield
        finally:
            os.dup2(saved, 2)
            os.close(saved)


def _ignore(_: str) -> None:
    """For a first pass over a file, whose warnings the second gives."""
