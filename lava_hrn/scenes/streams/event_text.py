"""Events as lines of text: time, x, y and polarity."""

import re
import warnings
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from lava_hrn.errors import ReadError
from lava_hrn.scenes.streams import text
from lava_hrn.scenes.streams.events import Events, Layout, Size, layout_of, named_fields
from lava_hrn.scenes.streams.frames import Warn

_CHUNK_LINES = 20_000
#: The sensor's size is the extent of the events in so many blocks of so many bytes of the file.
_PROBES, _PROBE_BYTES = 48, 2**16
_WORDS = {"true": "1", "false": "0", "on": "1", "off": "0"}


class EventText:
    """A text file of events. Its columns may be named in a first line, and be in any order then.

    A line of only two numbers before the events gives the sensor's width and height.
    """

    def __init__(self, path: Path, warn: Warn) -> None:
        self._path, self._warn = path, warn
        self._columns: list[int] | None = None
        self._unit: float | None = None
        self.size: Size | None = None
        self._first = self._read_headings()
        sample = [line for _, line in islice(self._lines(), _CHUNK_LINES)]
        self._commas = any(map(text.has_decimal_commas, sample[:50]))
        self._width = max(self._columns or [3]) + 1
        if not len(table := self._table(sample)[0]):
            raise self._no_events()
        self._layout: Layout = layout_of(table, str(path), self._columns, self._unit)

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
                yield self._layout.read(table, str(self._path))

    def extent(self) -> Size:
        """How far the events reach. A long file is only sampled, so that results come at once."""
        length, encoding = self._path.stat().st_size, text.encoding_of(self._path)
        sizes = [next(iter(EventText(self._path, lambda _: None))).size]
        with self._path.open("rb") as file:
            mark = file.read(2) if encoding == "utf-16" else b""
            stride = max(length // _PROBES // 2 * 2, _PROBE_BYTES - 1000)
            for start in range(len(mark), length, stride):
                file.seek(start)
                lines = (mark + file.read(_PROBE_BYTES)).decode(encoding, "replace").splitlines()
                whole = lines[1:] if file.tell() == length else lines[1:-1]
                if len(table := self._table(whole)[0]):
                    sizes.append(self._layout.read(table, str(self._path)).size)
        return max(height for height, _ in sizes), max(width for _, width in sizes)

    def _read_headings(self) -> int:
        """Note what the lines before the events say. Return the number of the first event's."""
        for number, line in islice(text.read_lines(self._path), 1000):
            fields = _numeric(text.spaced(line, text.has_decimal_commas(line))).split()
            numbers = 0 if text.is_comment(line) else sum(map(text.is_number, fields))
            if numbers >= 3 and len(fields) - numbers <= 2:  # even if it is damaged
                return number
            if numbers == len(fields) == 2 and all(field.isdecimal() for field in fields):
                self.size = int(fields[1]), int(fields[0])
            headings = re.findall(r"[^\W\d]\w*(?:\s*[\[(]\s*\w+\s*[\])])?", line)
            names = [re.split(r"[\W_]", heading)[0] for heading in headings]
            if (columns := named_fields(names)) and len(names) <= 6:
                unnamed = line.startswith((",", ";", '""'))  # an index, as pandas writes one
                self._columns = [column + unnamed for column in columns]
                self._unit = text.named_unit(headings[columns[0]])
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
