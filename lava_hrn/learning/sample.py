"""The scenes to learn from, and what a survey of a few says of their objects."""

import heapq
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.events import fired_pixels
from lava_hrn.errors import ReadError
from lava_hrn.learning.pieces import Piece, SceneInk
from lava_hrn.scenes.retina import shrink_image, strongest_nearby
from lava_hrn.scenes.streams.events import Events
from lava_hrn.scenes.streams.layouts import Hints
from lava_hrn.scenes.streams.sources import Source, open_stream

#: The most frames that are read, since a stream may never end; and the most pixels that are kept.
_MOST_FRAMES, _KEPT_PIXELS = 20_000, 50_000_000
#: The survey looks at so many scenes, or pixels.
_SURVEYED, _SURVEYED_PIXELS = 48, 4_000_000
#: A round has scenes with about so many objects, and at most so many pixels, and pixels of ink.
_OBJECTS, _ROUND_PIXELS, _ROUND_INK = 400, 4_000_000, 120_000
#: Ink below this share of a typical scene's strongest is passed over: shadows, creases, stains.
_FAINT = 0.3
#: Scenes are shrunk until templates of this size will do.
_LARGEST = 128
#: A seed has at least this share of the ink of a typical piece, and this share of its outline free.
_SMALLEST, _MOSTLY_FREE = 0.15, 0.6
#: Events outline an object where this share of the pixels nearby have fired.
_OUTLINE = 0.25


@dataclass(frozen=True, eq=False)
class Sample:
    """Scenes, with the measures of their objects.

    Attributes:
        images: ``(height, width, 3)`` each, shrunk by `zoom`, in 16 bits.
        size: The longest side that a template may have there.
        radius: That of the objects, for the retina.
        faintest: The least contrast of an object.
        least_ink: The least ink of a seed.
        are_cut: Most objects reach the border, so a piece that does may be whole.
        batch: The scenes in a round.
    """

    images: list[np.ndarray]
    size: int
    radius: float
    faintest: float
    least_ink: float
    are_cut: bool
    batch: int
    zoom: int = 1

    def may_seed(self, piece: Piece) -> bool:
        """Whether a piece could be an object."""
        is_whole = piece.free > _MOSTLY_FREE and (self.are_cut or not piece.is_cut)
        return bool(is_whole and piece.ink.sum() > self.least_ink)


def read_scenes(source: Source, packet: int | None, hints: Hints, seed: int) -> list[np.ndarray]:
    """The frames of a source, in any order; or as many as fit in memory, drawn at random."""
    rng, kept, pixels = np.random.default_rng(seed), list[tuple[float, int, np.ndarray]](), 0
    for index, item in enumerate(open_stream(source, packet, hints)):
        if index == _MOST_FRAMES:
            hints.warn(f"only the first {_MOST_FRAMES:,} scenes are learnt from")
            break
        image = _silhouettes(item) if isinstance(item, Events) else item.pixels
        heapq.heappush(kept, (rng.random(), index, image.astype(np.float16)))
        pixels += image.size // 3
        while pixels > _KEPT_PIXELS and len(kept) > 1:
            pixels -= heapq.heappop(kept)[2].size // 3
    return [image for *_, image in sorted(kept)]


def survey(images: list[np.ndarray], size: int | None) -> Sample:
    """Measure the pieces of ink in the first few images. A given `size` is kept.

    The retina needs the objects' radius, so this is done twice.
    """
    area = sum(image.size / 3 for image in images) / len(images)
    some = images[: min(_SURVEYED, math.ceil(_SURVEYED_PIXELS / area))]
    radius = size / 2 if size else float(np.median([max(each.shape[:2]) for each in some])) / 3
    for _ in range(2):
        inks = [SceneInk(image, radius) for image in some]
        found = [own for ink in inks if (own := list(ink.pieces()))]
        if not found:
            raise ReadError("nothing stands out in these scenes: they are blank, or only noise")
        faintest = _FAINT * float(np.median([max(p.strength for p in own) for own in found]))
        pieces = [piece for own in found for piece in own if piece.strength > faintest]
        whole = [piece for piece in pieces if piece.free > 0.9 and not piece.is_cut] or pieces
        side = size or int(1.4 * np.quantile([max(piece.ink.shape) for piece in whole], 0.99))
        radius = min(radius, side / 2)
    if (zoom := math.ceil(side / _LARGEST)) > 1:
        smaller = [shrink_image(each, zoom) for each in images]
        return replace(survey(smaller, side // zoom), zoom=zoom)
    least = _SMALLEST * min(float(np.median([piece.ink.sum() for piece in whole])), side**2 / 4)
    inked = sum(region.area for ink in inks for region in ink.regions)
    batch = math.ceil(len(some) * min(_OBJECTS / len(pieces), _ROUND_INK / inked))
    batch = min(batch, math.ceil(_ROUND_PIXELS / area))
    are_cut = np.mean([piece.is_cut for piece in pieces]) > 0.75
    return Sample(images, side, radius, faintest, least, bool(are_cut), batch)


def _silhouettes(packet: Events) -> np.ndarray:
    """An event camera sees outlines. Templates are solid, so these are filled in."""
    filled = ndimage.binary_fill_holes(strongest_nearby(fired_pixels(packet) > _OUTLINE))
    solid = ndimage.binary_dilation(
        ndimage.binary_erosion(filled, np.ones((3, 3)), iterations=5), iterations=1
    )
    return np.dstack([ndimage.gaussian_filter(np.float32(solid), 0.7)] * 3)
