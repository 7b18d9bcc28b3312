"""Matching the network to the size of the patterns."""

import math
from typing import NamedTuple

import numpy as np

from lava_hrn.analysis.patterns.pictures import RIM
from lava_hrn.resonator.presets import pattern_preset
from lava_hrn.resonator.settings import Settings
from lava_hrn.scenes.templates import Templates

#: The side of a typical pattern, in the network's pixels. Each tile costs the rigid network far
#: more, and finer detail would not survive the angles that it starts from.
_UPRIGHT_SIDE, _TURNED_SIDE = 28, 24
#: No pattern is shrunk to less than this across.
_NARROWEST = 7
#: The network sees only the middle of a pattern that is larger than this.
_WIDEST = 64
#: With more templates than this, tiles stand as close together as for turned ones.
_MANY = 16
#: The side of a typical pattern when it is measured.
_MEASURED_SIDE = 56


class Sizes(NamedTuple):
    """How images are shrunk and tiled.

    Attributes:
        zoom, fine_zoom: The factors by which images shrink for the network, and for measuring.
        window, stride: The side of a tile and the step between tiles, in the network's pixels.
        radii: ``(K,)``, the typical radius of each pattern, likewise.
    """

    zoom: float
    fine_zoom: float
    window: int
    stride: int
    radii: np.ndarray


def choose_sizes(templates: Templates, turned: bool) -> Sizes:
    """The sizes for a translation network, or for a rigid one if patterns may be `turned`."""
    boxes = np.array([ink.shape for ink in templates.values()], float)
    typical = math.exp(np.log(boxes).mean())
    zoom = max(
        1.0, min(typical / (_TURNED_SIDE if turned else _UPRIGHT_SIDE), boxes.min() / _NARROWEST)
    )
    rims = np.array([[RIM * (cutout.kind != "crop")] for cutout in templates.cutouts.values()])
    boxes = (boxes / zoom + rims).clip(4, _WIDEST)
    radii = np.sqrt((boxes**2).mean(axis=1)) / 2
    stride = 5 if turned or len(templates) > _MANY else 6
    side = 2 * radii.max() + stride if turned else boxes.max() + stride + 4
    return Sizes(
        zoom,
        max(1.0, min(typical / _MEASURED_SIDE, zoom)),
        2 * math.ceil(side / 2 - 0.01),
        stride,
        radii,
    )


def pattern_settings(settings: Settings, model: str, backend: str, sizes: Sizes) -> Settings:
    """`settings`, with the patterns' own value for whatever is as in the default preset."""
    radii = sizes.radii
    own = {
        **pattern_preset(model != "translation", backend),
        "rings": round(12 + 6 * math.log(radii.max() / radii.min())),
        "angles": 8 * max(4, round(0.4 * radii.max())),
    }
    unchanged = {
        name
        for default in (Settings.preset("default", model, each) for each in ("numpy", backend))
        for name, value in vars(default).items()
        if getattr(settings, name) == value
    }
    if settings.rules.keys() - {"color"} != own["rules"].keys():
        unchanged.add("rules")
    return settings.replace(window=sizes.window, **{n: v for n, v in own.items() if n in unchanged})
