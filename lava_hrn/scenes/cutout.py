"""Deciding what kind of template a picture shows, and cutting it out."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from lava_hrn.errors import ReadError
from lava_hrn.limits import MAX_TEMPLATE_SIDE
from lava_hrn.scenes.ink import median_and_noise
from lava_hrn.scenes.reading import ImageSource, describe, flatten, read_layers

#: Levels within this share of a picture's contrast count as one. JPEG ripples stay below it.
_ALIKE = 0.15
#: A margin is plain if this share of the border is within `_PLAIN` of the contrast, noise allowing.
_MOST_OF_THE_BORDER, _PLAIN = 0.95, 0.1
#: Noise reaches this many times the `_roughness`.
_NOISE = 4
#: One ink explains all but this share of a shape's contrast. The rest allows for JPEG's fringes.
_FRINGES = 0.03
#: A tight crop that cuts through more strokes than this is a piece of something larger.
_MOST_CUT_PARTS = 3
_NEIGHBOURS = np.ones((3, 3), bool)


@dataclass(frozen=True, eq=False)
class Cutout:
    """A template: a *shape* in one ink, a *pattern* of several colours, or a rectangular *crop*.

    Attributes:
        ink: ``(height, width)`` from 0 to 1, how far each pixel stands out. All 1 for a crop.
        color: A shape's ink as RGB, if it has a colour of its own.
        background: What it was shown on, as RGB, if that was one colour.
        pixels: ``(height, width, 3)`` colours; None for a shape.
        opacity: ``(height, width)``, where those colours are the template's own.
        frame: The (left, top, right, bottom) edges of its picture, in the coordinates of `ink`.
    """

    ink: np.ndarray
    color: np.ndarray | None = None
    background: np.ndarray | None = None
    pixels: np.ndarray | None = None
    opacity: np.ndarray | None = None
    frame: tuple[float, float, float, float] | None = None

    @property
    def kind(self) -> str:
        """``"shape"``, ``"pattern"`` or ``"crop"``."""
        if self.pixels is None:
            return "shape"
        return "crop" if self.background is None and (self.ink == 1).all() else "pattern"

    def trimmed(self) -> Cutout:
        """The same without the rows and columns around its ink."""
        rows, columns = np.nonzero(self.ink > 0.004 * self.ink.max())
        top, left = int(rows.min()), int(columns.min())
        box = slice(top, rows.max() + 1), slice(left, columns.max() + 1)
        ink = self.ink[box].astype(np.float32)
        ink.flags.writeable = False
        frame = _whole(ink)
        if self.frame is not None:
            x0, y0, x1, y1 = self.frame
            frame = (x0 - left, y0 - top, x1 - left, y1 - top)
        pixels, opacity = (a if a is None else a[box] for a in (self.pixels, self.opacity))
        return replace(self, ink=ink, pixels=pixels, opacity=opacity, frame=frame)


def cut_out(name: str, source: ImageSource) -> Cutout:
    """The template in a picture. `docs/images.md` has the rules."""
    where = f"the template {name!r}"
    if isinstance(source, str | os.PathLike):
        where += f" ({describe(source)})"
    image, alpha = read_layers(source, where, MAX_TEMPLATE_SIDE)
    if alpha is not None and alpha.min() < 0.5 * alpha.max():
        return replace(_by_alpha(image, alpha / alpha.max()), frame=_whole(alpha))
    image = flatten(image, alpha)
    if np.ptp(image, axis=(0, 1)).max() < 1e-3 * min(abs(image).max(), 1) + 1e-12:
        raise ReadError(f"{where} is blank: all of it is one colour")
    cutout = _within_margin(image) or _tightly_cropped(image)
    whole = np.ones(image.shape[:2], np.float32)
    return replace(cutout or Cutout(whole, pixels=image, opacity=whole), frame=_whole(whole))


def settle_frames(cutouts: dict[str, Cutout]) -> dict[str, Cutout]:
    """Swap ink and background in tightly cropped frames, such as a checkbox.

    On its own a black frame could be a white square with a margin. It is a frame if the other
    templates have its inside as their background.
    """
    backgrounds = [c.background for c in cutouts.values() if c.background is not None]

    def settled(cutout: Cutout) -> Cutout:
        if cutout.color is None or cutout.background is None:
            return cutout
        inner, contrast = cutout.trimmed().ink, np.linalg.norm(cutout.color - cutout.background)
        if _border(inner > 0.2).mean() < _MOST_OF_THE_BORDER or 3 * inner.size < cutout.ink.size:
            return cutout
        on_its_ink = np.linalg.norm(backgrounds - cutout.color, axis=1) < _ALIKE * contrast
        if 2 * on_its_ink.sum() <= len(backgrounds) - 1:
            return cutout
        return replace(cutout, ink=1 - cutout.ink, color=cutout.background, background=cutout.color)

    return {name: settled(cutout) for name, cutout in cutouts.items()}


def _by_alpha(image: np.ndarray, alpha: np.ndarray) -> Cutout:
    solid = image[alpha > 0.9]
    color = np.median(solid, axis=0)
    if (abs(solid - color).max(axis=1) > _PLAIN).mean() < _FRINGES:
        return Cutout(alpha, color)
    return Cutout(alpha, pixels=image, opacity=alpha)


def _within_margin(image: np.ndarray) -> Cutout | None:
    """A figure whose border is one colour, or is shaded evenly as in a photograph of a page."""
    places = np.dstack([np.ones(image.shape[:2]), *np.indices(image.shape[:2])])
    shading = places @ np.linalg.lstsq(_border(places), _border(image), rcond=None)[0]
    shading = (shading - shading.mean(axis=(0, 1))).astype(np.float32)
    for levelled, share in ((image, _PLAIN / 2), (image - shading, _PLAIN)):
        background, noise = median_and_noise(_border(levelled))
        distance = np.linalg.norm(levelled - background, axis=2)
        plain = _border(distance) <= share * distance.max() + _NOISE * _roughness(levelled)
        if plain.mean() >= _MOST_OF_THE_BORDER and distance.max() > max(12 * noise, 2 * np.ptp(image - levelled)):
            return _on(levelled, background, noise)
    return None


def _roughness(image: np.ndarray) -> float:
    """The noise of the border, from the differences between neighbouring pixels."""
    return float(np.median(abs(np.diff(_border(image), axis=0))))


def _tightly_cropped(image: np.ndarray) -> Cutout | None:
    """A drawing in two flat colours, whose ink reaches the border."""
    border, corners = _border(image), image[[0, 0, -1, -1], [0, -1, 0, -1]]
    flat = (abs(border - corners[:, None]).max(axis=2) < 1e-3 * np.ptp(image)).mean(axis=1)
    if flat.max() <= 0.2:
        return None
    agreeing = abs(corners - corners[:, None]).max(axis=2) < 0.1 * np.ptp(image)
    cutout = _on(image, corners[(agreeing.sum(axis=1) + flat).argmax()], 0)
    if cutout.color is None or cutout.background is None:
        return None
    ink = cutout.ink
    # In a drawing, levels between the two colours lie only along the edges.
    at_edge = ndimage.binary_dilation(ink < _ALIKE, _NEIGHBOURS, iterations=2)
    if ((ink < 1 - _ALIKE) & ~at_edge).mean() > _FRINGES:
        return None
    if _is_gap(ink > 0.5, cutout.color.sum() > cutout.background.sum()):
        cutout = Cutout(1 - ink, cutout.background, cutout.color)
    parts = ndimage.label(cutout.ink > 0.2, _NEIGHBOURS)[0]
    return cutout if np.count_nonzero(np.unique(_border(parts))) <= _MOST_CUT_PARTS else None


def _is_gap(region: np.ndarray, lighter: bool) -> bool:
    """Whether what was taken for ink is rather the gap in a shape that fills the corners.

    The ink of a tight crop reaches all four sides. A gap, as in an L or a U, does not, and it is
    at its widest where it meets the border.
    """
    turned = [np.rot90(region, turns) for turns in range(4)]
    touching = [side for side in turned if side[:2].any()]
    if len(touching) == 4 or any(side[0].all() for side in turned):
        return False
    is_open = any(side[0].sum() >= 0.9 * side.sum(axis=1).max() for side in touching)
    return is_open and (lighter or len(touching) > 1)


def _on(image: np.ndarray, background: np.ndarray, noise: float) -> Cutout:
    """The shape or pattern that stands out from a known background."""
    contrast = image - background
    distance = np.linalg.norm(contrast, axis=2)
    peak = distance.max()
    # Noise and compression ripples would move the centroid, so keep only what is near real ink.
    inked = distance > max(0.2 * peak, 6 * noise)
    ink = distance * ndimage.binary_dilation(inked, _NEIGHBOURS) / peak
    # JPEG keeps colour at half the resolution, so the hue is judged at that.
    seen = ndimage.gaussian_filter(contrast, (1, 1, 0))[inked]
    hue = seen.sum(axis=0) / (np.linalg.norm(seen.sum(axis=0)) + 1e-12)
    other_inks = 1 - (np.maximum(seen @ hue, 0) ** 2).sum() / (seen**2).sum()
    if other_inks < _FRINGES + 3 * noise**2 / (seen**2).sum(axis=1).mean():
        return Cutout(ink, background + peak * hue, background)
    stands_out = ndimage.binary_fill_holes(distance > max(_PLAIN * peak, 6 * noise))
    opacity = (stands_out & ndimage.binary_fill_holes(ink > 0)).astype(np.float32)
    return Cutout(ink, None, background, image, opacity)


def _border(image: np.ndarray) -> np.ndarray:
    return np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])


def _whole(image: np.ndarray) -> tuple[float, float, float, float]:
    return -0.5, -0.5, image.shape[1] - 0.5, image.shape[0] - 0.5
