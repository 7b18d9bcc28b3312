"""How a template may look: a few planes, which add up to its picture in some colours.

A shape has one plane, its ink, in any colour. A crop has its own red, green and blue, with one gain
for the light. A pattern has those, and its silhouette in any colour, which stands for the unknown
background. So the colours of every template can be solved for linearly.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.poses import PoseRange
from lava_hrn.scenes.cutout import Cutout
from lava_hrn.scenes.retina import EDGE_BLUR, gradients, strongest_nearby, to_planes
from lava_hrn.scenes.templates import Templates

#: From RGB to brightness and two hues. These count for less, as JPEG and cameras blur them.
OPPONENTS = np.array([[0.3, 0.57, 0.13], [0.14, -0.14, 0], [-0.06, -0.06, 0.12]], np.float32)
#: A template is compared at a size of at most this many pixels, in the geometric mean of its sides.
_FINEST = 48
#: Pixels around a template, which hold the blur of its edges.
_MARGIN = 3
#: An edge counts for less where it is fainter than this share of the typical one.
_FAINT = 0.4
#: Edges are *inner* from this many pixels within the convex hull of all strong ones.
_DEPTH = 4
#: A shape is convex if it fills this share of its hull.
_CONVEX = 0.85
#: A crop is distinctive if its edges are this many pixels long. An edge in its main direction
#: counts for only this share of its length, as it fits anywhere along a line.
_DISTINCT, _ALONG = 25, 0.05


@dataclass(frozen=True, eq=False)
class Appearance:
    """One template at one size.

    Attributes:
        planes: ``(K, height, width)``.
        colors: ``(n, 3, K)``: the planes' colours are some weighted sum of these. If the template
            has colours of its own, those come first.
        mask: ``(height, width)``, 1 for the pixels that belong to it.
        picture: ``(channels, height, width)``, one way that it may look, with all of its edges.
        grid: The pose that takes the planes' pixels to the template's coordinates.
        limits: The poses that it may have.
        samples: ``(3, pixels)``, the points at which the image is read. Those of a crop stay inside
            it, or whatever lies around it in the image would change its outermost edges.
        is_crop: It has no outline, and no background shows in it.
    """

    planes: np.ndarray
    colors: np.ndarray
    mask: np.ndarray
    picture: np.ndarray
    grid: np.ndarray
    limits: PoseRange
    samples: np.ndarray
    is_crop: bool

    @property
    def zoom(self) -> float:
        """The template's pixels to one of the planes'."""
        return self.grid.item(0, 0)

    @cached_property
    def points(self) -> np.ndarray:
        """``(2, pixels)``: the template's (x, y) at each pixel."""
        return self.grid @ pixel_grid(*self.mask.shape)

    @cached_property
    def radius(self) -> float:
        """How far the mask reaches from the centroid, in the template's pixels."""
        return float(np.hypot(*self.points[:, self.mask.ravel() > 0]).max())

    @cached_property
    def slopes(self) -> np.ndarray:
        """``((1 + motions) · K, 2 · pixels)``: the planes' gradients, and how each of the
        `PoseRange.motions` changes them.
        """
        slopes = gradients(self.planes, EDGE_BLUR)
        places = np.vstack([self.points, np.ones(self.mask.size)])
        flows = (self.limits.motions @ places / self.zoom).reshape(-1, 1, 2, *self.mask.shape)
        changes = gradients(-(flows * slopes).sum(axis=2).astype(np.float32), 0.1)
        return np.concatenate([slopes[None], changes]).reshape(-1, 2 * self.mask.size)

    @cached_property
    def gram(self) -> np.ndarray:
        """The inner products of the `slopes`, within the mask."""
        return ((self.slopes * np.tile(self.mask.ravel(), 2)) @ self.slopes.T).astype(float)

    @cached_property
    def edges(self) -> np.ndarray:
        """``(pixels,)``: the `edge_strength` of its picture."""
        return edge_strength(self._gradients[None], self.mask[None])[0]

    @cached_property
    def parts(self) -> np.ndarray:
        """``(pixels, 10)`` flags: all of it, its inside, and its edges in each of 8 directions."""
        inside = self._depths(self.edges * self.mask.ravel() > self.edges.max() / 2) > _DEPTH
        right, down = self._gradients[0].reshape(2, -1)
        directions = np.rint(np.arctan2(down, right) * 8 / math.tau) % 8
        flags = [np.ones_like(inside), inside, *(directions == np.arange(8)[:, None])]
        return np.array(flags, np.float32).T.copy()

    @cached_property
    def plainness(self) -> float:
        """The factor on its misfit in the score. It is above 1 for templates that nearly fit many
        things: a convex shape, or a crop that shows little but a line or a corner.
        """
        if self.is_crop:
            right, down = self._gradients.swapaxes(0, 1) * self.mask
            squares = (right + 1j * down) ** 2
            coherence = abs(squares.sum()) / (abs(squares).sum() + 1e-20)
            length = self.edges**2 @ self.mask.ravel() * (1 - (1 - _ALONG) * coherence)
            return float(np.clip(_DISTINCT / (length + 1e-20), 1, 4))
        if len(self.planes) > 1:
            return 1
        inked = self.planes[0].ravel() > self.planes[0].max() / 2
        return 2 if inked[self._depths(inked) > -0.01].mean() > _CONVEX else 1

    @cached_property
    def _gradients(self) -> np.ndarray:
        return gradients(_read(self.picture, self.samples), EDGE_BLUR)

    def _depths(self, flags: np.ndarray) -> np.ndarray:
        """How many pixels within the convex hull of some pixels each pixel lies."""
        turns = np.arange(16) * math.tau / 16
        heights = np.transpose([np.cos(turns), np.sin(turns)]) @ self.points / self.zoom
        return (heights[:, flags].max(axis=1, keepdims=True, initial=-np.inf) - heights).min(axis=0)


class Appearances:
    """The `Appearance` of each template, at any size. Each is made when it is first asked for.

    Attributes:
        templates: With each variant as a template of its own.
        limits: The poses that they may have.
        names, variants: For each, the name that it is reported under, and how many that has.
    """

    def __init__(self, templates: Templates, limits: PoseRange) -> None:
        self.templates, self.limits = templates.flat, limits
        self.cutouts = list(self.templates.cutouts.values())
        self.names = [name for name, _ in templates.owners]
        self.variants = [len(templates.variants[name]) for name in self.names]
        self._finest = [max(math.sqrt(c.ink.size) / _FINEST, 1) for c in self.cutouts]
        self._known: dict[tuple[int, float], Appearance] = {}

    def at(self, template: int, zoom: float) -> Appearance:
        """A template, shrunk by `zoom`."""
        if (template, zoom) not in self._known:
            centroid = self.templates.centroids[self.templates.names[template]]
            made = appearance(self.cutouts[template], centroid, zoom, self.limits)
            self._known[template, zoom] = made
        return self._known[template, zoom]

    def finest(self, template: int, pixel: float = 1) -> Appearance:
        """A template as it is compared with an image whose pixels are `pixel` of its own wide."""
        zoom = max(pixel, self._finest[template])
        return self.at(template, 1 if zoom == 1 else 2 ** (round(2 * math.log2(zoom)) / 2))


def appearance(cutout: Cutout, centroid: np.ndarray, zoom: float, limits: PoseRange) -> Appearance:
    """A template whose centroid is at a (row, column), shrunk by `zoom`."""
    is_crop, sides = cutout.kind == "crop", np.array(cutout.ink.shape)
    # Templates of one size are refined together, so there are few sizes.
    size = 8 * np.ceil((sides / zoom + 2 * _MARGIN * (not is_crop)) / 8).astype(int)
    size[:] = size.max() if size.max() <= 32 else size
    before = np.maximum(size * zoom - sides, 0).astype(int) // 2
    pads = [*zip(before, np.ceil((size + 1) * zoom).astype(int) - sides - before, strict=True)]

    def resized(*layers: np.ndarray, repeat: bool = is_crop) -> np.ndarray:
        padded = np.pad(np.dstack(layers), [*pads, (0, 0)], "edge" if repeat else "constant")
        return to_planes(padded, zoom)[:, : size[0], : size[1]]

    # A crop's outermost pixels blend with their neighbours' at any fraction of a pixel.
    silhouette, rim = _silhouette(cutout), int(min(sides) > 8 * zoom)
    [cover], samples = resized(silhouette, repeat=False), pixel_grid(*size.tolist()).copy()
    if cutout.pixels is None:
        # Marks in the colour of the page that it was cut from may be holes, or paint.
        marked = cutout.background is not None and 0 < _marks(cutout.ink, silhouette) < 0.5
        planes = resized(cutout.ink, silhouette) if marked else resized(cutout.ink)
        own, picture = 0, planes[:1]
    elif is_crop:
        planes, own = resized(cutout.pixels), 3
        first, last = (before[::-1, None] + ends for ends in (0, sides[::-1, None]))
        samples[:2] = samples[:2].clip(np.ceil(first / zoom) + rim, last // zoom - 1 - rim)
        picture = np.tensordot(OPPONENTS, planes, 1)
    else:
        spread = cutout.pixels - np.average(cutout.pixels.reshape(-1, 3), 0, silhouette.ravel())
        planes, own = resized(spread * silhouette[..., None], silhouette), 3
        picture = np.concatenate([cover[None] / 3, np.tensordot(OPPONENTS, planes[:3], 1)])
    if is_crop:
        mask = ndimage.minimum_filter(cover, 1 + 2 * rim, mode="constant") > 0.5
    else:
        mask = strongest_nearby(ndimage.binary_fill_holes(cover > 0.1 * cover.max()))
    top, left = (zoom - 1) / 2 - before - centroid
    grid = np.array([[zoom, 0, left], [0, zoom, top]])
    colors = _colors(len(planes), own)
    return Appearance(
        _read(planes, samples),
        colors,
        mask.astype(np.float32),
        picture,
        grid,
        limits,
        samples,
        is_crop,
    )


def edge_strength(slopes: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """``(n, pixels)``: the size of ``(n, channels, 2, height, width)`` gradients beside the largest
    nearby. So an edge counts alike however it is lit, unless it is faint for its mask.
    """
    squares = np.einsum("ncdhw,ncdhw->nhw", slopes, slopes)
    sizes, weights = np.sqrt(squares), squares * masks
    typical = (sizes * weights).sum(axis=(1, 2)) / (weights.sum(axis=(1, 2)) + 1e-30)
    nearby = strongest_nearby(sizes) + (_FAINT * typical[:, None, None] + np.float32(1e-12))
    return (sizes / nearby).reshape(len(sizes), -1)


@cache
def pixel_grid(height: int, width: int) -> np.ndarray:
    """``(3, pixels)``: x, y and 1."""
    y, x = np.indices((height, width), np.float32).reshape(2, -1)
    return np.array([x, y, np.ones_like(x)])


def _read(planes: np.ndarray, samples: np.ndarray) -> np.ndarray:
    x, y, _ = samples.astype(int)
    return np.ascontiguousarray(planes[:, y, x].reshape(planes.shape))


def _silhouette(cutout: Cutout) -> np.ndarray:
    """What a template covers, from 0 to 1. A picture with no alpha channel has no holes."""
    ink = cutout.ink
    if cutout.background is None:
        return ink
    inner = ndimage.binary_erosion(ndimage.binary_fill_holes(ink > 0.1))
    return np.where(inner, 1, ink / np.maximum(strongest_nearby(ink), 0.25)).astype(np.float32)


def _marks(ink: np.ndarray, silhouette: np.ndarray) -> float:
    """The share of a silhouette that has far less ink than it covers."""
    return float(np.count_nonzero(silhouette - ink > 0.5) / silhouette.sum())


@cache
def _colors(planes: int, own: int) -> np.ndarray:
    free = [np.outer(channel, plane) for plane in np.eye(planes)[own:] for channel in np.eye(3)]
    return np.array([OPPONENTS @ np.eye(3, planes)] * bool(own) + free)
