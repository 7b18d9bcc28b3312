"""Deciding what kind of template a picture shows, and cutting it out."""

import os
from dataclasses import replace

import numpy as np
from scipy import ndimage

from lava_hrn.errors import ReadError
from lava_hrn.limits import MAX_TEMPLATE_SIDE
from lava_hrn.scenes.cutout import Cutout, edges_of
from lava_hrn.scenes.ink import median_and_noise
from lava_hrn.scenes.reading import ImageSource, describe, flatten, read_layers

#: Levels within this share of a picture's contrast count as one. JPEG ripples stay below it.
_ALIKE = 0.15
#: The colours of a drawing are flat to within this share of it. Those of a photograph are not.
_FLAT = 0.01
#: A margin is plain if this share of the border is within `_PLAIN` of the contrast, noise allowing.
_NEARLY_ALL, _PLAIN = 0.95, 0.1
#: Noise reaches this many times the `_roughness`.
_NOISE = 4
#: One ink explains all but this share of a shape's contrast. The rest allows for JPEG's fringes.
_FRINGES = 0.03
#: A tight crop that cuts through more strokes than this is a piece of something larger.
_MOST_PARTS = 3
#: So is one whose ink covers this share of the border, and yet stops short of some side.
_ALONG_THE_BORDER = 0.2
#: A figure is textured if this share of it is far from any edge, and its pixels there differ from
#: their neighbours by this share of the contrast.
_DEEP, _TEXTURE = 0.3, 0.02
_NARROWEST_CROP = 4
_NEIGHBOURS = np.ones((3, 3), bool)


def cut_out(name: str, source: ImageSource) -> Cutout:
    """The template in a picture. `docs/images.md` has the rules."""
    where = f"the template {name!r}"
    if isinstance(source, str | os.PathLike):
        where += f" ({describe(source)})"
    image, alpha = read_layers(source, where, MAX_TEMPLATE_SIDE)
    if alpha is not None and alpha.min() < 0.5 * alpha.max():
        return replace(_by_alpha(image, alpha / alpha.max()), frame=edges_of(alpha))
    image = flatten(image, alpha)
    if np.ptp(image, axis=(0, 1)).max() < 1e-3 * min(abs(image).max(), 1) + 1e-12:
        raise ReadError(f"{where} is blank: all of it is one colour")
    cutout = _within_margin(image) or _tightly_cropped(image)
    if cutout is None and min(image.shape[:2]) < _NARROWEST_CROP:
        raise ReadError(
            f"{where} has no margin, and a crop needs {_NARROWEST_CROP} pixels each way"
        )
    whole = np.ones(image.shape[:2], np.float32)
    return replace(cutout or Cutout(whole, pixels=image, opacity=whole), frame=edges_of(whole))


def settle_polarities(cutouts: list[Cutout]) -> list[Cutout]:
    """Swap ink and background where a template leaves them open, and most others have its ink
    as their background.
    """
    backgrounds = [c.background for c in cutouts if c.background is not None]

    def settled(cutout: Cutout) -> Cutout:
        if cutout.kind != "shape" or cutout.color is None or cutout.background is None:
            return cutout
        contrast = np.linalg.norm(cutout.color - cutout.background)
        votes = (np.linalg.norm(backgrounds - cutout.color, axis=1) < _ALIKE * contrast).sum()
        if 2 * votes >= len(backgrounds) and _leaves_open(cutout):
            return Cutout(1 - cutout.ink, cutout.background, cutout.color, frame=cutout.frame)
        return cutout

    return list(map(settled, cutouts))


def _leaves_open(cutout: Cutout) -> bool:
    """A tight crop does, and so does a dark frame, which could be a light square with a margin."""
    inner = cutout.trimmed().ink
    is_box = _border(inner > _ALIKE).mean() > _NEARLY_ALL and 2 * inner.size > cutout.ink.size
    return bool((is_box and cutout.polarity > 0) or _border(cutout.ink).max() > 0.5)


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
        if plain.mean() >= _NEARLY_ALL and distance.max() > max(
            12 * noise, 2 * np.ptp(image - levelled)
        ):
            # A figure in a photograph is one thing. Scattered ones, such as stars, are a crop.
            specks = ndimage.label(distance > max(_PLAIN * distance.max(), 6 * noise), _NEIGHBOURS)[
                0
            ]
            areas = np.bincount(specks.ravel())[1:]
            scattered = (
                noise > 0
                and len(areas) > _MOST_PARTS + 1
                and areas.max() < _NEARLY_ALL * areas.sum()
            )
            return None if scattered else _on(levelled, background, noise)
    return None


def _roughness(image: np.ndarray) -> float:
    """The noise of the border, from the differences between neighbouring pixels."""
    return float(np.median(abs(np.diff(_border(image), axis=0))))


def _tightly_cropped(image: np.ndarray) -> Cutout | None:
    """A drawing in two flat colours, whose ink reaches the border."""
    pixels = image.reshape(-1, 3)
    first = pixels[np.linalg.norm(pixels - np.median(_border(image), axis=0), axis=1).argmax()]
    second = pixels[np.linalg.norm(pixels - first, axis=1).argmax()]
    dark, light = sorted((first, second), key=np.sum)
    blend = (image - dark) @ (light - dark) / ((light - dark) @ (light - dark))
    stray = np.linalg.norm(image - dark - blend[..., None] * (light - dark), axis=2)
    # Levels between the two colours lie only along the edges.
    at_edge = ndimage.morphological_gradient(blend, 5) > 0.5
    at_edge[[0, -1]] = at_edge[:, [0, -1]] = True
    between = np.minimum(abs(blend), abs(1 - blend)) > _FLAT
    if ((between & ~at_edge) | (stray > _ALIKE * np.linalg.norm(light - dark))).mean() > _FRINGES:
        return None
    if _border(between).mean() > _NEARLY_ALL or (is_dark := _is_dark_the_ink(blend)) is None:
        return None
    ink = (1 - blend if is_dark else blend).clip(0, 1)
    parts = ndimage.label(ink > _ALIKE)[0]
    if np.count_nonzero(np.unique(_border(parts))) > _MOST_PARTS or _has_grid_line(parts):
        return None
    return Cutout(ink, dark, light) if is_dark else Cutout(ink, light, dark)


def _has_grid_line(parts: np.ndarray) -> bool:
    """Whether a thin part of its own runs along two sides that meet, as on a tile of a board."""
    inner = set(parts[2:-2, 2:-2].ravel().tolist()) - {0}
    sides = [np.rot90(parts, turns)[0] for turns in range(4)]
    lined = [bool(inner) and np.isin(side, [0, *inner]).mean() < _FRINGES for side in sides]
    return sum(lined) == 2 and lined[0] != lined[2]


def _is_dark_the_ink(blend: np.ndarray) -> bool | None:
    """Whether the ink of a tight crop is its level 0; None if it is cut from something larger.

    The ink reaches all four sides. Where the background does too, that is in more pieces. Where it
    does not, as in an L or a U, it is at its widest where it meets the border. But a shaded
    figure is the ink wherever it lies, if most of the picture is one flat colour.
    """
    flat = [float((level < _FLAT).mean()) for level in (blend, 1 - blend)]
    if max(flat) > 0.5 and min(flat) < (1 - max(flat)) / 3:
        return flat[1] > flat[0]
    dark, light = blend < 0.7, blend > 0.3
    turned = ([np.rot90(region, turns) for turns in range(4)] for region in (dark, light))
    # A whole line along the border may be just the soft edge of the other level.
    sides = [[s for s in views if s[1:2].any() or 0 < s[0].mean() < 1] for views in turned]
    if len(sides[0]) == len(sides[1]) == 4:
        size = [
            (ndimage.label(region, _NEIGHBOURS)[1], _border(region).mean())
            for region in (blend < 0.6, blend > 0.4)
        ]
        return bool(size[0] <= size[1])
    if max(map(len, sides)) < 4:
        return None if len(sides[0]) == len(sides[1]) else len(sides[0]) > len(sides[1])
    dark_is_whole = len(sides[0]) == 4
    other = sides[dark_is_whole]
    if any(side[:2].all() for side in other) and len(other) == 3:
        return None  # an edge from side to side
    is_gap = any(side[:2].sum(axis=1).max() >= 0.9 * side.sum(axis=1).max() for side in other)
    if is_gap and (dark_is_whole or len(other) > 1):
        return dark_is_whole
    # Otherwise it is a shape that has lost its margin on some sides.
    return (
        not dark_is_whole
        if _border(other[0] if other else dark).mean() < _ALONG_THE_BORDER
        else None
    )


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
    stands_out = ndimage.binary_fill_holes(distance > max(_PLAIN * peak, 6 * noise))
    opacity = (stands_out & ndimage.binary_fill_holes(ink > 0)).astype(np.float32)
    if other_inks < _FRINGES + 3 * noise**2 / (seen**2).sum(axis=1).mean():
        return Cutout(
            ink,
            background + peak * hue,
            background,
            opacity=opacity if _is_textured(ink, opacity) else None,
        )
    return Cutout(ink, None, background, image, opacity)


def _is_textured(ink: np.ndarray, opacity: np.ndarray) -> bool:
    """Whether one ink has many levels deep inside the figure, as on a coin. Holes have none."""
    inside = ndimage.binary_erosion((opacity > 0) & (ink > _PLAIN), _NEIGHBOURS, iterations=3)
    detail = ink - ndimage.gaussian_filter(ink, 1)
    return bool(inside.sum() > _DEEP * opacity.sum() and abs(detail[inside]).mean() > _TEXTURE)


def _border(image: np.ndarray) -> np.ndarray:
    return np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])
