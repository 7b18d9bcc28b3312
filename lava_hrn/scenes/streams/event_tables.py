"""Events in arrays, alone or among others in an ``.npz`` or an HDF5 file."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lava_hrn._optional import import_extra
from lava_hrn.errors import ReadError
from lava_hrn.limits import check_memory
from lava_hrn.scenes.streams.event_stream import extent_of, from_arrays
from lava_hrn.scenes.streams.events import Events, Size
from lava_hrn.scenes.streams.layouts import Hints, holds_events, layout_of, named_fields

HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf")

_CHUNK = 100_000
#: The sensor's size is the extent of at most so many chunks, from all over a recording.
_PROBES = 48
#: The filter by which Prophesee's own software compresses events.
_ECF = 36559


class Table:
    """Events in arrays that may be mapped from a file: one with all, or one for each field."""

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        self.arrays, [first, *_] = arrays, arrays.values()
        self._lying = len(arrays) == 1 and first.ndim == 2 and len(first) == 4 < first.shape[1]
        self._length: int = first.shape[1] if self._lying else min(map(len, arrays.values()))

    def __len__(self) -> int:
        return self._length

    def chunk(self, first: int) -> np.ndarray:
        """A row for each of the events from this one on."""
        span, arrays = slice(first, min(first + _CHUNK, len(self))), list(self.arrays.values())
        if len(arrays) > 1:
            fields = [(name, array.dtype) for name, array in self.arrays.items()]
            return np.rec.fromarrays([array[span].ravel() for array in arrays], fields)
        return np.asarray(arrays[0][:, span].T if self._lying else arrays[0][span])


def read_table(table: Table, name: str, hints: Hints, start: float = 0) -> Iterator[Events]:
    """All of a recording, whose times count from `start`, in their own unit."""
    if not len(table):
        return
    layout, firsts = layout_of(table.chunk(0), name, hints), range(0, len(table), _CHUNK)

    def parts(every: int) -> Iterator[Events]:
        for first in firsts[::every]:
            for part in layout.read(table.chunk(first), name):
                yield replace(part, t=part.t + start * layout.unit) if start else part

    extent = hints.sensor or extent_of(parts(len(firsts) // _PROBES + 1))
    yield from from_arrays(parts(1), name, hints, extent)


def load_npz(path: Path) -> dict[str, np.ndarray]:
    """Its arrays of numbers. Nothing is unpickled."""
    arrays = {}
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check_memory(str(path), size, "Save it as .npy or HDF5, which are read in parts.")
        with np.load(path, allow_pickle=False) as file:
            for key in file.files:
                with suppress(ValueError):  # Python objects
                    arrays[key] = np.asarray(file[key])
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise ReadError(f"{path} is not a whole .npz file ({error})") from error
    return arrays


def find_table(arrays: Mapping[str, Any], name: str, hints: Hints) -> tuple[str, Table] | None:
    """The group or array that holds events, by its path. Of several, a left camera comes first."""
    groups: dict[str, dict[str, Any]] = {}
    found = {}
    for key, array in arrays.items():
        group, _, own = key.rpartition("/")
        if array.dtype.names:
            if named_fields(array.dtype.names) or (hints.order and len(array.dtype.names) > 3):
                found[key] = Table({key: array})
        elif array.ndim and array.shape[1:] in ((), (1,)):
            groups.setdefault(group, {})[own] = array
        elif array.ndim == 2 and 4 in array.shape and holds_events(Table({key: array}).chunk(0)):
            found[key] = Table({key: array})
    for group, members in groups.items():
        longest = max(map(len, members.values()))
        keys = [key for key, array in members.items() if len(array) == longest]
        if len(keys) > 3 and (hints.order or named_fields(keys)):
            found[group] = Table({key: members[key] for key in keys})
    if not found:
        return None
    first = min(found, key=lambda key: ("right" in key, "event" not in key.lower()))
    if len(found) > 1:
        hints.warn(f"{name} has events in {', '.join(found)}; those in {first} are read")
    return first, found[first]


def no_events(name: str, arrays: Mapping[str, Any]) -> ReadError:
    """The error for a file in which `find_table` finds nothing."""
    keys = ", ".join(list(arrays)[:12]) or "no arrays"
    return ReadError(
        f"{name} has {keys}: nothing that is known for t, x, y and a polarity. If there is an "
        "array for each, --columns, such as t,x,y,p, says what they are in that order"
    )


def read_hdf5(path: Path, hints: Hints) -> Iterator[Events]:
    """The layouts of DSEC, MVSEC and Prophesee, and any other that `find_table` knows."""
    h5py, name, count = import_extra("h5py", "hdf5", f"reading {path}"), str(path), 0
    import_extra("hdf5plugin", "hdf5", f"reading {path}")  # DSEC is compressed with Blosc
    arrays: dict[str, Any] = {}
    try:
        with h5py.File(path, "r", locking=False) as file:
            file.visititems(
                lambda k, item: arrays.update({k: item} if hasattr(item, "dtype") else {})
            )
            if (found := find_table(arrays, name, hints)) is None:
                raise no_events(name, arrays)
            key, table = found
            if any(map(_needs_ecf, table.arrays.values())) and not h5py.h5z.filter_avail(_ECF):
                raise ReadError(
                    f"{path} is compressed with Prophesee's ECF filter: set HDF5_PLUGIN_PATH to "
                    "the folder of OpenEB's plugin, or give the .raw file"
                )
            sensor = hints.sensor or _stated_size({**file.attrs, **file[key or "/"].attrs})
            start = float(np.ravel(arrays["t_offset"][()])[0]) if "t_offset" in arrays else 0
            for part in read_table(table, name, replace(hints, sensor=sensor), start):
                count += len(part)
                yield part
    except (OSError, RuntimeError) as error:
        if not count:
            raise ReadError(f"{path} cannot be read as HDF5: {error}") from error
        hints.warn(f"{path} is damaged after {count:,} events; the rest is passed over")


def _needs_ecf(dataset: Any) -> bool:
    how = dataset.id.get_create_plist()
    return any(how.get_filter(n)[0] == _ECF for n in range(how.get_nfilters()))


def _stated_size(attributes: Mapping[str, Any]) -> Size | None:
    """Prophesee writes ``1280x720``."""
    match = re.search(r"([1-9]\d*)x([1-9]\d*)", str(attributes.get("geometry")))
    return (int(match[2]), int(match[1])) if match else None
