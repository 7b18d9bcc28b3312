"""Ways in which templates vary, beyond their colour, position, angle and scale.

A factor of a resonator must commute with the others. Most variations do not, so the network gets a
shape codeword for each template with each value: the codebook grows by a product.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from lava_hrn._checks import check_choice, check_number
from lava_hrn.errors import ValidationError
from lava_hrn.scenes.cutout import Cutout, edges_of
from lava_hrn.scenes.linear import Linear

#: The affine model's tilts reach this many degrees unless told otherwise, and at most the second.
DEFAULT_MAX_TILT, _MOST_TILT = 50.0, 75.0
#: Tilted codewords lie on rings that are this far apart, in the logarithm of the foreshortening.
#: The first has this many axes, the second twice as many, and so on.
_RING_SPACING, _AXES = 0.4, 6


@dataclass(frozen=True, eq=False)
class Variation:
    """A way in which every template may vary. Each object reports its value in `factors`.

    Attributes:
        name: The key of that value.
        values: Those that it may have: numbers, words, or anything else.
        apply: Takes a 2-D array and one of the values, and returns the changed array. A template's
            ink comes with a margin, in which it may grow. A coloured template is passed one channel
            at a time, and a crop has no margin. If the size changes, the middle stays in place.

    Example:
        >>> from lava_hrn import Analyzer, SceneObject, Templates, render
        >>> weight = Variation("weight", [1, 3], ndimage.maximum_filter)
        >>> analyzer = Analyzer(Templates.from_font("abk"), variations=[weight])
        >>> bold = SceneObject("k", "red", 30, 30, factors={"weight": 3})
        >>> analyzer.analyze(render(analyzer.templates, [bold]))[0].factors
        {'weight': 3}
    """

    name: str
    values: Sequence[Any]
    apply: Callable[[np.ndarray, Any], np.ndarray]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise ValidationError("a variation's name", f"must be text, not {self.name!r}")
        values = self.values.tolist() if isinstance(self.values, np.ndarray) else self.values
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise ValidationError("values", f"of {self.name!r} must be a list of at least one")
        object.__setattr__(self, "values", tuple(values))
        if not callable(self.apply):
            raise ValidationError("apply", f"of {self.name!r} must be a function")

    def index_of(self, value: Any) -> int:
        """The place of one of the `values`."""
        for index, own in enumerate(self.values):
            if own is value or np.array_equal(np.array(own, object), np.array(value, object)):
                return index
        raise ValidationError(self.name, f"must be one of {self.values}, not {value!r}")

    def vary(self, name: str, cutout: Cutout, value: Any) -> Cutout:
        """The template of some `name`, with one of the values."""
        is_crop = cutout.kind == "crop"
        margin = 0 if is_crop else max(cutout.ink.shape) // 2 + 4

        def changed(layer: np.ndarray) -> np.ndarray:
            return self._applied(np.pad(layer, margin).astype(np.float32), name, value)

        ink, pixels, opacity = changed(cutout.ink), cutout.pixels, cutout.opacity
        if ink.max() <= 0.05:
            raise ValidationError(self.name, f"{value!r} leaves nothing of the template {name!r}")
        if opacity is not None:
            own, opacity = opacity, changed(opacity)
            if pixels is not None:
                pixels = np.dstack([changed(own * each) for each in np.moveaxis(pixels, 2, 0)])
                pixels /= 1 if is_crop else np.maximum(opacity, 1e-3)[..., None]
        if is_crop and pixels is not None:
            pixels = pixels[_filled_rectangle(ink)]
            ink = opacity = np.ones(pixels.shape[:2], np.float32)
        moved = np.tile(np.subtract(ink.shape, cutout.ink.shape)[::-1] / 2, 2)
        frame = tuple((moved + (cutout.frame or edges_of(cutout.ink))).tolist())
        return replace(cutout, ink=ink, pixels=pixels, opacity=opacity, frame=frame).trimmed()

    def _applied(self, layer: np.ndarray, name: str, value: Any) -> np.ndarray:
        result = np.asarray(self.apply(layer, value))
        is_picture = result.ndim == 2 and result.size and result.dtype.kind in "biuf"
        if not (is_picture and np.isfinite(result).all()):
            raise ValidationError(
                self.name,
                f"must return a 2-D array of finite numbers, but for {name!r} and {value!r} "
                f"returned {result.shape} of {result.dtype}",
            )
        return result.astype(np.float32).clip(0, 1)


def warps(max_tilt: float = 0, mirror: bool = False) -> list[Variation]:
    """Mirroring and tilts of up to so many degrees, as variations whose values are `Linear`."""
    chosen = []
    if check_choice("mirror", mirror, (False, True)):
        chosen.append(Variation("mirrored", [Linear(), Linear(mirrored=True)], _warp))
    if check_number("max_tilt", max_tilt, 0, _MOST_TILT):
        reach = -math.log(math.cos(math.radians(max_tilt)))
        rings = max(round(reach / _RING_SPACING), 1)
        tilts = [
            Linear(tilt=math.acos(math.exp(-reach * ring / (rings + 0.2))), tilt_axis=axis)
            for ring in range(1, rings + 1)
            for axis in np.linspace(0, math.pi, _AXES * ring, endpoint=False).tolist()
        ]
        chosen.append(Variation("tilt", [Linear(), *tilts], _warp))
    return chosen


def _warp(layer: np.ndarray, linear: Linear) -> np.ndarray:
    if not linear.tilt:
        return layer[:, ::-1] if linear.mirrored else layer
    back, middle = np.linalg.inv(linear.matrix)[::-1, ::-1], (np.array(layer.shape) - 1) / 2
    return ndimage.affine_transform(layer, back, middle - back @ middle, mode="grid-constant")


def _filled_rectangle(ink: np.ndarray) -> tuple[slice, slice]:
    """The largest rectangle about the middle that has no empty pixel, as a shear leaves them."""
    filled = ink > 0.98 * ink.max()
    filled &= filled[::-1] & filled[:, ::-1] & filled[::-1, ::-1]
    height, width = filled.shape
    quarter = filled[height // 2 :, width // 2 :]
    widths = np.minimum.accumulate(np.cumprod(quarter, axis=1).sum(axis=1))
    rows = int((widths * np.arange(1, len(widths) + 1)).argmax())
    top, left = len(widths) - 1 - rows, quarter.shape[1] - max(int(widths[rows]), 1)
    return slice(top, height - top), slice(left, width - left)
