"""The one reader of images and templates: any file or array to floats from 0 to 1."""

import io
import os
import stat
import warnings
from contextlib import suppress
from numbers import Number
from pathlib import Path
from typing import Any, BinaryIO, Protocol

import numpy as np
from PIL import Image, UnidentifiedImageError

from lava_hrn.errors import HRNError, LimitError, ReadError
from lava_hrn.limits import MAX_PIXELS, check_pixels
from lava_hrn.scenes.decoding import decode


class HasImage(Protocol):
    """Such as a `Scene` or an `Analysis`."""

    @property
    def image(self) -> np.ndarray:
        """Its pixels."""


ImageSource = str | os.PathLike[str] | np.ndarray | Image.Image | BinaryIO | HasImage | list[Any]

_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM")
IMAGE_SUFFIXES = frozenset(
    f".{suffix}"
    for suffix in ("png", "jpg", "jpeg", "tif", "tiff", "bmp", "gif", "webp", "pgm", "ppm", "npy")
)
_VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".ts", ".wmv")
_MAY_BE_ANIMATED = (".gif", ".png", ".apng", ".webp", ".tif", ".tiff")
FOLLOW = "`lava-hrn follow` finds the objects in all of them"


def read_image(source: ImageSource) -> np.ndarray:
    """Read an image as ``(height, width, 3)`` float32 RGB, white being 1.

    It may be a path, a file that is open in binary mode, an array, nested lists, a Pillow image or
    a `Scene`.
    EXIF orientation is applied, and only the first frame is read. Transparent pixels become black,
    or white where the ink is dark. Arrays are ``(height, width)`` or have 1 to 4 channels on the
    last axis; see `docs/images.md` for how their values are scaled.

    Raises:
        ReadError: With the name of the source and the cause.
        LimitError: If it has too many pixels.
    """
    return flatten(*read_layers(source, describe(source), MAX_PIXELS))


def read_grey(source: ImageSource, name: str | None = None) -> np.ndarray:
    """`read_image` as ``(height, width)``: the mean of the channels."""
    pixels = _read(source, name or describe(source), MAX_PIXELS)
    if pixels.ndim == 2:
        return pixels
    color = flatten(*_layers(pixels))
    return (color[..., 0] + color[..., 1] + color[..., 2]) / 3


def read_layers(
    source: ImageSource, name: str, max_side: int
) -> tuple[np.ndarray, np.ndarray | None]:
    """The colours of an image as RGB, and its alpha channel if it has one.

    Args:
        source: As for `read_image`.
        name: What to call it in messages.
        max_side: The limit on each side.
    """
    return _layers(np.atleast_3d(_read(source, name, max_side)))


def _layers(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    alpha = np.clip(pixels[..., -1], 0, 1) if pixels.shape[2] in (2, 4) else None
    return pixels[..., :3] if pixels.shape[2] > 2 else np.repeat(pixels[..., :1], 3, axis=2), alpha


def flatten(color: np.ndarray, alpha: np.ndarray | None) -> np.ndarray:
    """Put an image on black, or on white if its ink would not show on black."""
    if alpha is None:
        return color
    inked = alpha > 0.5 * alpha.max()
    dark = inked.any() and (color[inked].max(axis=1) < 0.3).mean() > 0.05
    light = inked.any() and (color[inked].min(axis=1) > 0.9).mean() > 0.05
    ground = 0.5 if dark and light and inked.mean() < 0.3 else float(dark)
    return color * alpha[..., None] + np.float32(ground) * (1 - alpha[..., None])


def _read(source: ImageSource, name: str, max_side: int) -> np.ndarray:
    try:
        if isinstance(source, np.ndarray):
            return _from_array(source, name, max_side)
        if isinstance(source, Image.Image):
            return _from_pillow(source, name, max_side)
        if isinstance(source, str | os.PathLike):
            return _from_file(source, name, max_side)
        if isinstance(pixels := getattr(source, "image", None), np.ndarray):
            return _from_array(pixels, name, max_side)
        if is_nested_numbers(source):
            return _from_array(_as_array(source, name), name, max_side)
        if hasattr(source, "read"):
            return _from_open_file(source, name, max_side)
    except HRNError:
        raise
    except Image.DecompressionBombError as error:
        raise LimitError(f"{name} has too many pixels; the limit is {MAX_PIXELS:,}") from error
    except MemoryError as error:
        raise LimitError(f"{name} does not fit in the memory that is free") from error
    except UnidentifiedImageError as error:
        if isinstance(source, str | os.PathLike) and suffix_of(source) in _VIDEO_SUFFIXES:
            raise ReadError(
                f"{name} is not an image but a video, with several frames; {FOLLOW}"
            ) from error
        raise ReadError(f"{name} is not an image ({', '.join(_FORMATS)} or .npy)") from error
    except Exception as error:  # decoders raise every kind of exception on damaged data
        reason = getattr(error, "strerror", None) or f"it is damaged or truncated ({error})"
        raise ReadError(f"{name} cannot be read: {reason}") from error
    raise ReadError(
        "an image must be a path, a binary file, an array, nested lists of numbers, a Pillow image "
        f"or a Scene, not {type(source).__name__}"
    )


def is_animated(source: object) -> bool:
    """Whether it is a file or a Pillow image with several frames, of which only one is read."""
    if isinstance(source, str | os.PathLike) and suffix_of(source) in _MAY_BE_ANIMATED:
        with suppress(Exception), Image.open(source, formats=_FORMATS) as image:
            return is_animated(image)
    return isinstance(source, Image.Image) and getattr(source, "is_animated", False)


def is_nested_numbers(source: object) -> bool:
    """Whether it is a list of rows of numbers or of colours, and not one of arrays or files."""
    if not isinstance(source, list | tuple) or not source:
        return False
    first = source[0]
    return isinstance(first, Number | np.generic) or is_nested_numbers(first)


def _as_array(rows: Any, name: str) -> np.ndarray:
    try:
        return np.array(rows)
    except ValueError as error:
        raise ReadError(f"{name} has rows of different lengths") from error


def describe(source: object) -> str:
    """What to call an image in a message."""
    return os.fsdecode(source) if isinstance(source, str | os.PathLike) else "the image"


def is_image(path: Path) -> bool:
    """Whether a file begins as an image does, whatever its name."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if path.is_file():
                Image.open(path, formats=_FORMATS).close()
            return path.is_file()
    except Exception as error:  # decoders raise every kind of exception on other data
        return isinstance(error, Image.DecompressionBombError)


def list_images(folder: str | os.PathLike[str]) -> list[Path]:
    """The image files directly in `folder`, by name. Hidden and other files are passed over."""
    try:
        with os.scandir(Path(folder)) as entries:
            images = sorted(
                entry.name
                for entry in entries
                if suffix_of(entry.name) in IMAGE_SUFFIXES
                and not entry.name.startswith(".")
                and not os.path.isdir(entry)  # noqa: PTH112
            )
    except OSError as error:
        raise ReadError(f"{describe(folder)} cannot be read: {error.strerror}") from error
    if not images:
        raise ReadError(f"{describe(folder)} holds no images")
    return list(map(Path(folder).joinpath, images))


def suffix_of(name: str | os.PathLike[str]) -> str:
    """In lower case. This is far quicker than making a `Path`, which counts for small images."""
    return os.path.splitext(name)[1].lower()  # noqa: PTH122


def check_file(path: str | os.PathLike[str], name: str) -> None:
    """Refuse what is missing or empty, and what could not be read twice, such as a pipe."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError as error:
        raise ReadError(f"{name} cannot be read: {error.strerror}") from error
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not a regular file"
        raise ReadError(f"{name} is {kind}")
    if status.st_size == 0:
        raise ReadError(f"{name} is empty")


def _from_file(path: str | os.PathLike[str], name: str, max_side: int) -> np.ndarray:
    check_file(path, name)
    if suffix_of(path) == ".npy":
        return _from_array(map_npy(Path(path), name), name, max_side)
    return _decoded(path, name, max_side)


def _from_open_file(file: Any, name: str, max_side: int) -> np.ndarray:
    """All of it if it can seek, since one that was just written stands at its end."""
    if isinstance(file, io.TextIOBase):
        raise ReadError(f"{name} is a file that is open as text; open it with 'rb'")
    if getattr(file, "seekable", bool)():
        file.seek(0)
    if (data := file.read()).startswith(np.lib.format.MAGIC_PREFIX):
        return _from_array(np.load(io.BytesIO(data), allow_pickle=False), name, max_side)
    return _decoded(io.BytesIO(data), name, max_side)


def _decoded(file: Any, name: str, max_side: int) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of size, which is checked, and of damaged metadata
        with Image.open(file, formats=_FORMATS) as image:
            return _from_pillow(image, name, max_side)


def map_npy(path: Path, name: str) -> np.ndarray:
    """Map the file, so that its shape is known before it is read. Nothing is unpickled."""
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError) as error:
        raise ReadError(f"{name} is not a whole .npy file of numbers ({error})") from error


def _from_pillow(image: Image.Image, name: str, max_side: int) -> np.ndarray:
    check_pixels(name, image.height, image.width, max_side)
    values, opaque = decode(image)
    pixels = _to_unit_range(values, name)
    return pixels if opaque is None else np.dstack([pixels, opaque])


def _from_array(array: np.ndarray, name: str, max_side: int) -> np.ndarray:
    if array.dtype.kind not in "biuf":
        raise ReadError(f"{name} holds {array.dtype} values, not real numbers")
    if array.ndim not in (2, 3) or array.size == 0:
        raise ReadError(f"{name} has shape {array.shape}, not (height, width[, channels])")
    if array.ndim == 3 and (array.shape[2] > 4 or array.shape[0] in (1, 3, 4)):
        raise ReadError(
            f"{name} has the ambiguous layout {array.shape}: give (height, width, channels) with 1 "
            "to 4 channels, for example with np.moveaxis(array, 0, -1)"
        )
    check_pixels(name, array.shape[0], array.shape[1], max_side)
    return _to_unit_range(array, name)


def _to_unit_range(array: np.ndarray, name: str) -> np.ndarray:
    """Divide by the white level: that of the type, or else the lowest usual one that fits."""
    if array.dtype.kind == "u" and array.dtype.itemsize <= 2:
        return np.divide(np.asarray(array), 256**array.dtype.itemsize - 1, dtype=np.float32)
    with np.errstate(over="ignore"):
        values = np.asarray(array, np.float32)
    peak = max(float(values.max()), -float(values.min()))
    if not np.isfinite(peak):
        raise ReadError(f"{name} holds NaN or infinite values")
    white = next((level for level in (1, 255, 65535) if peak <= 2 * level), peak)
    return values if white == 1 else values / np.float32(white)
