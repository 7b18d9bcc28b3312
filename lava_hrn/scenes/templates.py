"""The shapes to look for."""

from __future__ import annotations

import os
import string
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np
from scipy import ndimage

from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.limits import check_memory, check_template_count
from lava_hrn.scenes.cutout import cut_out
from lava_hrn.scenes.fonts import DEFAULT_FONT, draw_letters
from lava_hrn.scenes.reading import ImageSource, list_images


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
        for name in images:
            if not isinstance(name, str) or not name:
                raise ValidationError("templates", f"must have text as names, not {name!r}")
        self._store((name, cut_out(name, source)) for name, source in images.items())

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
        check_template_count(len(inks))
        templates = cls.__new__(cls)
        templates._store(inks.items())
        return templates

    def _store(self, inks: Iterable[tuple[str, np.ndarray]]) -> None:
        self._ink: dict[str, np.ndarray] = {}
        owners: dict[tuple[tuple[int, ...], bytes], str] = {}
        pixels = 0
        for name, whole in inks:
            ink = self._ink[name] = _crop(whole)
            ink.flags.writeable = False
            levels = np.rint(ink * 255).astype(np.uint8).tobytes()
            if (owner := owners.setdefault((ink.shape, levels), name)) != name:
                raise ReadError(f"the templates {owner!r} and {name!r} are identical; keep one")
            pixels += ink.size
            check_memory("the templates", 8 * pixels, "Use fewer or smaller ones.")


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


def _crop(ink: np.ndarray) -> np.ndarray:
    rows, columns = np.nonzero(ink > 0.004 * ink.max())
    return ink[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1].astype(np.float32)
