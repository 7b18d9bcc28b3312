"""Image in, objects out."""

from __future__ import annotations

import copy
import dataclasses
import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from lava_hrn._checks import check_int, check_keywords
from lava_hrn.analysis import events as event_pictures
from lava_hrn.analysis.describing import Describer
from lava_hrn.analysis.finder import Finder, Findings
from lava_hrn.analysis.occlusion import resolve_occlusion
from lava_hrn.analysis.poses import PoseRange
from lava_hrn.analysis.proposing import Progress, Request
from lava_hrn.analysis.result import Analysis
from lava_hrn.backends import OPTIONS, Backend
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
    read_image,
)
from lava_hrn.scenes.retina import median_color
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
        tunable = vars(Settings()).keys()
        known = {*inspect.signature(Analyzer).parameters, *tunable, *OPTIONS} - {"options"}
        check_keywords(options, known, "Analyzer")
        changes = {name: options.pop(name) for name in tunable & options.keys()}
        self._backend = Backend(backend, runtime, precision, options)
        if not isinstance(settings, Settings):
            settings = Settings.preset(settings, model, backend)
        settings = settings.completed(model, backend).replace(**changes).completed(model, backend)
        self.model, self.settings, self.seed = model, settings, check_int("seed", seed, 0)
        self._limits = PoseRange.of(model, max_angle, max_scale, max_tilt, mirror)
        if not (solver is None or callable(solver)):
            raise ValidationError("solver", f"must be a function that makes one, not {solver!r}")
        self._make_solver = solver or self._backend.solver
        self._factors = _listed(factors)
        self._build(as_templates(templates).varying(*_listed(variations)))

    def __setattr__(self, name: str, value: object) -> None:
        """An attribute that the search would ignore cannot be assigned."""
        fixed = {"network", "templates", "settings", "model"}
        if type(self) is Analyzer:  # a subclass may have a use for the other arguments' names
            fixed |= {*inspect.signature(Analyzer).parameters, *vars(Settings())} - {
                "solver",
                "seed",
            }
        if name in fixed and "_finder" in vars(self):
            advice = "factors, variations or a solver" if name == "network" else "it"
            raise ValidationError(name, f"cannot be assigned; give {advice} to a new Analyzer")
        super().__setattr__(name, value)

    @property
    def solver(self) -> Solver:
        """`network` on the backend, with its confidence and its restarts.

        A solver that is assigned here is the only one that is asked, until `add_templates` makes a
        new network. The argument `solver` outlasts that.
        """
        return self._finder.solver(self._finder.first)

    @solver.setter
    def solver(self, solver: Solver) -> None:
        self._finder.use_only(solver)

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
        request = self._request(images, objects, record, progress)
        results: list[Analysis] = []
        remaining = iter(images)
        while batch := [(each, self._read(each)) for each in islice(remaining, _BATCH)]:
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
        request = self._request(images, objects, False, progress)
        batch: list[tuple[ImageSource, np.ndarray]] = []
        pixels = 0
        for source in images:
            try:
                image = self._read(source)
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
            of_edges = self._for_edges()
            image = of_edges._read(event_pictures.fired_pixels(events), describe(source))
            found = of_edges.analyze(image, objects, record=record, progress=progress)
            placed = (
                event_pictures.to_template(item, of_edges.templates, self.templates)
                for item in found
            )
            yield dataclasses.replace(
                found, objects=tuple(placed), templates=self.templates, time=events.time
            )

    def add_templates(self, templates: Mapping[str, ImageSource]) -> None:
        """Look for these shapes too. Nothing is trained; the shape codebook is made again."""
        old = copy.copy(self)
        self._build(self._given + templates)
        old.close()

    def close(self) -> None:
        """Stop the network, if it runs on Lava. Closing twice is harmless."""
        self._finder.close()
        if self._edges:
            self._edges.close()

    def __repr__(self) -> str:
        runtime = (
            "" if self._backend.name == "numpy" else f" on the {self._backend.runtime} runtime"
        )
        names = ", ".join([*map(repr, self.templates.names[:3]), "…"][: len(self.templates)])
        return (
            f"<Analyzer: {self.model} model, {self._backend.name} backend{runtime}, "
            f"{len(self.templates)} templates ({names}), N={self.network.dimensions}>"
        )

    def __enter__(self: AnalyzerT) -> AnalyzerT:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _build(self, templates: Templates) -> None:
        limits, backend = self._limits, self._backend.name
        arguments = self.settings, limits, self.seed, self._make_solver, self._factors
        finder = Finder(templates, self.model, backend, *arguments)
        finder.solver(finder.first)  # so that what cannot run is refused now
        self._given, self._finder, templates = templates, finder, finder.templates
        vars(self).update(templates=templates, network=finder.first.network)
        self._edges: Analyzer | None = None
        self._describe = Describer(templates, limits)
        sizes = np.array([ink.shape for ink in templates.flat.values()]) / limits.max_scale
        self._sizes = sizes if limits.upright else np.sort(sizes)
        self._largest = self._sizes.max(axis=0).tolist()

    def _request(
        self, images: object, objects: int | str, record: bool, progress: Progress | None
    ) -> Request:
        if _is_one_image(images):
            raise ValidationError(
                "images", "must be several images, but this looks like one image; use analyze"
            )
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
        results = self._finder.find([image for _, image in batch], request)
        for (source, image), found in zip(batch, results, strict=True):
            if is_animated(source):
                found.warnings.append(
                    f"It has several frames, and only one was searched; {FOLLOW}."
                )
            yield self._analysis(image, found)

    def _for_edges(self) -> Analyzer:
        if self._edges is None:
            other = copy.copy(self)
            other._build(event_pictures.edge_templates(self._given))
            other._finder.use_only(other.solver)  # these pictures are ink
            self._edges = other
        return self._edges

    def _read(self, source: ImageSource, called: str | None = None) -> np.ndarray:
        image = read_image(source)
        size = image.shape[:2] if self._limits.upright else sorted(image.shape[:2])
        if size[0] < self._largest[0] or size[1] < self._largest[1]:
            name = self.templates.flat.names[(self._sizes > size).any(axis=1).argmax()]
            height, width = self.templates.flat[name].shape
            raise ReadError(
                f"the template {name!r} ({width} × {height}) is larger than "
                f"{called or describe(source)} ({image.shape[1]} × {image.shape[0]})"
            )
        return image

    def _analysis(self, image: np.ndarray, found: Findings) -> Analysis:
        recorded = bool(found.effort.recorded)
        described = [*map(self._describe, found.objects)]
        objects, hidden = resolve_occlusion(image, self.templates, described, found.objects)
        return Analysis(
            tuple(objects),
            image,
            median_color(image),
            self.templates,
            tuple(found.effort.recorded),
            found.effort.runs,
            found.effort.iterations,
            tuple(found.warnings),
            found.retina,
            passes=tuple(each.run.recorded() for each in found.objects if recorded),
            _hidden=hidden,
        )


def _listed(given: Any) -> tuple[Any, ...]:
    return tuple(given) if isinstance(given, Iterable) else (given,)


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
