"""The steps on either side of the finder, for images and for events::

    image or packet → read → finder → report → Analysis

`Analyzer` and `Follower` both take this way. They differ only in how they use the finder.
"""

import dataclasses
from typing import Any

import numpy as np

from lava_hrn.analysis import events
from lava_hrn.analysis.describing import Describer
from lava_hrn.analysis.finder import Finder, Findings
from lava_hrn.analysis.occlusion import resolve_occlusion
from lava_hrn.analysis.options import Options
from lava_hrn.analysis.result import Analysis
from lava_hrn.errors import ReadError
from lava_hrn.scenes.reading import describe, read_image
from lava_hrn.scenes.retina import median_color
from lava_hrn.scenes.streams.frames import Frame
from lava_hrn.scenes.templates import Templates


class FrontEnd:
    """A `finder` for some templates, with what reads its images and reports its findings."""

    def __init__(self, templates: Templates, options: Options) -> None:
        self.finder = finder = Finder(templates, options)
        finder.solver(finder.first)  # so that what cannot run is refused now
        self._templates, limits = finder.templates, options.limits
        self._describe, self._upright = Describer(finder.templates, limits), limits.upright
        sizes = np.array([ink.shape for ink in finder.templates.flat.values()]) / limits.max_scale
        self._sizes = sizes if limits.upright else np.sort(sizes)
        self._largest = self._sizes.max(axis=0).tolist()

    def read(self, source: Any, called: str | None = None) -> np.ndarray:
        """The ``(height, width, 3)`` image of a `Frame`, or of anything that `read_image` takes.

        One that is smaller than a template is refused, under the name that it is `called`.
        """
        image = source.pixels if isinstance(source, Frame) else read_image(source)
        size = image.shape[:2] if self._upright else sorted(image.shape[:2])
        if size[0] < self._largest[0] or size[1] < self._largest[1]:
            name = self._templates.flat.names[(self._sizes > size).any(axis=1).argmax()]
            height, width = self._templates.flat[name].shape
            raise ReadError(
                f"the template {name!r} ({width} × {height}) is larger than "
                f"{called or describe(source)} ({image.shape[1]} × {image.shape[0]})"
            )
        return image

    def report(self, image: np.ndarray, found: Findings) -> Analysis:
        """What users see of the findings: each object by name, and which is in front."""
        recorded = bool(found.effort.recorded)
        described = [*map(self._describe, found.objects)]
        objects, hidden = resolve_occlusion(image, self._templates, described, found.objects)
        return Analysis(
            tuple(objects),
            image,
            median_color(image),
            self._templates,
            tuple(found.effort.recorded),
            found.effort.runs,
            found.effort.iterations,
            tuple(found.warnings),
            found.retina,
            passes=tuple(each.run.recorded() for each in found.objects if recorded),
            _hidden=hidden,
        )


class EventFrontEnd(FrontEnd):
    """The same for packets of events. Its finder looks for the templates' edges, and its objects
    are reported as those of the `shown` templates.
    """

    def __init__(self, templates: Templates, options: Options, shown: Templates) -> None:
        super().__init__(events.edge_templates(templates), options)
        self.finder.use_only(self.finder.solver(self.finder.first))  # these pictures are ink
        self._shown = shown

    def read(self, source: Any, called: str | None = None) -> np.ndarray:
        """The pixels that have fired in a packet of `Events`."""
        return super().read(events.fired_pixels(source), called)

    def report(self, image: np.ndarray, found: Findings) -> Analysis:
        """As for an image."""
        result = super().report(image, found)
        objects = (events.to_template(each, self._templates, self._shown) for each in result)
        return dataclasses.replace(result, objects=tuple(objects), templates=self._shown)
