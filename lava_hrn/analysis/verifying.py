"""Measuring candidates against the pixels, each beside the rivals that it may be mistaken for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lava_hrn.analysis.appearance import OPPONENTS, Appearance, Appearances
from lava_hrn.analysis.candidates import Candidate, Hidden
from lava_hrn.analysis.lookalikes import Lookalikes
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import ANGLE_SLACK, angle_of, compose, is_near, scale_of
from lava_hrn.analysis.refining import STEPS, Fit, refine
from lava_hrn.analysis.scoring import score
from lava_hrn.analysis.selecting import best_reading

#: A candidate, and the pixels to measure it on.
Sighting = tuple[Candidate, Patch]

#: Template pixels handled at once: few enough to stay in the processor's cache.
_BATCH_PIXELS = 16_000
#: A lookalike with this cosine is tried however well a candidate does.
_TWIN = 0.97
#: Below this score a candidate is noise, and so would its rivals be.
_HOPELESS = 0.5
_TO_RGB = np.linalg.inv(OPPONENTS)


class Verifier:
    """Refines and scores candidates. It never searches the image."""

    def __init__(self, appearances: Appearances) -> None:
        self._appearances, self._limits = appearances, appearances.limits
        self._lookalikes, templates = Lookalikes(appearances), appearances.templates
        self._twins = {i for i, name in enumerate(templates) if name in templates.twins}

    def verify(self, sightings: list[Sighting]) -> list[Candidate]:
        """The best reading of each candidate's place: itself refined, or one of its rivals."""
        fitted = self._refined(sightings, hidden=True)
        rivals = [self._rivals(candidate) for candidate in fitted]
        pairs = zip(rivals, sightings, strict=True)
        others = iter(self._refined([(r, patch) for own, (_, patch) in pairs for r in own], False))
        return [
            best_reading(candidate, [next(others) for _ in own]) if own else candidate
            for candidate, own in zip(fitted, rivals, strict=True)
        ]

    def measure(self, sightings: list[Sighting]) -> list[Candidate]:
        """The candidates as they are, with their scores."""
        return self._fitted(sightings, [self._look(*each) for each in sightings], 0, hidden=False)

    def refine(self, sightings: list[Sighting], move: bool) -> list[Candidate]:
        """The candidates with their scores, without rivals; refined, if they are to `move`."""
        return self._refined(sightings, hidden=True) if move else self.measure(sightings)

    def _rivals(self, candidate: Candidate) -> list[Candidate]:
        if candidate.match < _HOPELESS:
            return []
        # By the triangle inequality, what is unlike a template cannot beat it where it fits well.
        # The score sees only the template's own mask, and the confidence what lies around that.
        cosine = min(candidate.match, candidate.confidence ** (1 / 16))
        bar = min(2 * cosine**2 - 1, _TWIN)
        others, poses, cosines = self._lookalikes.of(candidate.template)
        readings = list(candidate.runners_up) if candidate.match < _TWIN else []
        if (alike := cosines >= bar).any():
            readings += zip(
                others[alike].tolist(), compose(candidate.pose, poses[alike]), strict=True
            )
        known = [candidate]
        for template, pose in readings:
            in_range = abs(angle_of(pose)) <= self._limits.max_angle + ANGLE_SLACK
            if in_range and not any(
                template == c.template and is_near(pose, c.pose) for c in known
            ):
                known.append(replace(candidate, template=template, pose=self._limits.clamp(pose)))
        return known[1:]

    def _refined(self, sightings: list[Sighting], hidden: bool) -> list[Candidate]:
        """A fit reaches only a pixel or two, so it begins in the network's pixels."""
        rough = [self._look(c, patch._replace(zoom=c.run.zoom)) for c, patch in sightings]
        fitted, finer = self._fitted(sightings, rough, STEPS, hidden), {}
        for row, (candidate, (_, patch)) in enumerate(zip(fitted, sightings, strict=True)):
            if patch.zoom != candidate.run.zoom and candidate.score >= _HOPELESS:
                finer[row] = self._look(candidate, patch)
        finer = {row: look for row, look in finer.items() if look is not rough[row]}
        again = [(fitted[row], sightings[row][1]) for row in finer]
        for row, each in zip(
            finer, self._fitted(again, [*finer.values()], STEPS, hidden), strict=True
        ):
            fitted[row] = each
        return fitted

    def _look(self, candidate: Candidate, patch: Patch) -> Appearance:
        return self._appearances.finest(candidate.template, patch.zoom / candidate.scale)

    def _fitted(
        self, sightings: list[Sighting], looks: list[Appearance], steps: int, hidden: bool
    ) -> list[Candidate]:
        fitted: dict[int, Candidate] = {}
        for rows in _batches(looks):
            candidates, patches = zip(*(sightings[row] for row in rows), strict=True)
            own = [looks[row] for row in rows]
            fit = refine(own, patches, np.array([each.pose for each in candidates]), steps)
            scores, lengths, covered = score(own, fit, hidden)
            extents = lengths * scale_of(fit.poses) * [look.zoom for look in own]
            results = candidates, fit.poses, *_colors(own, fit), scores.tolist(), extents.tolist()
            fitted |= dict(zip(rows, map(self._with, *results), strict=True))
            for row, flags in covered.items():
                where = Hidden(flags, compose(fit.poses[row], own[row].grid))
                fitted[rows[row]] = replace(fitted[rows[row]], hidden=where)
        return [fitted[row] for row in range(len(sightings))]

    def _with(
        self,
        candidate: Candidate,
        pose: np.ndarray,
        contrast: np.ndarray,
        background: np.ndarray,
        match: float,
        extent: float,
    ) -> Candidate:
        if candidate.template in self._twins:
            color = self._appearances.cutouts[candidate.template].color
            match *= math.exp(-(math.dist(color, background + contrast) ** 2))  # type: ignore[arg-type]
        return replace(
            candidate,
            pose=pose,
            contrast=contrast,
            background=background,
            match=match,
            score=match,
            extent=extent,
            proposed=candidate.proposed or candidate,
            hidden=None,
            alternatives=(),
        )


def _batches(looks: Sequence[Appearance]) -> Iterator[list[int]]:
    """The rows of templates that have the same size."""
    groups: dict[tuple[int, ...], list[int]] = {}
    for row, look in enumerate(looks):
        groups.setdefault(look.planes.shape, []).append(row)
    for (_, height, width), rows in groups.items():
        size = max(_BATCH_PIXELS // (height * width), 1)
        yield from (rows[first : first + size] for first in range(0, len(rows), size))


def _colors(looks: Sequence[Appearance], fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """``(n, 3)`` each, in RGB: the contrast of each object's ink, and the colour behind it.

    An object that has colours of its own has their mean, on grey.
    """
    count, _, planes = fit.colors.shape
    masks = fit.masks.reshape(count, -1, 1)
    masks = masks / (masks.sum(axis=1, keepdims=True) + 1e-20)
    mean = (fit.pixels.reshape(count, 3, -1) @ masks)[..., 0]
    if planes > 2:
        return (_TO_RGB @ mean[..., None])[..., 0] - 0.5, np.full((count, 3), 0.5)
    levels = np.array([look.planes for look in looks]).reshape(count, planes, -1) @ masks
    both = np.stack([fit.colors.sum(axis=2), mean - (fit.colors @ levels)[..., 0]], axis=2)
    contrast, background = np.moveaxis(_TO_RGB @ both, 2, 0)
    return contrast, background
