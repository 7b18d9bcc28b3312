"""What an analysis gives back."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any, overload

import numpy as np

from lava_hrn._files import write_whole
from lava_hrn.analysis.exporting import COLUMNS, as_csv, as_png, object_rows
from lava_hrn.analysis.patches import Patch
from lava_hrn.resonator.solution import Solution
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.rendering import cutout_of, draw_mask, render
from lava_hrn.scenes.templates import Templates

#: Jupyter would typeset a name between dollar signs; these classes tell it not to.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"


@dataclass(frozen=True, eq=False)
class Analysis(Sequence[SceneObject]):
    """The objects in one image, as a sequence.

    Attributes:
        objects: The same, as a tuple.
        image: The image as read, ``(height, width, 3)``.
        ground: Its median colour, as RGB.
        templates: What was looked for.
        runs: If recorded, one `Solution` for each time that the network was asked: its most
            confident run.
        run_count, iterations: What the network spent on the image, restarts included.
        warnings: Sentences about what was left unexplained.
        retina: ``(channels, height, width)``, what the network was given tiles of: three
            channels of ink, or the edge field. It may be smaller than the image.
        time: In seconds: a packet's mean time, or that of a frame that is followed.
        passes: If recorded, for each object, the run that found it.
    """

    objects: tuple[SceneObject, ...]
    image: np.ndarray = field(repr=False)
    ground: np.ndarray = field(repr=False)
    templates: Templates = field(repr=False)
    runs: tuple[Solution, ...] = field(repr=False, default=())
    run_count: int = field(repr=False, default=0)
    iterations: int = field(repr=False, default=0)
    warnings: tuple[str, ...] = ()
    retina: np.ndarray | None = field(repr=False, default=None)
    time: float | None = field(repr=False, default=None)
    passes: tuple[Solution, ...] = field(repr=False, default=())
    _hidden: Mapping[int, Patch] = field(repr=False, default_factory=dict)

    @overload
    def __getitem__(self, index: int) -> SceneObject: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[SceneObject]: ...
    def __getitem__(self, index: int | slice) -> SceneObject | Sequence[SceneObject]:
        return self.objects[index]

    def __len__(self) -> int:
        return len(self.objects)

    @property
    def reconstruction(self) -> np.ndarray:
        """The objects on the image's median colour, shapes in their named colours.

        If any covers another, they are opaque, and have the colours that were measured.
        """
        objects, opaque = list(self.objects), any(item.hidden_by for item in self.objects)
        if opaque:
            objects = [
                replace(o, color=o.rgb or o.color) for o in map(objects.__getitem__, self.order)
            ]
        return render(self.templates, objects, self._size, self.ground, opaque)

    @property
    def order(self) -> list[int]:
        """The objects' indices from back to front, as far as `hidden_by` tells."""
        depths = [0] * len(self)
        for _ in range(sum(bool(item.hidden_by) for item in self)):
            depths = [max((depths[i] + 1 for i in item.hidden_by), default=0) for item in self]
        return sorted(range(len(self)), key=lambda index: -depths[index])

    def mask(self, index: int) -> np.ndarray:
        """``(height, width)`` flags for the whole of one object, hidden or not."""
        flags = np.zeros(self._size, bool)
        region, flags[region] = draw_mask(self.templates, self.objects[index], self._size)
        return flags

    @property
    def segmentation(self) -> np.ndarray:
        """``(height, width)``: k where the k-th object shows, counted from 1, and elsewhere 0.

        Where inks add up, it names the later object.
        """
        labels = np.zeros(self._size, np.int32)
        for index, item in enumerate(self.objects):
            (rows, columns), shows = draw_mask(self.templates, item, self._size)
            if index in self._hidden:
                hidden = self._hidden[index].square(rows.start, columns.start, max(shows.shape))
                shows &= ~hidden[0, : shows.shape[0], : shows.shape[1]]
            labels[rows, columns][shows] = index + 1
        return labels

    def save_masks(self, path: str | os.PathLike[str]) -> None:
        """Write the `segmentation` as a grey PNG."""
        with write_whole(path) as file:
            file.write(as_png(self.segmentation))

    def save_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each object. Names stay text in a spreadsheet."""
        headings = [*COLUMNS, *(each.name for each in self.templates.variations)]
        with write_whole(path) as file:
            file.write(as_csv([headings, *object_rows(self.objects)]))

    def table(self) -> list[list[str]]:
        """A row of headings and a row of text for each object.

        After the confidence, a column is left out if no object has anything in it.
        """
        headings = ["id"] * any(item.id for item in self)
        headings += ["shape", "color", "x", "y", "angle", "scale", "score", "confidence"]
        rows = [
            {
                "id": str(item.id or ""),
                "shape": item.shape,
                "color": color_of(item, self),
                "x": f"{item.x:.1f}",
                "y": f"{item.y:.1f}",
                "angle": str(round(item.angle)),
                "scale": f"{item.scale:.2f}",
                "score": f"{item.score:.2f}",
                "confidence": f"{item.confidence:.2f}",
                "tilt": str(round(item.tilt)) if item.tilt else "",
                "mirrored": "yes" * item.mirrored,
                **{f"{n} (own)" if n in headings else n: str(v) for n, v in item.factors.items()},
                "visible": f"{item.visible:.0%}" * (item.visible < 0.995),
                "hidden by": ", ".join(label_of(self[i], self) for i in item.hidden_by),
                "overruled": "yes" * item.overruled,
                "or": ", ".join(_reading(other) for other in item.alternatives),
            }
            for item in self.objects
        ]
        filled = (name for name in (rows or [{}])[0] if any(row.get(name) for row in rows))
        headings = list(dict.fromkeys([*headings, *filled]))
        return [headings, *([row.get(name, "") for name in headings] for row in rows)]

    @property
    def _size(self) -> tuple[int, int]:
        return self.image.shape[0], self.image.shape[1]

    def __str__(self) -> str:
        rows = self.table()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([*lines, *self.warnings])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        lines = [f'<table class="{_NO_MATHS}">']
        for number, row in enumerate(self.table()):
            tag = "td" if number else "th"
            lines.append(f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in row)}</tr>")
        notes = (f'<p class="{_NO_MATHS}">{escape(note)}</p>' for note in self.warnings)
        return "\n".join([*lines, "</table>", *notes])


def color_of(item: SceneObject, among: Iterable[SceneObject]) -> str:
    """An object's colour, for people to read. That of a crop or a pattern means nothing."""
    is_shape = not isinstance(among, Analysis) or cutout_of(among.templates, item).pixels is None
    return item.color * is_shape


def label_of(item: SceneObject, among: Iterable[SceneObject]) -> str:
    """Its colour, if that means anything, and its name."""
    return " ".join(filter(None, (color_of(item, among), item.shape)))


def _reading(item: SceneObject) -> str:
    values = "".join(f" with {name} {value}" for name, value in item.factors.items())
    return f"{'mirrored ' * item.mirrored}{item.shape} at {round(item.angle)}°{values}"
