"""Shapes on a wall, filmed by a turning camera: `shapes_rotation` of the Event-Camera Dataset
(Mueggler, Rebecq, Gallego, Delbruck and Scaramuzza, IJRR 2017).

The templates are cut from the first frame. In the others, a shape is the dark blob nearest to where
the motion capture puts it.
"""

from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from lava_hrn.benchmarks.counting import Case, count_objects
from lava_hrn.benchmarks.report import Report
from lava_hrn.benchmarks.tables import ALONE, BLIND, BLIND_VERIFIED, VERIFIED
from lava_hrn.benchmarks.trials import Bench
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.reading import read_image
from lava_hrn.scenes.templates import Templates

#: In pixels: the margin of a template, how far the motion capture may be off, and the tolerance.
_MARGIN, _DRIFT, _TOLERANCE = 4, 25, 6
_LEAST_AREA = 60


def wall(bench: Bench) -> Report:
    """The shapes of the first frame, in frames drawn at random."""
    if bench.data is None:
        raise ValidationError("--data", "must name the folder of shapes_rotation, with images.txt")
    _recording(bench.data)
    labels = [ALONE, VERIFIED, BLIND, BLIND_VERIFIED]
    rows = count_objects(bench, "wall", partial(frame, bench.data), bench.scenes, labels)
    note = (
        "Rigid, not told the count. A surplus is an object on the bare wall, away from any shape."
    )
    return Report("Shapes on a wall", rows, [bench.describe(), note])


def frame(folder: str, seed: int, index: int) -> Case:
    """One frame, with the shapes that are whole in it."""
    paths, turns, calibration, templates, rays = _recording(folder)
    number = 1 + np.random.default_rng(seed).permutation(len(paths) - 1)[index % (len(paths) - 1)]
    image = read_image(paths[number])
    labels, whole = _blobs(image)
    truth = []
    for name, ray in zip(templates, turns[number].inv().apply(rays), strict=True):
        if ray[2] > 0.7 and whole:  # the lens model holds only within the field of view
            distances = [np.hypot(*(place - _pixel(ray, calibration))) for _, place in whole]
            if min(distances) < _DRIFT:
                truth.append(SceneObject(name, "black", *whole[int(np.argmin(distances))][1]))
    # The other blobs are shapes too: cut by the border, or not in the first frame.
    ignored = [(x, y) for y, x in np.argwhere(labels)[::7].tolist()]
    border = [(x, y) for y, x in np.argwhere(labels).tolist() if not (0 < x < 239 and 0 < y < 179)]
    ignored += [(x + 8 * ((x > 238) - (x < 1)), y + 8 * ((y > 178) - (y < 1))) for x, y in border]
    return Case(image, templates, truth, "rigid", _TOLERANCE, ignored)


@cache
def _recording(folder: str) -> tuple[list[Path], Rotation, np.ndarray, Templates, np.ndarray]:
    """The frames, the camera's turns and calibration, and the shapes with their rays."""
    try:
        times, names = np.loadtxt(Path(folder, "images.txt"), str).T
        capture, calibration = (
            np.loadtxt(Path(folder, n)) for n in ("groundtruth.txt", "calib.txt")
        )
    except (OSError, ValueError) as error:
        raise ReadError(f"{folder} does not hold shapes_rotation: {error}") from error
    rows = np.searchsorted(capture[:, 0], times.astype(float)).clip(max=len(capture) - 1)
    turns, paths = Rotation.from_quat(capture[rows, 4:]), [Path(folder, name) for name in names]
    first = read_image(paths[0])
    _, whole = _blobs(first)
    crops = {
        f"shape {number}": first[
            tuple(slice(max(s.start - _MARGIN, 0), s.stop + _MARGIN) for s in box)
        ]
        for number, (box, _) in enumerate(whole)
    }
    rays = np.array([_ray(place, calibration) for _, place in whole])
    return paths, turns[0].inv() * turns, calibration, Templates(crops), rays


def _blobs(image: np.ndarray) -> tuple[np.ndarray, list[tuple[tuple[slice, ...], np.ndarray]]]:
    """The labels of what is less than half as bright as the wall around it; and the box and the
    (x, y) centroid of each such blob that does not touch the border.
    """
    plane = image[..., 0]
    labels, _ = ndimage.label(plane < 0.5 * ndimage.grey_closing(plane, 45, mode="nearest"))
    whole = [
        (box, np.array(ndimage.center_of_mass(labels == number))[::-1])
        for number, box in enumerate(ndimage.find_objects(labels), start=1)
        if (labels == number).sum() >= _LEAST_AREA
        and all(s.start > 1 and s.stop < side - 1 for s, side in zip(box, plane.shape, strict=True))
    ]
    return labels, whole


def _pixel(ray: np.ndarray, calibration: np.ndarray) -> np.ndarray:
    point = ray[:2] / ray[2]
    return calibration[:2] * point * _stretch(point, calibration) + calibration[2:4]


def _ray(pixel: np.ndarray, calibration: np.ndarray) -> np.ndarray:
    point = seen = (pixel - calibration[2:4]) / calibration[:2]
    for _ in range(20):
        point = seen / _stretch(point, calibration)
    return np.append(point, 1) / np.sqrt(point @ point + 1)


def _stretch(point: np.ndarray, calibration: np.ndarray) -> float:
    """Radial distortion. The tangential terms move nothing by as much as a pixel."""
    return float(1 + calibration[4] * (point @ point) + calibration[5] * (point @ point) ** 2)
