"""Searching many files: in batches, on several cores, with the outcomes in the order given."""

import os
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from lava_hrn.analysis.analyzer import Analyzer
from lava_hrn.analysis.exporting import as_png, object_rows
from lava_hrn.analysis.result import Analysis
from lava_hrn.cli.output import printable, progress_bar
from lava_hrn.workers import Workers

#: The most files in one job, and the most bytes: a photograph is a job of its own.
_MOST_FILES, _MOST_BYTES = 256, 200_000
#: A batch of fewer small files takes nearly as long.
_FEWEST_FILES = 32
#: Progress shows for a job that has taken this long.
PATIENT_SECONDS = 1.0

_kept = threading.local()


class Outcome(NamedTuple):
    """What is printed of an `Analysis`: without its image, it is cheap to send and to keep.

    Attributes:
        objects: Their dictionaries or, for people to read, the rows of their table.
        rows, masks: For ``--csv``, and the PNG for ``--masks``, if they are wanted.
    """

    objects: list[Any]
    found: int
    warnings: tuple[str, ...]
    time: float | None
    rows: list[list[Any]]
    masks: bytes


class Form(NamedTuple):
    """What is wanted of each result."""

    as_json: bool
    rows: bool = False
    masks: bool = False

    def outcome(self, result: Analysis) -> Outcome:
        """A result in this form."""
        objects = [item.to_dict() for item in result] if self.as_json else result.table()
        rows = object_rows(result.objects) if self.rows else []
        masks = as_png(result.segmentation) if self.masks else b""
        return Outcome(objects, len(result), tuple(result.warnings), result.time, rows, masks)


@dataclass(frozen=True)
class Search:
    """All that a worker must know.

    Attributes:
        recipe: A pickled function that builds the analyzer. Each worker calls it once.
        folder: Where relative names start, since a cluster's workers may stand elsewhere.
    """

    recipe: bytes
    objects: int | str
    form: Form
    folder: str = ""

    def analyzer(self) -> Analyzer:
        """This thread's."""
        if getattr(_kept, "recipe", None) != self.recipe:
            _kept.analyzer, _kept.recipe = pickle.loads(self.recipe)(), self.recipe
            _kept.pools = ThreadpoolController()
            np.empty(4_000_000)  # once it has freed this much, malloc reuses smaller arrays' pages
        analyzer: Analyzer = _kept.analyzer
        return analyzer

    def close(self) -> None:
        """Stop and forget this thread's analyzer."""
        if vars(_kept).pop("recipe", None):
            vars(_kept).pop("analyzer").close()

    def outcomes(
        self, names: Sequence[str], workers: Workers, singly: bool
    ) -> Iterator[Outcome | str]:
        """For each image its outcome, or why there is none."""
        groups = ([name] for name in names) if singly else _groups(names, workers.size)
        if workers.here:
            return chain.from_iterable(map(self._shown, groups))
        return chain.from_iterable(workers.in_order(partial(self._run, group) for group in groups))

    def _shown(self, names: Sequence[str]) -> list[Outcome | str]:
        with tile_progress(names[0]) as progress:
            return self._run(names, progress)

    def _run(
        self, names: Sequence[str], progress: Callable[[int, int], None] | None = None
    ) -> list[Outcome | str]:
        paths = [os.path.join(self.folder, name) for name in names]  # noqa: PTH118
        results = self.analyzer().analyze_each(paths, self.objects, progress=progress)
        with _kept.pools.limit(limits=1):  # so that rounding is the same for any number of workers
            return [
                self.form.outcome(result)
                if isinstance(result, Analysis)
                else str(result).replace(path, name)
                for name, path, result in zip(names, paths, results, strict=True)
            ]


def tile_progress(name: str) -> AbstractContextManager[Callable[[int, int], None]]:
    """A `progress_bar` for the tiles of an image that takes long."""
    return progress_bar(f"{printable(name)}: tiles", after=PATIENT_SECONDS)


def _groups(names: Sequence[str], workers: int) -> Iterator[Sequence[str]]:
    """One file first, so that output starts soon; fewer towards the end, so that no core idles."""
    first, fewest = 0, min(_FEWEST_FILES, len(names) // (2 * workers))
    while first < len(names):
        left = len(names) - first
        most = min(_MOST_FILES, max(left // (workers + 1), fewest), left) if first else 1
        last, size = first + 1, _size(names[first])
        while last - first < most and (size := size + _size(names[last])) <= _MOST_BYTES:
            last += 1
        yield names[first:last]
        first = last


def _size(name: str) -> int:
    with suppress(OSError, ValueError):
        return os.path.getsize(name)  # noqa: PTH202
    return 0
