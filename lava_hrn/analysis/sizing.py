"""Matching the network to the size of the templates."""

import math

import numpy as np
from scipy import fft

from lava_hrn.resonator.settings import Settings
from lava_hrn.scenes.templates import Templates

#: Images are shrunk until the largest object is at most this wide, or the smallest this narrow.
_WIDEST, _NARROWEST = 40, 20
#: No template's strokes are shrunk below this width, or they would merge with their neighbours.
_THINNEST = 1.5
#: The presets' bands suit this many templates of this radius. More, or smaller ones, need higher
#: frequencies to tell them apart.
_TUNED_COUNT, _TUNED_RADIUS = 26, 8.5
#: Fine shading needs them too: it tells where one of two touching objects ends.
_SHADED_BAND = 1.5
#: The presets' blur suits templates this wide. A smaller one would be all blur, and hide its scale.
_BLURRED_WIDTH = 15


def choose_scale(
    templates: Templates, settings: Settings, max_scale: float, names: int
) -> tuple[int, Settings]:
    """The factor by which to shrink templates and images, and settings that suit the result.

    Only so many `names` must be told apart; the variants of one need not be.
    """
    widest, narrowest = 2 * templates.radii.max() * max_scale, 2 * templates.radii.min()
    room = min(settings.window, _WIDEST)
    zoom = max(1, min(math.ceil(widest / room), int(narrowest / _NARROWEST)))
    coarsest = min(widest / room, narrowest / _BLURRED_WIDTH)
    if max(zoom, coarsest) > 1:
        thinnest = min(map(thickness, templates.values())) / _THINNEST
        zoom, coarsest = max(1, min(zoom, int(thinnest))), min(coarsest, thinnest)
    window = settings.window
    if widest / zoom > max(0.8 * window, room):
        window = 2 * fft.next_fast_len(math.ceil(0.6 * widest / zoom), real=True)
    band = settings.band * max(1.0, _TUNED_RADIUS * zoom / float(np.median(templates.radii)))
    band *= max(1.0, names / _TUNED_COUNT) ** 0.22
    if 2 * sum(cutout.is_shaded for cutout in templates.cutouts.values()) > len(templates):
        band *= _SHADED_BAND
    blur = settings.blur * min(1.0, narrowest / zoom / _BLURRED_WIDTH)
    if window > settings.window and settings.band < 1:
        # The network can do with less detail than a fit needs, and a wide window makes it slow.
        spare = max(1.0, coarsest / zoom)
        band, blur = band / spare, blur * spare
    window = max(window, settings.window)
    return zoom, settings.replace(window=window, band=min(band, 1.0), blur=blur)


def thickness(ink: np.ndarray) -> float:
    """The mean width of a template's strokes: twice its area over the length of its outline."""
    return float(2 * ink.sum() / np.hypot(*np.gradient(np.pad(ink, 2))).sum())
