"""Frames from a folder, from a list of times and paths, or from any iterable."""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lava_hrn._checks import check_number
from lava_hrn.errors import ReadError
from lava_hrn.limits import MAX_PIXELS
from lava_hrn.scenes.reading import (
    IMAGE_SUFFIXES,
    describe,
    flatten,
    list_images,
    read_grey,
    read_layers,
)
from lava_hrn.scenes.streams.text import is_comment, named_unit, read_lines

#: Takes a sentence on something that was passed over.
Warn = Callable[[str], None]

_TIME = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_IMAGE = rf'.+?(?i:{"|".join(map(re.escape, IMAGE_SUFFIXES))})"?'
#: A time with a decimal comma, which needs another separator; any other time; and the path first.
_ENTRIES = [
    re.compile(r'"?(?P<time>[-+]?\d+,\d+)"?(?:\s*[;\t]\s*| +|(?<="),)(?P<path>.+)'),
    re.compile(rf'"?(?P<time>{_TIME})"?(?:\s*[,;]\s*|\s+)(?P<path>.+)'),
    re.compile(rf'(?P<path>{_IMAGE})(?:\s*[,;]\s*|\s+)"?(?P<time>{_TIME})"?'),
]
_FURTHER_COLUMNS = re.compile(rf"({_IMAGE})[,;\s].*")


class Frame(NamedTuple):
    """One picture of a stream.

    Attributes:
        time: In seconds, or its index, or None for the tracker to count.
        pixels: ``(height, width)`` in grey or, if colour was asked for, with three channels.
        name: What to call it in a message.
    """

    time: float | None
    pixels: np.ndarray
    name: str

    @property
    def size(self) -> tuple[int, int]:
        """``(height, width)``."""
        return self.pixels.shape[0], self.pixels.shape[1]


def warn_in_python(message: str) -> None:
    """The default `Warn`."""
    warnings.warn(message, stacklevel=3)


def read_frame(source: Any, name: str, in_color: bool) -> np.ndarray:
    """The `Frame.pixels` of anything that `read_image` takes."""
    return flatten(*read_layers(source, name, MAX_PIXELS)) if in_color else read_grey(source, name)


def from_images(items: Iterable[Any], warn: Warn, in_color: bool = False) -> Iterator[Frame]:
    """Images, or pairs of a time and an image. One that cannot be read keeps its index."""
    for index, item in enumerate(items):
        time: float = index
        if isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[0], Real):
            time, item = check_number("a frame's time", item[0]), item[1]
        name = describe(item) if isinstance(item, str | Path) else f"frame {index}"
        try:
            pixels = read_frame(item, name, in_color)
        except ReadError as error:
            warn(f"{error}; it is passed over")
        else:
            yield Frame(time, pixels, name)


def in_natural_order(folder: Path) -> list[Path]:
    """The images of a folder, with frame2 before frame10 and 0.25 before 0.5."""
    paths = list_images(folder)
    if all(re.fullmatch(_TIME, path.stem) for path in paths):
        return sorted(paths, key=lambda path: float(path.stem))

    def key(path: Path) -> list[Any]:
        parts = re.split(r"([0-9]+)", path.stem.casefold())
        return [int(part) if index % 2 else part for index, part in enumerate(parts)]

    return sorted(paths, key=key)


def parse_entry(line: str) -> tuple[float, str] | None:
    """The time and the path on a line of a list, if that is what it holds."""
    match = next(filter(None, (pattern.fullmatch(line) for pattern in _ENTRIES)), None)
    if match is None:
        return None
    name = match["path"].rstrip(",; \t")
    if further := _FURTHER_COLUMNS.fullmatch(name):
        name = further[1]
    if len(name) > 1 and name[0] == name[-1] == '"':
        name = name[1:-1].replace('""', '"')
    return float(match["time"].replace(",", ".")), name


def read_list(path: Path, warn: Warn, given: float | None = None) -> Iterator[tuple[float, Path]]:
    """The times, in seconds, and the paths in a list. The seconds in their unit may be `given`.

    Paths are relative to the list or, as in EuRoC, to a folder beside it that has its name.
    """
    entries, unit = _entries(path, warn), None
    for _, line in read_lines(path):
        if not is_comment(line) and parse_entry(line):
            break
        unit = named_unit(re.split(r"[,;\t]", line)[0]) if "t" in line.lower() else unit
    opening = list(islice(entries, 20))
    unit = given or unit or _unit([time for time, _ in opening])
    for time, name in chain(opening, entries):
        names = name, name.replace("\\", "/"), f"{path.stem}/{name}"  # the second is from Windows
        files = [path.parent / each for each in names]
        file = next(filter(os.path.exists, files), files[0])
        yield time / round(1 / unit), file


def _entries(path: Path, warn: Warn) -> Iterator[tuple[float, str]]:
    lines = ((number, line) for number, line in read_lines(path) if not is_comment(line))
    for index, (number, line) in enumerate(lines):
        if entry := parse_entry(line):
            yield entry
        elif index:  # the first may hold headings
            warn(f"line {number} of {path} is not a time and a path; it is passed over")


def _unit(times: list[float]) -> float:
    """Frames that can be tracked are between half a millisecond and a second or two apart."""
    step = float(np.median(abs(np.diff(times)))) if len(times) > 1 else 0
    return 1.0 if step < 500 else 1e-6 if step < 2.5e6 else 1e-9
