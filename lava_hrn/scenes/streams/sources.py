"""Telling what kind of stream a path or an object is, and opening it."""

import gzip
import math
import os
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from lava_hrn._checks import check_int
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.scenes.reading import (
    IMAGE_SUFFIXES,
    check_file,
    describe,
    is_image,
    map_npy,
    suffix_of,
)
from lava_hrn.scenes.streams import event_tables, frames, text, video
from lava_hrn.scenes.streams.camera_files import CAMERA_SUFFIXES, read_camera_file
from lava_hrn.scenes.streams.event_stream import after_start_up, from_arrays
from lava_hrn.scenes.streams.event_tables import HDF5_SUFFIXES, Table, read_table
from lava_hrn.scenes.streams.event_text import read_text_events
from lava_hrn.scenes.streams.events import Events
from lava_hrn.scenes.streams.frames import Frame
from lava_hrn.scenes.streams.layouts import Hints, as_rows, holds_events
from lava_hrn.scenes.streams.packets import packets

Source = str | os.PathLike[str] | np.ndarray | Iterable[Any]

_TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".lst", ".list")
_EVENT_SUFFIXES = (*CAMERA_SUFFIXES, *HDF5_SUFFIXES, *_TEXT_SUFFIXES, ".npz")
_UNSUPPORTED = (".bag", ".mat", ".zip")


def open_stream(source: Source, packet: int | None, hints: Hints) -> Iterator[Frame | Events]:
    """The frames of a source, or its packets of events; see `Tracker.track`.

    Raises:
        ReadError: If it cannot be read, or has nothing in it.
    """
    name = describe(source) if isinstance(source, str | os.PathLike) else "the stream"
    count = None if packet is None else check_int("packet", packet)
    try:
        items = _open(source, hints)
        if isinstance(first := next(items, None), Events):
            items = after_start_up(chain([first], items), name, hints.warn)
            first = next(items, None)
        if first is None:
            raise ReadError(f"{name} holds no frames or events that can be read")
        if isinstance(first, Events):
            yield from packets(chain([first], items), count)
        elif packet or hints.sensor or hints.columns:
            key = "packet" if packet else "sensor" if hints.sensor else "columns"
            raise ValidationError(key, f"is for events; {name} has frames")
        else:
            yield from chain([first], items)
    except OSError as error:
        if not isinstance(source, str | os.PathLike):
            raise
        raise ReadError(f"{name} cannot be read: {error.strerror or error}") from error


def is_event_file(path: str | os.PathLike[str]) -> bool:
    """Whether a file is meant to hold events, by its suffix. An image under such a name is not."""
    if (suffix := suffix_of(path)) == ".gz":
        return suffix_of(os.fspath(path)[:-3]) in (*_EVENT_SUFFIXES, ".npy")
    try:
        if suffix == ".npy" and (file := Path(path)).is_file():
            array = map_npy(file, str(file))
            # An image that is four pixels wide has no column of rising times.
            return holds_events(array) and bool(array.dtype.names or _rises(as_rows(array)[:1000]))
    except (ReadError, OSError):
        return False
    return suffix in _EVENT_SUFFIXES and not is_image(Path(path))


def _rises(table: np.ndarray) -> bool:
    steps = np.diff(table.astype(float), axis=0)
    return len(table) > 16 and bool(((steps >= 0).all(axis=0) & (steps > 0).any(axis=0)).any())


def _open(source: Source, hints: Hints) -> Iterator[Any]:
    if isinstance(source, str | os.PathLike):
        return _open_path(Path(source), hints)
    if isinstance(source, np.ndarray):
        return _open_array(source, "the array", hints)
    if isinstance(source, Events):
        source = [source]
    if not isinstance(source, Iterable):
        raise ValidationError(
            "source", f"must be a path or an iterable, not {type(source).__name__}"
        )
    if hints.sensor is None and callable(dimensions := getattr(source, "dimensions", None)):
        hints = replace(hints, sensor=dimensions()[::-1])  # a stream of faery's
    items: Iterator[Any] = iter(source)
    opening = list(islice(items, 1))
    if opening and (isinstance(opening[0], Events) or holds_events(opening[0])):
        return from_arrays(chain(opening, items), "the stream", hints)
    return frames.from_images(chain(opening, items), hints.warn, hints.in_color)


def _open_array(array: np.ndarray, name: str, hints: Hints) -> Iterator[Any]:
    if holds_events(array) or (hints.order and array.ndim == 2):
        return read_table(Table({name: array}), name, hints)
    if array.ndim not in (3, 4) or (array.ndim == 3 and array.shape[2] <= 4):
        raise ReadError(
            f"{name} has shape {array.shape}: neither events, with t, x, y and a polarity of 0/1 "
            "or ±1, nor frames, as (time, height, width[, channels])"
        )
    return frames.from_images(array, hints.warn, hints.in_color)


def _open_path(path: Path, hints: Hints) -> Iterator[Any]:
    if path.is_dir():
        if (listed := path / "data.csv").is_file() and (path / "data").is_dir():  # as in EuRoC
            return _open_path(listed, hints)
        return frames.from_images(frames.in_natural_order(path), hints.warn, hints.in_color)
    check_file(path, str(path))
    suffix, warn = path.suffix.lower(), hints.warn
    if suffix == ".gz":
        return _open_packed(path, hints)
    if suffix == ".npy":
        return _open_array(_map_whole_rows(path, hints), str(path), hints)
    if suffix == ".npz":
        return _open_arrays(event_tables.load_npz(path), str(path), hints)
    if suffix in HDF5_SUFFIXES:
        return event_tables.read_hdf5(path, hints)
    if suffix in IMAGE_SUFFIXES:
        return video.read_animation(path, warn, hints.in_color)
    if suffix in _UNSUPPORTED:
        raise ReadError(f"{path} is in a format that is not read; save its events as .npy or text")
    if suffix in _TEXT_SUFFIXES or _is_text(path):
        if _lists_frames(path):
            return frames.from_images(
                frames.read_list(path, warn, hints.unit), warn, hints.in_color
            )
        if (rows := text.read_long_rows(path)) is not None:
            return _open_array(rows, str(path), hints)
        return read_text_events(path, hints)
    if suffix in CAMERA_SUFFIXES:
        return read_camera_file(path, hints)
    return video.read_video(path, warn, hints.in_color)


def _open_arrays(arrays: dict[str, np.ndarray], name: str, hints: Hints) -> Iterator[Any]:
    if found := event_tables.find_table(arrays, name, hints):
        return read_table(found[1], name, hints)
    if len(stacks := [array for array in arrays.values() if array.ndim > 2]) == 1:
        return _open_array(stacks[0], name, hints)
    raise event_tables.no_events(name, arrays)


def _map_whole_rows(path: Path, hints: Hints) -> np.ndarray:
    """An ``.npy`` file or, if it is cut short, as many of its rows as are there."""
    try:
        return map_npy(path, str(path))
    except ReadError:
        with path.open("rb") as file, suppress(ValueError, EOFError, IndexError, ZeroDivisionError):
            np.lib.format.read_magic(file)
            shape, by_columns, dtype = np.lib.format.read_array_header_1_0(file)
            count = (path.stat().st_size - file.tell()) // (dtype.itemsize * math.prod(shape[1:]))
            if min(count, shape[0]) > 4 and not (by_columns or dtype.hasobject):
                hints.warn(f"{path} is cut short; {count:,} of its {shape[0]:,} rows are read")
                return np.memmap(path, dtype, "r", file.tell(), (count, *shape[1:]))
        raise


def _open_packed(path: Path, hints: Hints) -> Iterator[Any]:
    """A gzip file is unpacked into a temporary folder, since most formats are read twice."""
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, path.stem)
        with gzip.open(path) as packed, plain.open("wb") as file:
            try:
                while block := packed.read1(2**20):
                    file.write(block)
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                if not file.tell():
                    raise ReadError(f"{path} cannot be unpacked: {error}") from error
                hints.warn(f"{path} is cut short or damaged; it is read as far as it is whole")

        def named(message: object) -> str:
            return str(message).replace(str(plain), str(path))

        try:
            yield from _open_path(plain, replace(hints, warn=lambda text: hints.warn(named(text))))
        except ReadError as error:
            raise ReadError(named(error)) from error


def _is_text(path: Path) -> bool:
    """Where the suffix does not say: whether it is all text, and some line begins with a time."""
    lines = [line for _, line in islice(text.read_lines(path), 200)]
    readable = all(line.replace("\t", " ").isprintable() for line in lines)
    return readable and any(map(frames.parse_entry, lines))


def _lists_frames(path: Path) -> bool:
    lines = (line for _, line in text.read_lines(path) if not text.is_comment(line))
    entries = filter(None, map(frames.parse_entry, islice(lines, 10)))
    return any(Path(name).suffix.lower() in IMAGE_SUFFIXES for _, name in entries)
