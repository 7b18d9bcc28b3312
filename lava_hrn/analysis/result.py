"""What an analysis gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, overload

import numpy as np

from lava_hrn.resonator.solution import Solution
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.rendering import render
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
        time: For a packet of events, its mean time in seconds.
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
        """The objects on the image's median colour, shapes in their named colours."""
        height, width, _ = self.image.shape
        return render(self.templates, self.objects, (height, width), self.ground)

    def table(self) -> list[list[str]]:
        """A row of headings and a row of text for each object."""
        rows = [
            ["shape", "color", "x", "y", "angle", "scale", "score", "confidence", "overruled", "or"]
        ]
        for item in self.objects:
            pose = f"{item.x:.1f} {item.y:.1f} {round(item.angle)} {item.scale:.2f}".split()
            verdicts = [f"{item.score:.2f}", f"{item.confidence:.2f}", "yes" * item.overruled]
            others = ", ".join(f"{o.shape} at {round(o.angle)}°" for o in item.alternatives)
            rows.append([item.shape, item.color, *pose, *verdicts, others])
        shown = [column for column in range(10) if column < 8 or any(r[column] for r in rows[1:])]
        return [[row[column] for column in shown] for row in rows]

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
