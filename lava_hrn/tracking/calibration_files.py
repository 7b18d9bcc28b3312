"""Calibrations as OpenCV, ROS and Kalibr write them, as the arguments of a `Calibration`."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from lava_hrn.errors import ReadError
from lava_hrn.scenes.streams.text import read_lines, read_numbers

NAMES = "fx fy cx cy k1 k2 p1 p2 k3"
_COEFFICIENTS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")
_FISHEYES = ("equidistant", "equi", "fisheye", "kannalabrandt")
_PINHOLES = ("radtan", "radialtangential", "plumbbob", "rationalpolynomial", "none", "")
_LARGEST_BYTES = 2**24


def read_calibration(path: str | os.PathLike[str]) -> dict[str, Any]:
    """YAML, or plain numbers."""
    if any(re.match(r'[{"\w ]+:', line) for _, line in read_lines(Path(path))):
        return _from_yaml(Path(path))
    numbers = read_numbers(path)
    if len(numbers) not in (4, 8, 9):
        raise ReadError(
            f"{path} is no calibration: it has {len(numbers)} numbers, not the 9 of {NAMES}"
        )
    return dict(zip(NAMES.split(), numbers, strict=False))


def _from_yaml(path: Path) -> dict[str, Any]:
    import yaml

    with path.open(encoding="utf-8-sig", errors="replace") as file:
        text = re.sub(r"^%YAML.*", "", file.read(_LARGEST_BYTES), flags=re.MULTILINE)  # OpenCV's
    try:
        document = yaml.load(text, yaml.BaseLoader)  # it builds only text, lists and dictionaries
        return _arguments(_plain_keys(document.get("cam0", document)), path)
    except (yaml.YAMLError, AttributeError, TypeError, ValueError, RecursionError) as error:
        if isinstance(error, ReadError):
            raise
        raise ReadError(f"{path} is no calibration: {' '.join(str(error).split())}") from error


def _arguments(entries: dict[str, Any], path: Path) -> dict[str, Any]:
    def numbers(*keys: str) -> list[float]:
        value: Any = next((entries[key] for key in keys if key in entries), [])
        value = value["data"] if isinstance(value, dict) and "data" in value else value
        return np.array(value, float).ravel().tolist()

    model = _plain(entries.get("distortionmodel", ""))
    camera = _plain(entries.get("cameramodel", "pinhole"))
    if camera != "pinhole" or model not in (*_FISHEYES, *_PINHOLES):
        raise ReadError(
            f"{path} has the model {model if camera == 'pinhole' else camera!r}; only a pinhole "
            "with radial and tangential, or with equidistant, distortion is known"
        )
    matrix, lens = numbers("cameramatrix", "k", "mtx", "m1", "k1"), numbers("intrinsics")
    lens = [matrix[n] for n in (0, 4, 2, 5)] if len(matrix) == 9 else lens
    if len(lens) != 4:
        raise ReadError(f"{path} is no calibration: it has no camera_matrix, and no 4 intrinsics")
    keys = (
        "distortioncoeffs",
        "distortioncoefficients",
        "distcoeffs",
        "distcoeff",
        "dist",
        "d",
        "d1",
    )
    distortion, fisheye = numbers(*keys), model in _FISHEYES or any(numbers("fisheyemodel"))
    names = ("k1", "k2", "k3", "k4") if fisheye else _COEFFICIENTS
    if any(distortion[len(names) :]):
        raise ReadError(
            f"{path} has {len(distortion)} distortion coefficients; {len(names)} are known"
        )
    size = numbers("resolution", "imagesize") or numbers("imagewidth") + numbers("imageheight")
    return {
        **dict(zip(NAMES.split(), lens, strict=False)),
        **dict(zip(names, distortion, strict=False)),
        "fisheye": fisheye,
        "size": (round(size[1]), round(size[0])) if len(size) == 2 else None,
    }


def _plain_keys(entries: dict[str, Any]) -> dict[str, Any]:
    return {_plain(key): value for key, value in entries.items()}


def _plain(name: str) -> str:
    """A key without case or underscores, so that ``camera_matrix`` equals ``cameraMatrix``."""
    return re.sub(r"[\W_]", "", name.lower())
