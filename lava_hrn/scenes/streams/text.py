"""Text files of numbers, as people, Windows and spreadsheets write them."""

import codecs
import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from lava_hrn.errors import ReadError
from lava_hrn.scenes.reading import check_file

#: A line that is longer than this is not from a table.
_LONGEST_LINE = 10_000
#: A line of so many numbers is no single event.
_LONG_ROW = 32
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_UNITS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0}
_UNITS |= {"nanoseconds": 1e-9, "microseconds": 1e-6, "milliseconds": 1e-3, "seconds": 1.0}


def encoding_of(path: Path) -> str:
    """UTF-16 if a byte-order mark says so, and otherwise UTF-8 with or without one."""
    with path.open("rb") as file:
        marked = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return "utf-16" if marked else "utf-8-sig"


def read_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, without the space around it, and its number."""
    check_file(path, str(path))
    try:
        encoding = encoding_of(path)
        errors = "replace" if encoding == "utf-16" else "surrogateescape"
        with path.open(encoding=encoding, errors=errors) as file:
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), start=1):
                if text := line.strip():
                    yield number, text
    except OSError as error:
        raise ReadError(f"{path} cannot be read: {error.strerror}") from error


def read_long_rows(path: Path) -> np.ndarray | None:
    """A table of four long rows, if that is what a file holds."""
    first = next((line for _, line in read_lines(path) if not is_comment(line)), "")
    if sum(map(is_number, spaced(first, False).split())) < _LONG_ROW:
        return None
    lines = path.read_text(encoding_of(path), "replace").splitlines()
    try:
        return np.loadtxt([spaced(line, False) for line in lines], ndmin=2)
    except ValueError as error:
        raise ReadError(f"{path} has long rows, but not four of the same length") from error


def is_comment(line: str) -> bool:
    """Whether a line holds no data: a comment, a spreadsheet's ``sep=``, or only separators."""
    return line.startswith(("#", "%", "sep=")) or not line.strip(',;" \t')


def is_number(field: str) -> bool:
    """Whether `field` is written as a number."""
    return bool(_NUMBER.fullmatch(field))


def spaced(text: str, decimal_commas: bool) -> str:
    """Lines with only spaces between their fields, and points in their numbers."""
    return text.replace(",", "." if decimal_commas else " ").replace(";", " ").replace('"', " ")


def has_decimal_commas(line: str) -> bool:
    """Whether commas are within the numbers of a line, since something else is between them."""
    return "." not in line and bool(re.search(r'\d"?\s*[;\t]\s*\S|\d"? +[^\s,]|"\d+,\d+"', line))


def named_unit(heading: str) -> float | None:
    """The seconds in the unit that a heading such as ``t_us`` or ``time [ms]`` names."""
    return next((_UNITS[w] for w in re.findall(r"[a-zµμ]+", heading.lower()) if w in _UNITS), None)


def read_numbers(path: str | os.PathLike[str], most: int = 100) -> list[float]:
    """The numbers of a short file, on one line or on several, after any line of headings."""
    lines = (line for _, line in read_lines(Path(path)) if not is_comment(line))
    rows = [spaced(line, has_decimal_commas(line)).split() for line in islice(lines, most)]
    if rows and not any(map(is_number, rows[0])):
        del rows[0]
    fields = [field for row in rows for field in row]
    if stranger := next((field for field in fields if not is_number(field)), None):
        raise ReadError(f"{path} should hold numbers, and has {stranger[:20]!r}")
    return [float(field) for field in fields]
