"""Writing templates as the PNG files that `Templates.from_folder` reads."""

import math
import os
import unicodedata
from collections.abc import Mapping, Sequence, Sized
from contextlib import suppress
from pathlib import Path

import numpy as np
from PIL import Image

from lava_hrn._files import check_empty, write_whole
from lava_hrn.errors import ReadError, ValidationError, WriteError
from lava_hrn.scenes.cutout import Cutout, edges_of
from lava_hrn.scenes.cutting import cut_out

#: Pixels around a shape that has no margin of its own.
_MARGIN = 2


def write_templates(
    variants: Mapping[str, Sequence[Cutout]],
    folder: str | os.PathLike[str],
    in_folders: bool = False,
) -> None:
    """See `Templates.save`. With `in_folders`, a name with one variant gets a sub-folder too."""
    check_empty("folder", folder)
    for name, entry in entries_for(variants, in_folders).items():
        for index, cutout in enumerate(variants[name]):
            path = Path(folder, f"{name}/{index:04}.png" if entry == name else entry)
            if path.exists():
                raise WriteError(f"cannot write {path}: this file system takes it for another name")
            with write_whole(path) as file:
                Image.fromarray(_picture(cutout)).save(file, "PNG")


def entries_for(variants: Mapping[str, Sized], in_folders: bool = False) -> dict[str, str]:
    """By name, the file or the sub-folder that it is written to.

    Many file systems ignore case, and would take ``A.png`` for ``a.png``. So of two such names the
    second gets a sub-folder. Names that would not come back from a folder are refused.

    Example:
        >>> entries_for({"a": [0], "A": [0], "b": [0, 1]})
        {'a': 'a.png', 'A': 'A', 'b': 'b'}
    """
    entries: dict[str, str] = {}
    taken: set[str] = set()
    for name, own in variants.items():
        if name.startswith((".", "__")) or {*name} & {"/", "\\", "\0"}:
            raise ValidationError("templates", f"have the name {name!r}, which no file can have")
        choices = [name] if in_folders or len(own) > 1 else [f"{name}.png", name]
        entries[name] = next((each for each in choices if _folded(each) not in taken), choices[0])
        taken.add(_folded(entries[name]))
    return entries


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()


def _picture(cutout: Cutout) -> np.ndarray:
    """A template is drawn on its background, where anyone can see it. If a shape would be read back
    as something else, as a very soft one might, its ink becomes an alpha channel.
    """
    if cutout.pixels is not None and cutout.kind == "crop":
        return _bytes(cutout.pixels)
    left, top, right, bottom = np.subtract(cutout.frame or 0, edges_of(cutout.ink))
    margins = [(round(-top), round(bottom)), (round(-left), round(right))]
    if cutout.frame is None or min(map(min, margins)) < 1:
        margins = [(_MARGIN, _MARGIN)] * 2
    margins.append((0, 0))
    ink = np.pad(cutout.ink[..., None], margins)
    color = np.ones(3) if cutout.color is None else cutout.color
    ground = np.zeros(3) if cutout.background is None else cutout.background
    if cutout.pixels is not None and cutout.background is None:
        return _bytes(np.pad(np.dstack([cutout.pixels, cutout.cover]), margins))
    if cutout.pixels is not None:
        return _bytes(ground + np.pad(cutout.pixels - ground, margins))
    plain = _bytes(ground + ink * (color - ground))
    with suppress(ReadError):
        back = cut_out("", plain)
        is_whole = math.isclose(back.ink.sum(), ink.sum() / ink.max(), rel_tol=0.03)
        if back.kind == cutout.kind and is_whole:
            return plain
    return _bytes(np.dstack([color + 0 * ink, ink]))


def _bytes(picture: np.ndarray) -> np.ndarray:
    return np.rint(255 * picture.clip(0, 1)).astype(np.uint8)
