"""Finding the shapes on the wall of `shapes_rotation`; see `recording`.

The templates are cut from the first frame. In the others, a shape is the dark blob nearest to where
the motion capture puts it.
"""

from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from lava_hrn.benchmarks.counting import Case, count_objects
from lava_hrn.benchmarks.recording import load_recording, recording_folder
from lava_hrn.benchmarks.report import Report
from lava_hrn.benchmarks.tables import ALONE, BLIND, BLIND_VERIFIED, VERIFIED
from lava_hrn.benchmarks.trials import Bench
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.reading import read_image
from lava_hrn.scenes.templates import Templates
from lava_hrn.tracking import Calibration

#: In pixels: the margin of a template, how far the motion capture may be off, and the tolerance.
_MARGIN, _DRIFT, _TOLERANCE = 4, 25, 6
_LEAST_AREA = 60


def wall(bench: Bench) -> Report:
    """The shapes of the first frame, in frames drawn at random."""
    folder = recording_folder(bench)
    labels = [ALONE, VERIFIED, BLIND, BLIND_VERIFIED]
    rows = count_objects(bench, "wall", partial(frame, folder), bench.scenes, labels)
    note = (
        "Rigid, not told the count. A surplus is an object on the bare wall, away from any shape."
    )
    return Report("Shapes on a wall", rows, [bench.describe(), note])


def frame(folder: str, seed: int, index: int) -> Case:
    """A frame at random, but for the first."""
    count = len(shapes_on(folder)[0]) - 1
    return frame_at(folder, 1 + np.random.default_rng(seed).permutation(count)[index % count])


def frame_at(folder: str, number: int) -> Case:
    """One frame, with the shapes that are whole in it."""
    paths, turns, calibration, templates, rays = shapes_on(folder)
    image = read_image(paths[number])
    labels, whole = _blobs(image)
    truth = []
    for name, ray in zip(templates, turns[number].inv().apply(rays), strict=True):
        if ray[2] > 0.7 and whole:  # the lens model holds only within the field of view
            distances = [abs(complex(*place) - calibration.to_pixels(ray)) for _, place in whole]
            if min(distances) < _DRIFT:
                truth.append(SceneObject(name, "black", *whole[int(np.argmin(distances))][1]))
    # The other blobs are shapes too: cut by the border, or not in the first frame.
    ignored = [(x, y) for y, x in np.argwhere(labels)[::7].tolist()]
    border = [(x, y) for y, x in np.argwhere(labels).tolist() if not (0 < x < 239 and 0 < y < 179)]
    ignored += [(x + 8 * ((x > 238) - (x < 1)), y + 8 * ((y > 178) - (y < 1))) for x, y in border]
    return Case(image, templates, truth, "rigid", _TOLERANCE, ignored)


@cache
def shapes_on(folder: str) -> tuple[list[Path], Rotation, Calibration, Templates, np.ndarray]:
    """The frames, the camera's turns and calibration, and the shapes with their rays."""
    recording = load_recording(folder)
    paths, calibration = recording.paths, recording.calibration
    turns = recording.orientation(recording.times)
    first = read_image(paths[0])
    _, whole = _blobs(first)
    crops = {
        f"shape {number}": first[
            tuple(slice(max(s.start - _MARGIN, 0), s.stop + _MARGIN) for s in box)
        ]
        for number, (box, _) in enumerate(whole)
    }
    rays = np.array([calibration.to_ray(complex(*place)) for _, place in whole])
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
