"""A simple way to learn templates, with no network: cluster the connected blobs of one colour."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.poses import make_pose, resampled, shifted
from lava_hrn.learning.pieces import SceneInk, cropped
from lava_hrn.learning.sample import survey
from lava_hrn.scenes.cutout import Cutout
from lava_hrn.scenes.templates import Templates

#: The most blobs, the angles at which they are compared, and the blur in pixels.
_BLOBS, _ANGLES, _BLUR = 1500, 72, 0.7
#: A blob joins a cluster from this cosine on. A cluster needs this share of the largest's blobs.
_ALIKE, _LEAST = 0.96, 0.15


def cluster_blobs(images: Sequence[np.ndarray], turned: bool) -> Templates:
    """Each blob joins the cluster whose mean is nearest, or begins one.

    Blobs are centred. If they may be `turned`, they are scaled to one size and tried at each angle,
    and a template is a cluster's mean. Otherwise it is the blob nearest to that, which is sharper.
    """
    sample = survey(list(images), None)
    blobs: list[np.ndarray] = []
    for image in sample.images:
        pieces = SceneInk(image, sample.radius, sample.faintest).pieces()
        blobs += [piece.ink for piece in pieces if sample.may_seed(piece)]
        if len(blobs) >= _BLOBS:
            break
    side, usual = sample.size + 4, np.median([_radius(blob) for blob in blobs])
    angles = np.arange(_ANGLES if turned else 1) * math.tau / _ANGLES
    clusters: list[list[tuple[np.ndarray, np.ndarray]]] = []  # blobs, each with its aligned view
    sums, looks = list[np.ndarray](), np.zeros((0, side * side), np.float32)
    for blob in blobs:
        poses = make_pose(0 * angles, 0, angles, _radius(blob) / usual if turned else 1)
        centre = np.array(ndimage.center_of_mass(blob))[::-1]
        frames = (shifted(pose, centre - pose[:, :2] @ (side / 2, side / 2)) for pose in poses)
        views = np.array([resampled(blob, f, (side, side), 1 if turned else 3) for f in frames])
        cosines = _looks(views) @ looks.T
        if cosines.max(initial=0) < _ALIKE:
            clusters.append([(blob, views[0])])
            sums, looks = [*sums, views[0]], np.vstack([looks, _looks(views[:1])])
            continue
        angle, row = divmod(int(cosines.argmax()), len(sums))
        clusters[row].append((blob, views[angle]))
        sums[row] = sums[row] + views[angle]
        looks[row] = _looks(sums[row][None])[0]
    inks = [
        cropped(total) if turned else max(own, key=lambda pair: _looks(pair[1][None]) @ look)[0]
        for own, total, look in zip(clusters, sums, looks, strict=True)
        if len(own) >= _LEAST * max(map(len, clusters))
    ]
    return Templates.from_cutouts({str(row): Cutout(ink) for row, ink in enumerate(inks[:100])})


def _radius(blob: np.ndarray) -> float:
    """The root mean square distance of its ink from its centroid."""
    places = np.indices(blob.shape).reshape(2, -1)
    return math.sqrt(np.cov(places, aweights=blob.ravel(), bias=True).trace())


def _looks(views: np.ndarray) -> np.ndarray:
    rows = ndimage.gaussian_filter(views, (0, _BLUR, _BLUR)).reshape(len(views), -1)
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-9)
