"""Image in, objects out."""

from __future__ import annotations

import copy
import dataclasses
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from lava_hrn._checks import check_int
from lava_hrn.analysis.front_ends import EventFrontEnd, FrontEnd
from lava_hrn.analysis.options import KEYWORDS, Options, listed
from lava_hrn.analysis.proposing import Progress, Request
from lava_hrn.analysis.result import Analysis
from lava_hrn.errors import HRNError, LimitError, ReadError, ValidationError
from lava_hrn.resonator.models import DEFAULT_MAX_SCALE
from lava_hrn.resonator.network import Factor, Network
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.solver import Solver
from lava_hrn.scenes.reading import (
    FOLLOW,
    ImageSource,
    describe,
    is_animated,
    is_nested_numbers,
)
from lava_hrn.scenes.streams.events import Events, Size
from lava_hrn.scenes.streams.frames import Warn, warn_in_python
from lava_hrn.scenes.streams.layouts import Hints
from lava_hrn.scenes.streams.sources import Source, is_event_file, open_stream
from lava_hrn.scenes.templates import Templates, as_templates
from lava_hrn.scenes.variations import DEFAULT_MAX_TILT, Variation

AnalyzerT = TypeVar("AnalyzerT", bound="Analyzer")

#: Images that are searched together, and the pixels at which a stream's batch is full.
_BATCH, _BATCH_PIXELS = 256, 2**21


class Analyzer:
    """Finds the shape, colour and pose of each object in an image.

    Give it *templates*, pictures of what to look for, and call `analyze`. An object's *pose* is its
    position, angle and scale.

    On Lava the network keeps running between images, so use the analyzer in a ``with`` block or
    call `close`.

    Args:
        templates: `Templates`, or a mapping from each name to an image or a list of them.
        model: What may vary. ``"translation"`` for the position; ``"rotation"`` for the angle and
            scale of objects that stand alone; ``"rigid"`` for all of these; or ``"affine"`` for a
            tilt as well.
        backend: How the network holds its numbers: ``"numpy"`` (as floats), ``"phasor"`` (as the
            times of spikes) or ``"graded"`` (in spikes that carry a number).
        runtime: For spiking backends: ``"lava"`` (the default), ``"direct"``, ``"stock"`` (a
            simulation of what would be put on a chip) or ``"loihi"``.
        precision: For spiking backends: ``"fixed"`` (the default) or ``"float"``.
        settings: ``"default"``, ``"paper"``, or `Settings`.
        max_angle: Angles are searched within ± this many degrees.
        max_scale: Scales are searched between this and its reciprocal.
        max_tilt: In the affine model, objects may be seen from the side by so many degrees.
        mirror: Objects may be mirrored.
        variations: Other ways in which the templates may vary; see `Variation`.
        factors: Each a `Factor` whose codebook holds pictures, with one of which every template is
            convolved. Unlike a variation, it adds a module to the network and no shapes. It needs
            the translation model. An object's `factors` have its label, or else its value or index.
        solver: Makes a `Solver` from a `Network` and its `Settings`, in place of the backend.
        seed: The same seed gives the same result.
        **options: Attributes of `Settings` to change, such as ``verify=False``; and keywords for a
            spiking backend, such as ``period=32``.

    Attributes:
        templates: What it looks for, with their variations.
        settings: Those that are used.
        network: The description of the network that holds every template: the one for ink if they
            are all shapes, or else the one for edges.

    Example:
        >>> from lava_hrn import SceneObject, Templates, render
        >>> templates = Templates.from_font("abk")
        >>> image = render(templates, [SceneObject("k", "cyan", x=40.3, y=17.8)])
        >>> [found] = Analyzer(templates).analyze(image)
        >>> found.shape, found.color, round(found.x, 1), round(found.y, 1)
        ('k', 'cyan', 40.3, 17.8)
    """

    templates: Templates
    network: Network

    def __init__(
        self,
        templates: Mapping[str, ImageSource],
        model: str = "translation",
        *,
        backend: str = "numpy",
        runtime: str | None = None,
        precision: str | None = None,
        settings: str | Settings = "default",
        max_angle: float = 180,
        max_scale: float = DEFAULT_MAX_SCALE,
        max_tilt: float = DEFAULT_MAX_TILT,
        mirror: bool = False,
        variations: Iterable[Variation] = (),
        factors: Iterable[Factor] = (),
        solver: Callable[[Network, Settings], Solver] | None = None,
        seed: int = 0,
        **options: object,
    ) -> None:
        self._options = Options.of(
            model,
            backend=backend,
            runtime=runtime,
            precision=precision,
            settings=settings,
            max_angle=max_angle,
            max_scale=max_scale,
            max_tilt=max_tilt,
            mirror=mirror,
            factors=factors,
            solver=solver,
            seed=seed,
            **options,
        )
        self.model, self.settings, self.seed = model, self._options.settings, self._options.seed
        self._build(as_templates(templates).varying(*listed(variations)))

    def __setattr__(self, name: str, value: object) -> None:
        """An attribute that the search would ignore cannot be assigned."""
        fixed = {"network", "templates", "settings", "model"}
        if type(self) is Analyzer:  # a subclass may have a use for the other arguments' names
            fixed |= KEYWORDS - {"solver", "seed"}
        if name in fixed and "_images" in vars(self):
            advice = "factors, variations or a solver" if name == "network" else "it"
            raise ValidationError(name, f"cannot be assigned; give {advice} to a new Analyzer")
        super().__setattr__(name, value)

    @property
    def solver(self) -> Solver:
        """`network` on the backend, with its confidence and its restarts.

        A solver that is assigned here is the only one that is asked, until `add_templates` makes a
        new network. The argument `solver` outlasts that.
        """
        return self._images.finder.solver(self._images.finder.first)

    @solver.setter
    def solver(self, solver: Solver) -> None:
        self._images.finder.use_only(solver)

    def analyze(
        self,
        image: ImageSource,
        objects: int | str = "auto",
        *,
        record: bool = False,
        progress: Progress | None = None,
    ) -> Analysis:
        """Find the objects in an image of any size, given in any form that `read_image` takes.

        Args:
            image: A drawing, a screenshot or a photograph. Of an event file the first packet is
                searched; see `analyze_events`.
            objects: How many to find; ``"auto"`` keeps those with a good score or, without
                verification, a good confidence. A number gives the best explanations whatever
                their scores, as long as there are any.
            record: Keep the network's similarities and spikes in `Analysis.runs`.
            progress: Called now and then with the number of tiles that the network has seen, and
                the number that are known so far.
        """
        if isinstance(image, str | os.PathLike) and is_event_file(image):
            return next(self.analyze_events(image, objects, record=record, progress=progress))
        return self.analyze_batch([image], objects, record=record, progress=progress)[0]

    def analyze_batch(
        self,
        images: Iterable[ImageSource],
        objects: int | str = "auto",
        *,
        record: bool = False,
        progress: Progress | None = None,
    ) -> list[Analysis]:
        """`analyze` for many images. On the rate model this is several times faster than a loop.

        To use more cores, give each process an analyzer; threads only wait for each other.
        """
        _check_several(images)
        request = self._request(objects, record, progress)
        results: list[Analysis] = []
        remaining = iter(images)
        while batch := [(each, self._images.read(each)) for each in islice(remaining, _BATCH)]:
            results += self._analyses(batch, request)
        return results

    def analyze_each(
        self,
        images: Iterable[ImageSource],
        objects: int | str = "auto",
        *,
        progress: Progress | None = None,
    ) -> Iterator[Analysis | HRNError]:
        """`analyze_batch` for any number of images, of which some may be bad.

        It holds one batch at a time. An image that cannot be read, or is too large, yields its
        error in place of an analysis.
        """
        _check_several(images)
        request = self._request(objects, False, progress)
        batch: list[tuple[ImageSource, np.ndarray]] = []
        pixels = 0
        for source in images:
            try:
                image = self._images.read(source)
            except (ReadError, LimitError) as error:
                yield from self._attempt(batch, request)
                yield error
                batch, pixels = [], 0
                continue
            batch.append((source, image))
            pixels += image.shape[0] * image.shape[1]
            if len(batch) == _BATCH or pixels >= _BATCH_PIXELS:
                yield from self._attempt(batch, request)
                batch, pixels = [], 0
        yield from self._attempt(batch, request)

    def analyze_events(
        self,
        source: Source,
        objects: int | str = "auto",
        *,
        packet: int | None = None,
        sensor: Size | None = None,
        record: bool = False,
        progress: Progress | None = None,
        warn: Warn = warn_in_python,
        columns: str | None = None,
        time_unit: str | None = None,
    ) -> Iterator[Analysis]:
        """`analyze` for each packet of a recording or a live stream of events.

        Events come from edges, so a second network is built for the edges of the templates. It
        is given the pixels that have fired, and every object's colour is white.

        Args:
            source, packet, sensor, warn, columns, time_unit: As for `Tracker` and its `track`.
            objects, record, progress: As for `analyze`.
        """
        for events in open_stream(source, packet, Hints(sensor, columns, time_unit, warn)):
            if not isinstance(events, Events):
                raise ReadError(f"{describe(source)} has frames, not events; name the images")
            front = self._front_end(events)
            image = front.read(events, describe(source))
            [found] = front.finder.find([image], self._request(objects, record, progress))
            yield dataclasses.replace(front.report(image, found), time=events.time)

    def add_templates(self, templates: Mapping[str, ImageSource]) -> None:
        """Look for these shapes too. Nothing is trained; the shape codebook is made again."""
        old = copy.copy(self)
        self._build(self._given + templates)
        old.close()

    def close(self) -> None:
        """Stop the network, if it runs on Lava. Closing twice is harmless."""
        for front in filter(None, (self._images, self._events)):
            front.finder.close()

    def __repr__(self) -> str:
        backend = self._options.backend
        runtime = "" if backend.name == "numpy" else f" on the {backend.runtime} runtime"
        names = ", ".join([*map(repr, self.templates.names[:3]), "…"][: len(self.templates)])
        return (
            f"<Analyzer: {self.model} model, {backend.name} backend{runtime}, "
            f"{len(self.templates)} templates ({names}), N={self.network.dimensions}>"
        )

    def __enter__(self: AnalyzerT) -> AnalyzerT:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _build(self, templates: Templates) -> None:
        self._options = dataclasses.replace(self._options, seed=self.seed)
        self._images = front = FrontEnd(templates, self._options)
        self._given = templates
        self._events: EventFrontEnd | None = None
        vars(self).update(templates=front.finder.templates, network=front.finder.first.network)

    def _front_end(self, view: object) -> FrontEnd:
        """That for images or, for a packet of events, one that is built when the first comes."""
        if not isinstance(view, Events):
            return self._images
        self._events = self._events or EventFrontEnd(self._given, self._options, self.templates)
        return self._events

    def _request(self, objects: int | str, record: bool, progress: Progress | None) -> Request:
        count = None if objects == "auto" else check_int("objects", objects)
        return Request(count, self.seed, record, progress or (lambda *_: None))

    def _attempt(
        self, batch: list[tuple[ImageSource, np.ndarray]], request: Request
    ) -> list[Analysis | HRNError]:
        """If the batch is too much, each image is tried alone."""
        try:
            return [*self._analyses(batch, request)] if batch else []
        except (ReadError, LimitError, MemoryError) as error:
            if len(batch) == 1:
                too_large = LimitError(f"{describe(batch[0][0])} does not fit in memory")
                return [error if isinstance(error, HRNError) else too_large]
        return [result for one in batch for result in self._attempt([one], request)]

    def _analyses(
        self, batch: list[tuple[ImageSource, np.ndarray]], request: Request
    ) -> Iterator[Analysis]:
        results = self._images.finder.find([image for _, image in batch], request)
        for (source, image), found in zip(batch, results, strict=True):
            if is_animated(source):
                found.warnings.append(
                    f"It has several frames, and only one was searched; {FOLLOW}."
                )
            yield self._images.report(image, found)


def _check_several(images: object) -> None:
    if _is_one_image(images):
        raise ValidationError(
            "images", "must be several images, but this looks like one image; use analyze"
        )


def _is_one_image(images: Any) -> bool:
    """A stack of grey images has three axes too, but no image is as narrow as four channels."""
    if is_nested_numbers(images):
        sides = []
        while isinstance(images, list | tuple) and images:
            sides.append(len(images))
            images = images[0]
    elif isinstance(images, np.ndarray) and images.dtype.kind in "biuf":
        sides = list(images.shape)
    else:
        return (
            isinstance(images, str) or hasattr(images, "read") or not isinstance(images, Iterable)
        )
    return len(sides) == 2 or (len(sides) == 3 and sides[2] <= 4)
