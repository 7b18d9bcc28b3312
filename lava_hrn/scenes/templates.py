"""The shapes to look for."""

from __future__ import annotations

import itertools
import math
import os
import string
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import ndimage

from lava_hrn._checks import check_choice, check_int
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.limits import check_memory, check_template_count
from lava_hrn.scenes.cutout import Cutout
from lava_hrn.scenes.cutting import cut_out, settle_polarities
from lava_hrn.scenes.examples import cluster, images_by_name
from lava_hrn.scenes.fonts import DEFAULT_FONT, draw_letters
from lava_hrn.scenes.reading import ImageSource, is_nested_numbers
from lava_hrn.scenes.variations import Variation
from lava_hrn.scenes.writing import write_templates

if TYPE_CHECKING:
    from lava_hrn.learning import Round
    from lava_hrn.scenes.streams.sources import Source

#: Two shapes are one if their inks have this cosine, and their colours differ if a channel does
#: by this much.
_SAME_INK, _OTHER_COLOR = 0.99, 0.1


class Templates(Mapping[str, np.ndarray]):
    """Named shapes: a read-only mapping to 2-D arrays of ink from 0 to 1, cropped to the ink.

    Args:
        images: By name, anything `read_image` takes: a shape of any size, colour and polarity, a
            pattern of several colours, or a crop of a photograph. A crop's ink is all 1. A list of
            images gives a name several *variants*, any of which is reported under that name.

    Attributes:
        cutouts: By name, all that is known of a template, its colours included.
        variants: By name, the cutouts of all its variants. Everything else speaks of the first.
        variations: The ways in which all of them vary; see `varying`.

    Example:
        >>> templates = Templates.from_font("ab") + Templates({"bar": np.pad(np.ones((3, 9)), 2)})
        >>> templates.names, templates["bar"].shape
        (('a', 'b', 'bar'), (3, 9))
    """

    variations: tuple[Variation, ...] = ()

    def __init__(self, images: Mapping[str, ImageSource | Sequence[ImageSource]]) -> None:
        if not isinstance(images, Mapping) or not images:
            raise ValidationError("templates", "must map at least one name to an image")
        check_template_count(len(images))
        for name in images:
            if not isinstance(name, str) or not name:
                raise ValidationError("templates", f"must have text as names, not {name!r}")
        if isinstance(images, Templates):
            self._hold(images.variants, images.variations, images._forms)
            return
        lists = {name: _listed(name, given) for name, given in images.items()}
        check_template_count(sum(map(len, lists.values())))
        cutouts = iter(settle_polarities([*_within_memory(lists)]))
        self._store({name: [next(cutouts) for _ in own] for name, own in lists.items()})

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
        inks = draw_letters(letters, font, font_size)
        return cls.from_cutouts(
            {letter: Cutout(ink) for letter, ink in zip(letters, inks, strict=True)}
        )

    @classmethod
    def from_folder(cls, folder: str | os.PathLike[str]) -> Templates:
        """A template for each image in `folder`, named by the file's stem; and one for each
        sub-folder, whose images are its variants.
        """
        return cls(images_by_name(folder))

    @classmethod
    def from_examples(
        cls,
        examples: Mapping[str, Sequence[ImageSource]] | str | os.PathLike[str],
        variants: int = 16,
        seed: int = 0,
    ) -> Templates:
        """Templates for shapes that vary, such as handwriting. Nothing is trained.

        The examples of each name are centred and clustered by k-means. The mean of each cluster
        becomes a variant.

        Args:
            examples: By name, pictures of one shape on a plain background, all at the same scale;
                or a folder with a sub-folder of them for each name.
            variants: The most for one name.
            seed: Draws the first clusters.

        Example:
            >>> bars = [np.pad(np.ones(size), 3) for size in [(2, 9), (9, 2), (2, 10), (10, 2)]]
            >>> len(Templates.from_examples({"bar": bars}, variants=2).variants["bar"])
            2
        """
        if isinstance(examples, str | os.PathLike):
            examples = images_by_name(examples)
        if not isinstance(examples, Mapping) or not examples:
            raise ValidationError("examples", "must map at least one name to a list of images")
        most, seed = check_int("variants", variants), check_int("seed", seed, 0)
        lists = {str(name): _listed(name, given, stack=True) for name, given in examples.items()}
        check_template_count(sum(min(len(own), most) for own in lists.values()))
        return cls.from_cutouts(
            {name: [*map(Cutout, cluster(name, own, most, seed))] for name, own in lists.items()}
        )

    @classmethod
    def from_scenes(
        cls,
        scenes: Source,
        model: str = "translation",
        *,
        known: Mapping[str, ImageSource] | None = None,
        count: int | None = None,
        size: int | None = None,
        seed: int = 0,
        progress: Callable[[Round], None] | None = None,
        **options: Any,
    ) -> Templates:
        """Learn the shapes that repeat in some scenes, with no labels.

        The network places and names each object, and its template moves towards what was there.
        The results are named ``"shape-01"`` and so on, from the commonest.

        Args:
            scenes: A folder, a video, some images, or any other source of `Tracker.track`.
            model: How the objects vary, as for `Analyzer`.
            known: Templates to go on from. They come first in the result, unchanged.
            count: Keep at most so many new shapes.
            size: The longest side of a shape, in pixels. By default it is found from the scenes.
            seed: The same seed gives the same templates.
            progress: Called with each `Round`, which has the templates so far.
            **options: Those of `Analyzer`, such as `max_scale`; and `packet`, `sensor`,
                `columns`, `time_unit` and `warn`, as for `Tracker`.

        Raises:
            ReadError: If nothing stands out in the scenes, or nothing repeats.

        Example:
            >>> from lava_hrn import random_scene
            >>> letters = Templates.from_font("ko")
            >>> Templates.from_scenes([random_scene(letters, seed=i).image for i in range(20)])
            <Templates 'shape-01', 'shape-02'>
        """
        from lava_hrn.learning.from_scenes import learn  # it runs networks, which need templates

        given = None if known is None else as_templates(known)
        return learn(scenes, model, given, count, size, seed, progress, **options)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write PNG files for `from_folder`, into a new or an empty folder.

        Variants get a sub-folder, and so does a name that differs from another only in case.
        Variations are not stored.
        """
        write_templates(self.variants, folder)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.cutouts[name].ink

    def __iter__(self) -> Iterator[str]:
        return iter(self.cutouts)

    def __len__(self) -> int:
        return len(self.cutouts)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Templates)
            and self.flat.names == other.flat.names
            and all(map(np.array_equal, self.flat.values(), other.flat.values()))
            and all(map(_look_alike, self.flat.cutouts.values(), other.flat.cutouts.values()))
        )

    def __add__(self, other: Mapping[str, ImageSource]) -> Templates:
        more = as_templates(other)
        if shared := [name for name in more if name in self]:
            raise ValidationError("templates", f"already hold one named {shared[0]!r}")
        variations = dict.fromkeys(self.variations + more.variations)
        return self.from_cutouts({**self.variants, **more.variants}).varying(*variations)

    def __repr__(self) -> str:
        return f"<Templates {', '.join(map(repr, self))}>"

    @cached_property
    def names(self) -> tuple[str, ...]:
        """In the order of the shape codebook."""
        return tuple(self.cutouts)

    def varying(self, *variations: Variation) -> Templates:
        """The same templates, each of which may have any value of each of these variations."""
        if not variations:
            return self
        names = [each.name for each in self.variations]
        for each in variations:
            if not isinstance(each, Variation):
                raise ValidationError("variations", f"must each be a Variation, not {each!r}")
            if each.name in names:
                raise ValidationError("variations", f"hold two named {each.name!r}")
            names.append(each.name)
        sizes = (len(each.values) for each in variations)
        check_template_count(len(self._forms) * math.prod(sizes))
        named = [(name, form) for (name, _), form in zip(self.owners, self._forms, strict=True)]
        for each in variations:
            named = [(n, each.vary(n, form, value)) for n, form in named for value in each.values]
            _check_pixels(sum(form.ink.size for _, form in named))
        return self._unchecked(self.variants, self.variations + variations, [f for _, f in named])

    @cached_property
    def flat(self) -> Templates:
        """Each variant, with each choice of values, as a template of its own. Networks hold these.

        They have names such as ``"7 (2)"`` and ``"k, shear 1"``, with indices for numbers.
        """
        if len(self._forms) == len(self) and not self.variations:
            return self
        ends = itertools.product(
            *([f", {each.name} {i}" for i in range(len(each.values))] for each in self.variations)
        )
        names = (
            (name if index is None else f"{name} ({index})") + "".join(end)
            for (name, index), end in zip(self.owners, itertools.cycle(ends))
        )
        return self._unchecked({n: [form] for n, form in zip(names, self._forms, strict=True)})

    @cached_property
    def owners(self) -> tuple[tuple[str, int | None], ...]:
        """For each of `flat`, its name here, and which variant it is if that name has several."""
        choices = math.prod(len(each.values) for each in self.variations)
        return tuple(
            (name, index if len(own) > 1 else None)
            for name, own in self.variants.items()
            for index in range(len(own))
            for _ in range(choices)
        )

    def values_at(self, index: int) -> dict[str, Any]:
        """By variation, the value that one of `flat` has."""
        values = {}
        for each in reversed(self.variations):
            index, own = divmod(index, len(each.values))
            values[each.name] = each.values[own]
        return dict(reversed(values.items()))

    def index_of(
        self, name: str, variant: int | None = None, values: Mapping[str, Any] | None = None
    ) -> int:
        """The place in `flat` of a variant with some `values`; by default, of the first of each."""
        count, values = len(self.variants[check_choice("shape", name, self)]), values or {}
        if unknown := values.keys() - {each.name for each in self.variations}:
            raise ValidationError("templates", f"have no variation named {min(unknown)!r}")
        index = 0 if variant is None else check_int("variant", variant, 0, count - 1)
        for each in self.variations:
            index = index * len(each.values) + each.index_of(values.get(each.name, each.values[0]))
        return self.owners.index((name, 0 if count > 1 else None)) + index

    @cached_property
    def centroids(self) -> dict[str, np.ndarray]:
        """By name, the (row, column) of the centre of the ink."""
        return {name: np.array(ndimage.center_of_mass(ink)) for name, ink in self.items()}

    @cached_property
    def radii(self) -> np.ndarray:
        """``(K,)``: how far each template's ink reaches from its centroid, in pixels."""
        offsets = (np.argwhere(ink > 0.05) - self.centroids[name] for name, ink in self.items())
        return np.array([np.hypot(*offset.T).max() + 0.5 for offset in offsets])

    @cached_property
    def corners(self) -> np.ndarray:
        """``(K, 4, 2)``: the (x, y) corners of each picture from its centroid, clockwise from the
        top left.
        """
        frames = np.array([cutout.frame for cutout in self.cutouts.values()])
        centroids = np.array(list(self.centroids.values()))[:, None, ::-1]
        return frames[:, [[0, 1], [2, 1], [2, 3], [0, 3]]] - centroids

    @cached_property
    def twins(self) -> frozenset[str]:
        """The names of the shapes that only their colour tells from another."""
        tinted = {
            n: c.color for n, c in self.cutouts.items() if c.color is not None and c.kind == "shape"
        }
        if len(tinted) < 2 or np.ptp(list(tinted.values()), axis=0).max() < _OTHER_COLOR:
            return frozenset()
        side = 2 * int(self.radii.max()) + 2
        inks = self.shrunk(zoom := max(side // 64, 1)).centered(side // zoom + 2)
        inks = inks[[name in tinted for name in self]].reshape(len(tinted), -1)
        inks /= np.linalg.norm(inks, axis=1, keepdims=True)
        colors = np.array(list(tinted.values()))
        pairs = (inks @ inks.T > _SAME_INK) & (abs(colors[:, None] - colors).max(2) >= _OTHER_COLOR)
        return frozenset(itertools.compress(tinted, pairs.any(axis=1)))

    def centered(self, size: int, upsample: int = 1) -> np.ndarray:
        """``(K, size, size)`` images with the centroids at ``size // 2``, optionally enlarged."""
        images = np.empty((len(self), size, size), np.float32)
        for image, (name, ink) in zip(images, self.items(), strict=True):
            offset = self.centroids[name] - (size // 2) / upsample
            down, across = map(partial(_spline, size, 1 / upsample), offset, ink.shape)
            image[:] = down @ ink @ across.T
        return images

    def subset(self, indices: Sequence[int]) -> Templates:
        """The templates at these places in `names`."""
        if len(indices) == len(self):
            return self
        return self._unchecked({self.names[i]: self.variants[self.names[i]] for i in indices})

    def shrunk(self, factor: int) -> Templates:
        """The inks as they look in an image whose pixels are averaged in square blocks."""
        if factor == 1:
            return self
        return self.changed(lambda c: Cutout(c.ink, c.color, c.background).shrunk(factor))

    def changed(self, change: Callable[[Cutout], Cutout]) -> Templates:
        """The same names, variants and variations, with a function applied to each of `flat`."""
        variants = {n: [change(c).trimmed() for c in own] for n, own in self.variants.items()}
        forms = [change(form).trimmed() for form in self._forms if self.variations]
        return self._unchecked(variants, self.variations, forms)  # it may well make two alike

    @classmethod
    def from_cutouts(cls, cutouts: Mapping[str, Cutout | Sequence[Cutout]]) -> Templates:
        """Templates that have been cut out already."""
        check_template_count(len(cutouts))
        templates = cls.__new__(cls)
        templates._store({n: [c] if isinstance(c, Cutout) else c for n, c in cutouts.items()})
        return templates

    @classmethod
    def _unchecked(cls, variants: Mapping[str, Sequence[Cutout]], *varied: Any) -> Templates:
        templates = cls.__new__(cls)
        templates._hold(variants, *varied)
        return templates

    def _hold(
        self,
        variants: Mapping[str, Sequence[Cutout]],
        variations: tuple[Variation, ...] = (),
        forms: Sequence[Cutout] = (),
    ) -> None:
        self.variants = {name: tuple(own) for name, own in variants.items()}
        self.cutouts = {name: own[0] for name, own in variants.items()}
        self.variations = variations
        self._forms = tuple(forms or itertools.chain(*variants.values()))

    def _store(self, variants: Mapping[str, Sequence[Cutout]]) -> None:
        self._hold({name: _distinct(own) for name, own in variants.items()})
        check_template_count(len(self.owners))
        if len(flat := self.flat) < len(self.owners):
            raise ValidationError("templates", "have a name such as 'a (0)', which a variant needs")
        seen: dict[tuple[object, ...], str] = {}
        for name, cutout in flat.cutouts.items():
            first = seen.setdefault(_looks(cutout), name)
            if first != name and not {first, name} <= flat.twins:
                raise ReadError(f"the templates {first!r} and {name!r} are identical; keep one")
        _check_pixels(sum(ink.size for ink in flat.values()))


def as_templates(templates: Mapping[str, ImageSource]) -> Templates:
    """Accept a plain mapping where `Templates` are wanted."""
    return templates if isinstance(templates, Templates) else Templates(templates)


def _spline(count: int, step: float, first: float, length: int) -> np.ndarray:
    """``(count, length)``: samples a line of pixels, with zeros beyond it, by a cubic spline."""
    distances = abs(first + step * np.arange(count)[:, None] - np.arange(length))
    return np.interp(distances, *_cardinal_spline(), right=0)


@cache
def _cardinal_spline() -> tuple[np.ndarray, np.ndarray]:
    """What a single pixel adds at each distance. Beyond 12 pixels that is below 1e-7."""
    distances = np.linspace(0, 12, 12_001)
    return distances, ndimage.map_coordinates([1.0], [distances], mode="grid-constant")


def _looks(cutout: Cutout) -> tuple[object, ...]:
    """A key that two templates share if their ink and their pixels are the same to 8 bits."""
    parts = (part for part in (cutout.ink, cutout.pixels) if part is not None)
    return cutout.ink.shape, *(np.rint(255 * part / abs(part).max()).tobytes() for part in parts)


def _look_alike(first: Cutout, second: Cutout) -> bool:
    return _looks(first) == _looks(second)


def _distinct(variants: Sequence[Cutout]) -> list[Cutout]:
    """Trimmed, and without those that repeat an earlier one."""
    kept: dict[tuple[object, ...], Cutout] = {}
    for cutout in variants:
        kept.setdefault(_looks(trimmed := cutout.trimmed()), trimmed)
    return list(kept.values())


def _listed(name: str, given: Any, stack: bool = False) -> list[ImageSource]:
    """A name's images. Nested lists of numbers are one image, and so is an array unless it may be a
    `stack`.
    """
    several = isinstance(given, list | tuple) and not is_nested_numbers(given)
    if not (several or (stack and isinstance(given, np.ndarray) and given.ndim > 2)):
        return [given]
    if not len(given):
        raise ValidationError("templates", f"have no image for {name!r}")
    return list(given)


def _within_memory(images: Mapping[str, Sequence[ImageSource]]) -> Iterator[Cutout]:
    pixels = 0
    for name, sources in images.items():
        for source in sources:
            cutout = cut_out(name, source)
            pixels += cutout.ink.size * (1 if cutout.pixels is None else 3)
            _check_pixels(pixels)
            yield cutout


def _check_pixels(pixels: int) -> None:
    check_memory("the templates", 8 * pixels, "Use fewer or smaller ones.")
