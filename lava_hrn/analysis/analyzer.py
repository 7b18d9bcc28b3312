"""Image in, objects out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from lava_hrn._checks import check_int, check_number
from lava_hrn.analysis.answers import Answer
from lava_hrn.analysis.backends import Backend
from lava_hrn.analysis.canvas import Canvas, Fit
from lava_hrn.analysis.lookalikes import Lookalikes
from lava_hrn.analysis.poses import PoseRange
from lava_hrn.analysis.proposing import Proposer
from lava_hrn.analysis.result import Analysis
from lava_hrn.analysis.search import Search
from lava_hrn.analysis.sizing import choose_scale
from lava_hrn.analysis.stamps import Stamps
from lava_hrn.analysis.verification import Verifier
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.resonator.explaining import Passes
from lava_hrn.resonator.models import DEFAULT_MAX_SCALE, make_network
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.solver import Solver
from lava_hrn.scenes.ink import name_color, separate_ink
from lava_hrn.scenes.objects import SceneObject, wrap_angle
from lava_hrn.scenes.reading import ImageSource, describe, read_image
from lava_hrn.scenes.templates import Templates, as_templates, shrink

#: Images that are searched together.
_BATCH = 128


class Analyzer:
    """Finds the shape, colour and pose of each object in an image.

    On Lava the network keeps running between images, so use the analyzer in a ``with`` block or
    call `close`.

    Args:
        templates: `Templates`, or a mapping from names to images.
        model: ``"translation"``; ``"rotation"`` for angle and scale of objects that stand alone;
            or ``"rigid"``, the hierarchical resonator, for all of these.
        backend: ``"numpy"`` (the rate model), ``"phasor"`` (spike timing) or ``"graded"``.
        runtime: For spiking backends: ``"lava"`` (the default), ``"direct"`` or ``"loihi"``.
        precision: For spiking backends: ``"fixed"`` (the default) or ``"float"``.
        settings: ``"default"``, ``"paper"``, or `Settings`.
        max_angle: Angles are searched within ± this many degrees.
        max_scale: Scales are searched between this and its reciprocal.
        seed: The same seed gives the same result.
        **options: Passed to the backend's solver, for example ``period=32``.

    Attributes:
        templates: What it looks for.
        settings: As given.
        network: The description that the backend was built from.
        solver: The whole network, with its confidence and its restarts.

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
    solver: Solver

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
        seed: int = 0,
        **options: object,
    ) -> None:
        self._backend = Backend(backend, runtime, precision, options)
        if not isinstance(settings, Settings):
            settings = Settings.preset(settings, model, backend)
        settings = settings.completed(model, backend)
        self.model, self.settings, self.seed = model, settings, check_int("seed", seed, 0)
        self._max_angle = check_number("max_angle", max_angle, 0, 180)
        self._limits = PoseRange(
            math.radians(max_angle), check_number("max_scale", max_scale, 1, 4)
        )
        if model == "translation":
            self._limits = PoseRange()
        self._build(as_templates(templates))

    def analyze(
        self, image: ImageSource, objects: int | str = "auto", *, record: bool = False
    ) -> Analysis:
        """Find the objects in a file, array or Pillow image of any size.

        Args:
            image: Ink on a plain ground.
            objects: How many to find; ``"auto"`` keeps those with a good score or, without
                verification, a good confidence. A number gives the best explanations whatever
                their scores, as long as ink is left.
            record: Keep the network's similarities and spikes in `Analysis.runs`.
        """
        return self.analyze_batch([image], objects, record=record)[0]

    def analyze_batch(
        self, images: Iterable[ImageSource], objects: int | str = "auto", *, record: bool = False
    ) -> list[Analysis]:
        """`analyze` for many images. On the rate model this is several times faster than a loop.

        To use more cores, give each process an analyzer; threads only wait for each other.
        """
        if isinstance(images, str):
            raise ValidationError("images", "must be several images; use analyze for one")
        count = None if objects == "auto" else check_int("objects", objects)
        solver = self.solver
        if self.settings.explain == "vector" and count:
            solver = Passes(solver, count)
        proposer = Proposer(solver, self._stamps.reach, record)
        search = Search(proposer, self._stamps, self._verifier, self.settings, count, self.seed)
        results: list[Analysis] = []
        remaining = iter(images)
        while batch := [self._read(image) for image in islice(remaining, _BATCH)]:
            canvases = [self._canvas(image) for image in batch]
            results += map(self._analysis, batch, canvases, search.run(canvases))
        return results

    def add_templates(self, templates: Mapping[str, ImageSource]) -> None:
        """Look for these shapes too. Nothing is trained; the shape codebook is made again."""
        old = self.solver
        self._build(self.templates + templates)
        old.close()

    def close(self) -> None:
        """Stop the network, if it runs on Lava. Closing twice is harmless."""
        self.solver.close()

    def __enter__(self) -> Analyzer:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _build(self, templates: Templates) -> None:
        limits = self._limits
        zoom, settings = choose_scale(templates, self.settings, limits.max_scale)
        small = templates.shrunk(zoom)
        network = make_network(
            small,
            self.model,
            settings,
            max_angle=self._max_angle,
            max_scale=limits.max_scale,
            seed=self.seed,
        )
        stamps = Stamps(small, limits)
        verifier = Verifier(stamps, Lookalikes(small, limits)) if settings.verify else None
        self.solver = self._backend.solver(network, settings)
        self.templates, self.network, self._zoom = templates, network, zoom
        self._stamps, self._verifier = stamps, verifier
        self._radius = float(np.median(small.radii))
        self._least_energy = float(stamps.energies.min()) / limits.max_scale**2
        sizes = np.array([ink.shape for ink in templates.values()]) / limits.max_scale
        self._sizes = sizes if limits.upright else np.sort(sizes)
        self._largest = self._sizes.max(axis=0).tolist()

    def _read(self, source: ImageSource) -> np.ndarray:
        image = read_image(source)
        size = image.shape[:2] if self._limits.upright else sorted(image.shape[:2])
        if size[0] < self._largest[0] or size[1] < self._largest[1]:
            name = self.templates.names[(self._sizes > size).any(axis=1).argmax()]
            height, width = self.templates[name].shape
            raise ReadError(
                f"the template {name!r} ({width} × {height}) is larger than "
                f"{describe(source)} ({image.shape[1]} × {image.shape[0]})"
            )
        return image

    def _canvas(self, image: np.ndarray) -> Canvas:
        ink = separate_ink(image)
        if self._zoom > 1:
            ink = replace(
                ink, contrast=shrink(ink.contrast, self._zoom), noise=ink.noise / self._zoom
            )
        return Canvas(ink, self._radius, self._least_energy)

    def _analysis(self, image: np.ndarray, canvas: Canvas, fits: list[Fit]) -> Analysis:
        found = tuple(self._describe(fit, fit.answer, canvas) for fit in fits)
        effort = tuple(canvas.runs), canvas.run_count, canvas.iterations
        return Analysis(found, image, canvas.ground, self.templates, *effort)

    def _describe(self, fit: Fit, answer: Answer, canvas: Canvas) -> SceneObject:
        shape, x, y, angle, scale = fit.pose.tolist()
        return SceneObject(
            self.templates.names[int(shape)],
            name_color(canvas.ground.tolist(), fit.contrast.tolist()),
            (x + 0.5) * self._zoom - 0.5,
            (y + 0.5) * self._zoom - 0.5,
            wrap_angle(math.degrees(angle)),
            scale,
            fit.score,
            tuple(self._describe(other, answer, canvas) for other in fit.alternatives),
            answer.confidence,
            answer.is_overruled_by(fit.pose),
        )
