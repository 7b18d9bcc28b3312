"""Events as lines of text: time, x, y and polarity."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from lava_hrn.errors import ReadError
from lava_hrn.scenes.streams import text
from lava_hrn.scenes.streams.event_stream import extent_of, from_arrays
from lava_hrn.scenes.streams.events import Events, Size
from lava_hrn.scenes.streams.layouts import Hints, layout_of, named_fields

_CHUNK_LINES = 20_000
#: The sensor's size is the extent of the events in so many blocks of so many bytes of the file.
_PROBES, _PROBE_BYTES = 48, 2**16
_HEADING = re.compile(r"[^\W\d]\w*(?:\s*[\[(]\s*\w+\s*[\])])?")
_WORDS = {"true": "1", "false": "0", "on": "1", "off": "0"}


def read_text_events(path: Path, hints: Hints) -> Iterator[Events]:
    """See `EventText`."""
    table = EventText(path, hints)
    hints = replace(hints, sensor=hints.sensor or table.size)
    return from_arrays(table, str(path), hints, hints.sensor or table.extent())


class EventText:
    """A text file of events. Its columns may be named in a first line, and be in any order then.

    A line of only two numbers before the events gives the sensor's width and height.
    """

    def __init__(self, path: Path, hints: Hints) -> None:
        self._path, self._warn = path, hints.warn
        self._headings: list[str] | None = None
        self.size: Size | None = None
        self._first = self._read_headings()
        sample = [line for _, line in islice(self._lines(), _CHUNK_LINES)]
        self._commas = any(map(text.has_decimal_commas, sample[:50]))
        self._width = max(hints.order or named_fields(self._headings or []) or [3]) + 1
        self._sample = self._table(sample)[0]
        if not len(self._sample):
            raise self._no_events()
        self._layout = layout_of(self._sample, str(path), hints, self._headings)

    def __iter__(self) -> Iterator[Events]:
        lines = self._lines()
        while chunk := list(islice(lines, _CHUNK_LINES)):
            table, damaged = self._table([line for _, line in chunk])
            if damaged:
                more = f", nor are {len(damaged) - 1:,} after it" * (len(damaged) > 1)
                self._warn(
                    f"line {chunk[damaged[0]][0]} of {self._path} is no event{more}; passed over"
                )
            if len(table):
                yield from self._layout.read(table, str(self._path))

    def extent(self) -> Size | None:
        """How far the events reach. A long file is only sampled, so that results come at once."""
        name = str(self._path)
        sizes = [extent_of(self._layout.read(table, name)) for table in self._samples()]
        heights, widths = zip(*(size or (1, 1) for size in sizes), strict=True)
        return max(heights), max(widths)

    def _samples(self) -> Iterator[np.ndarray]:
        length, encoding = self._path.stat().st_size, text.encoding_of(self._path)
        yield self._sample
        with self._path.open("rb") as file:
            mark = file.read(2) if encoding == "utf-16" else b""
            stride = max(length // _PROBES // 2 * 2, _PROBE_BYTES - 1000)
            for start in range(len(mark), length, stride):
                file.seek(start)
                lines = (mark + file.read(_PROBE_BYTES)).decode(encoding, "replace").splitlines()
                whole = lines[1:] if file.tell() == length else lines[1:-1]
                if len(table := self._table(whole)[0]):
                    yield table

    def _read_headings(self) -> int:
        """Note what the lines before the events say. Return the number of the first event's."""
        for number, line in islice(text.read_lines(self._path), 1000):
            fields = _numeric(text.spaced(line, text.has_decimal_commas(line))).split()
            numbers = 0 if text.is_comment(line) else sum(map(text.is_number, fields))
            if numbers >= 3 and len(fields) - numbers <= 2:  # even if it is damaged
                return number
            if numbers == len(fields) == 2 and all(field.isdecimal() for field in fields):
                self.size = int(fields[1]), int(fields[0])
            headings = _HEADING.findall(line)
            is_known = named_fields(headings) and len(headings) <= 6
            if is_known or (len(headings) == 4 and not (text.is_comment(line) or self._headings)):
                unnamed = line.startswith((",", ";", '""'))  # an index, as pandas writes one
                self._headings = ["index"] * unnamed + headings
        raise self._no_events()

    def _no_events(self) -> ReadError:
        return ReadError(
            f"{self._path} holds neither events (time x y polarity) nor frames (time path)"
        )

    def _lines(self) -> Iterator[tuple[int, str]]:
        return (item for item in text.read_lines(self._path) if item[0] >= self._first)

    def _table(self, lines: list[str]) -> tuple[np.ndarray, list[int]]:
        """The lines that are events as a table, and the places of those that should have been."""
        rows = _numeric(text.spaced("\n".join(lines), self._commas)).split("\n")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of there being no rows
                table = np.loadtxt(rows, usecols=range(self._width), ndmin=2)
            if np.isfinite(table).all():
                return table, []
        except ValueError:
            pass
        fields = [row.split()[: self._width] for row in rows]
        good = [len(row) == self._width and all(map(_is_finite, row)) for row in fields]
        damaged = [i for i, line in enumerate(lines) if not (good[i] or text.is_comment(line))]
        numbers = chain.from_iterable(row for row, fine in zip(fields, good, strict=True) if fine)
        return np.array(list(numbers), float).reshape(-1, self._width), damaged


def _numeric(lines: str) -> str:
    """With polarities that are words as numbers."""
    lowered = lines.lower()
    if not any(word in lowered for word in _WORDS):
        return lines
    return re.sub(rf"\b({'|'.join(_WORDS)})\b", lambda match: _WORDS[match[1]], lowered)


def _is_finite(field: str) -> bool:
    return text.is_number(field) and bool(np.isfinite(float(field)))
