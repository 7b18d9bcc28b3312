"""Templates as small pictures, at the resolution of the network or of the measurement."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lava_hrn.scenes.retina import local_detail, to_planes
from lava_hrn.scenes.templates import Templates

#: The pixels of background around a figure that are compared too, so that its outline counts.
RIM = 3
_WHITE, _BLACK = np.ones(3, np.float32), np.zeros(3, np.float32)
#: Backgrounds that differ by less than this in every channel look alike through the retina.
_SIMILAR = 0.25
#: The network works in colour if this share of some figure's detail is not grey, or the second
#: share of some crop's. Colour triples the work, and a photograph seldom needs it.
_COLORFUL_FIGURE, _COLORFUL_CROP = 0.05, 0.5


@dataclass(frozen=True, eq=False)
class Picture:
    """One template, shrunk.

    Attributes:
        colors: ``(3, height, width)`` times `opacity`; None for one ink, which may be any.
        ink: ``(height, width)``, as in `Cutout`.
        opacity: ``(height, width)``.
        mask: 1 for the pixels to compare: all of a crop, or a figure and a rim around it.
        anchor: The (y, x) of the point whose position is reported.
        background: The one that it came on, as RGB, if any.
        polarity: -1 if it is of one ink and came dark on light, and otherwise 1.
        is_crop: It has no outline.
    """

    colors: np.ndarray | None
    ink: np.ndarray
    opacity: np.ndarray
    mask: np.ndarray
    anchor: np.ndarray
    background: np.ndarray | None
    polarity: int
    is_crop: bool

    @cached_property
    def samples(self) -> np.ndarray:
        """Some hundred of the points that it covers, as x + iy from the anchor."""
        solid = np.argwhere(self.opacity > 0.5 * self.opacity.max())
        chosen = np.random.default_rng(0).permutation(solid)[:300]
        return (chosen - self.anchor) @ [1j, 1]

    @cached_property
    def in_grey(self) -> Picture:
        """The same with one channel."""
        return (
            self
            if self.colors is None
            else replace(self, colors=self.colors.mean(0, keepdims=True))
        )

    def appearances(self) -> list[np.ndarray]:
        """``(3, height, width)`` images of how it may look.

        The edge between a figure and its background depends on both, so a figure is shown on its
        own background, on white and on black. One ink is shown as it came, and then as
        its negative.
        """
        if self.colors is None:
            return [np.stack([sign * self.polarity * self.ink] * 3) for sign in (1, -1)]
        if self.is_crop:
            return [self.colors]
        mean = self.colors.sum(axis=(1, 2)) / self.opacity.sum()
        backgrounds = [] if self.background is None else [self.background]
        for plain in (_WHITE, _BLACK):
            if all(abs(plain - other).max() > _SIMILAR for other in (mean, *backgrounds)):
                backgrounds.append(plain)
        return [self.colors + (1 - self.opacity) * color[:, None, None] for color in backgrounds]

    def centered(self, planes: np.ndarray, window: int) -> np.ndarray:
        """Planes of this picture in a square, with the anchor at ``window // 2``."""
        shift, size = (0, *(self.anchor - window // 2)), (len(planes), window, window)
        return ndimage.affine_transform(
            planes, np.eye(3), shift, size, order=1, mode="grid-constant"
        )


def picture_of(templates: Templates, name: str, zoom: float) -> Picture:
    """A template as it looks in an image that `to_planes` has shrunk by `zoom`."""
    cutout, is_crop = templates.cutouts[name], templates.cutouts[name].kind == "crop"
    opacity, pixels = cutout.ink if cutout.opacity is None else cutout.opacity, cutout.pixels
    if name in templates.twins:
        pixels = cutout.color
    layers = np.dstack(
        [opacity, cutout.ink, *([] if pixels is None else [opacity[..., None] * pixels])]
    )
    margin = 0 if is_crop else math.ceil((RIM + 1) * zoom)
    planes = to_planes(np.pad(layers, [(margin, margin)] * 2 + [(0, 0)]), zoom)
    mask = ndimage.binary_dilation(ndimage.binary_fill_holes(planes[0] > 0.1), iterations=RIM)
    return Picture(
        None if pixels is None else planes[2:],
        planes[1],
        planes[0],
        mask.astype(np.float32),
        (templates.centroids[name] + margin + 0.5) / zoom - 0.5,
        cutout.background,
        cutout.polarity or 1,
        is_crop,
    )


class Codewords(NamedTuple):
    """The `appearances` of all templates. The first of each come first, in the templates' order.

    Attributes:
        details: ``(K, channels, window, window)``, each through the retina.
        masks: ``(K, window, window)``, their masks.
        owners: ``(K,)``, the template of each.
        inverted: ``(K,)``, whether it is the negative of another.
        in_color: There are three channels, and not one.
    """

    details: np.ndarray
    masks: np.ndarray
    owners: np.ndarray
    inverted: np.ndarray
    in_color: bool


def codewords_of(templates: Templates, zoom: float, window: int) -> Codewords:
    """What the network looks for in tiles of an image that is shrunk by `zoom`."""
    pictures = [picture_of(templates, name, zoom) for name in templates]
    in_color = any(map(_needs_color, pictures))
    words = []
    for owner, picture in enumerate(pictures):
        mask = picture.centered(picture.mask[None], window)[0]
        for rank, image in enumerate(picture.appearances()):
            detail = picture.centered(to_detail(image, in_color, picture.mask), window)
            words.append((rank, detail, mask, owner, rank > 0 and picture.colors is None))
    _, *columns = zip(*sorted(words, key=lambda word: word[0]), strict=True)
    details, masks, owners, inverted = map(np.array, columns)
    return Codewords(details, masks, owners, inverted, in_color)


def to_detail(planes: np.ndarray, in_color: bool, mask: np.ndarray | None = None) -> np.ndarray:
    """`local_detail` of RGB planes, or of their mean."""
    return local_detail(planes if in_color else planes.mean(axis=0, keepdims=True), mask)


def _needs_color(picture: Picture) -> bool:
    detail = local_detail(picture.appearances()[0], picture.mask)
    least = _COLORFUL_CROP if picture.is_crop else _COLORFUL_FIGURE
    return bool(detail.var(axis=0).sum() > least * (detail**2).mean(axis=0).sum())
