"""The shapes to look for."""

from __future__ import annotations

import os
import string
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
from scipy import ndimage

from lava_hrn.errors import LimitError, ReadError, ValidationError
from lava_hrn.limits import MAX_TEMPLATE_SIDE, check_memory, check_template_count
from lava_hrn.scenes.fonts import DEFAULT_FONT, draw_letters
from lava_hrn.scenes.ink import separate_ink
from lava_hrn.scenes.reading import ImageSource, describe, list_images, read_image


class Templates(Mapping[str, np.ndarray]):
    """Named shapes: a read-only mapping to 2-D arrays of ink from 0 to 1, cropped to the ink.

    Args:
        images: By name, anything `read_image` takes, of any size, colour and polarity.

    Example:
        >>> templates = Templates.from_font("ab") + Templates({"bar": np.pad(np.ones((3, 9)), 2)})
        >>> templates.names, templates["bar"].shape
        (('a', 'b', 'bar'), (3, 9))
    """

    def __init__(self, images: Mapping[str, ImageSource]) -> None:
        if not isinstance(images, Mapping) or not images:
            raise ValidationError("templates", "must map at least one name to an image")
        check_template_count(len(images))
        self._ink: dict[str, np.ndarray] = {}
        owners: dict[tuple[tuple[int, ...], bytes], str] = {}
        pixels = 0
        for name, source in images.items():
            if not isinstance(name, str) or not name:
                raise ValidationError("templates", f"must have text as names, not {name!r}")
            ink = source.ink if isinstance(source, _Drawn) else _extract_ink(name, source)
            owner = owners.setdefault((ink.shape, np.rint(ink * 255).tobytes()), name)
            if owner != name:
                raise ReadError(f"the templates {owner!r} and {name!r} are identical; keep one")
            pixels += ink.size
            check_memory("the templates", 8 * pixels, "Use fewer or smaller ones.")
            ink.flags.writeable = False
            self._ink[name] = ink

    @classmethod
    def from_font(
        cls,
        letters: str = string.ascii_lowercase,
        font: str | os.PathLike[str] = DEFAULT_FONT,
        font_size: int = 26,
    ) -> Templates:
        """One template per letter, in a font given by name or path."""
        letters = unicodedata.normalize("NFC", letters)
        if not letters:
            raise ValidationError("letters", "must not be empty")
        check_template_count(len(letters))
        if repeated := [letter for letter in letters if letters.count(letter) > 1]:
            raise ValidationError("letters", f"holds {repeated[0]!r} twice")
        return cls._of(dict(zip(letters, draw_letters(letters, font, font_size), strict=True)))

    @classmethod
    def from_folder(cls, folder: str | os.PathLike[str]) -> Templates:
        """One template per image in `folder`, named by the file's stem."""
        paths: dict[str, os.PathLike[str]] = {}
        for path in list_images(folder):
            other = paths.setdefault(unicodedata.normalize("NFC", path.stem), path)
            if other != path:
                raise ReadError(f"the templates {other} and {path} share a name")
        return cls(paths)

    def __getitem__(self, name: str) -> np.ndarray:
        return self._ink[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._ink)

    def __len__(self) -> int:
        return len(self._ink)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Templates)
            and self.names == other.names
            and all(map(np.array_equal, self.values(), other.values()))
        )

    def __add__(self, other: Mapping[str, ImageSource]) -> Templates:
        more = as_templates(other)
        if shared := [name for name in more if name in self]:
            raise ValidationError("templates", f"already hold one named {shared[0]!r}")
        return self._of({**self, **more})

    def __repr__(self) -> str:
        return f"<Templates {', '.join(map(repr, self))}>"

    @cached_property
    def names(self) -> tuple[str, ...]:
        """In the order of the shape codebook."""
        return tuple(self._ink)

    @cached_property
    def centroids(self) -> dict[str, np.ndarray]:
        """By name, the (row, column) of the centre of the ink."""
        return {name: np.array(ndimage.center_of_mass(ink)) for name, ink in self.items()}

    @cached_property
    def radii(self) -> np.ndarray:
        """``(K,)``: how far each template's ink reaches from its centroid, in pixels."""
        offsets = (np.argwhere(ink > 0.05) - self.centroids[name] for name, ink in self.items())
        return np.array([np.hypot(*offset.T).max() + 0.5 for offset in offsets])

    def centered(self, size: int, upsample: int = 1) -> np.ndarray:
        """``(K, size, size)`` images with the centroids at ``size // 2``, optionally enlarged."""
        images = np.empty((len(self), size, size), np.float32)
        for image, (name, ink) in zip(images, self.items(), strict=True):
            offset = self.centroids[name] - (size // 2) / upsample
            matrix = [1 / upsample] * 2
            ndimage.affine_transform(ink, matrix, offset, output=image, mode="grid-constant")
        return images

    def shrunk(self, factor: int) -> Templates:
        """The templates as they look in an image whose pixels are averaged in square blocks."""
        if factor == 1:
            return self
        return self._of({name: shrink(ink, factor) for name, ink in self.items()})

    @classmethod
    def _of(cls, inks: Mapping[str, np.ndarray]) -> Templates:
        """Templates from arrays that are known to hold ink, not pictures of it."""
        return cls({name: _crop(ink).view(_Drawn) for name, ink in inks.items()})


class _Drawn(np.ndarray):
    """Marks an array as ink, which needs no reading."""

    @property
    def ink(self) -> np.ndarray:
        return np.array(self, np.float32)


def as_templates(templates: Mapping[str, ImageSource]) -> Templates:
    """Accept a plain mapping where `Templates` are wanted."""
    return templates if isinstance(templates, Templates) else Templates(templates)


def shrink(images: np.ndarray, factor: int) -> np.ndarray:
    """Average the last two axes in blocks of `factor` × `factor`, padding with zeros."""
    if factor == 1:
        return images
    *batch, height, width = images.shape
    padded = np.pad(images, [(0, 0)] * len(batch) + [(0, -height % factor), (0, -width % factor)])
    blocks = padded.reshape(*batch, -1, factor, padded.shape[-1]).mean(axis=-2)
    return blocks.reshape(*blocks.shape[:-1], -1, factor).mean(axis=-1)


def _extract_ink(name: str, source: ImageSource) -> np.ndarray:
    image = read_image(source)
    where = f"the template {name!r}"
    if isinstance(source, str | os.PathLike):
        where += f" ({describe(source)})"
    if max(image.shape) > MAX_TEMPLATE_SIDE:
        raise LimitError(f"{where} is over the limit of {MAX_TEMPLATE_SIDE} pixels a side")
    rim = separate_ink(_ground_pixels(image)[None])
    contrast = np.linalg.norm(image - rim.ground, axis=2)
    peak = contrast.max()
    if peak < max(1e-3, 7 * rim.noise):
        raise ReadError(f"{where} is blank: nothing stands out from its border")
    # Noise and compression ripples would move the centroid, so keep only what is near real ink.
    near_ink = ndimage.binary_dilation(contrast > max(0.2 * peak, 6 * rim.noise), np.ones((3, 3)))
    return _crop(contrast * near_ink / peak)


def _ground_pixels(image: np.ndarray) -> np.ndarray:
    """The border, or only the corners if the shape is cropped so tightly that it fills it."""
    border = np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])
    corners = image[[0, 0, -1, -1], [0, -1, 0, -1]]
    if np.ptp(corners, axis=0).max() < 0.02:
        alike = np.abs(border - corners[0]).max(axis=1) < 0.2
        if alike.mean() > 0.3 or np.abs(corners[0] - np.rint(corners[0].mean())).max() < 0.02:
            return border[alike]
    return border


def _crop(ink: np.ndarray) -> np.ndarray:
    rows, columns = np.nonzero(ink > 0.004 * ink.max())
    return ink[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1].astype(np.float32)
