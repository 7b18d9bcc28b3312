"""The baselines for photographs, from OpenCV: correlation at every angle and scale, and SIFT."""

import itertools
import math

import numpy as np

from lava_hrn._optional import require
from lava_hrn.resonator.models import DEFAULT_MAX_SCALE
from lava_hrn.scenes.objects import SceneObject, wrap_angle
from lava_hrn.scenes.templates import Templates

#: The usual threshold on the correlation.
_MATCH = 0.8
#: Turned templates are looked for at half the resolution, at these angles and steps of scale.
_ANGLES, _SCALE_STEP = range(0, 360, 6), 1.11
#: Lowe's test of a feature's best match against its second best, and the matches that must agree.
_RATIO, _INLIERS = 0.75, 4


def match_templates(
    image: np.ndarray, templates: Templates, turned: bool, max_scale: float
) -> list[SceneObject]:
    """The best match of each template, in grey, if it is good enough. That there is at most one
    of each is more than the other methods are told, and so is that the usual range of scales
    needs only three steps.
    """
    cv2 = require("cv2", "opencv-python-headless")
    cv2.setNumThreads(1)
    zoom = 2 if turned else 1
    steps = (
        round(math.log(max_scale, _SCALE_STEP)) if max_scale > DEFAULT_MAX_SCALE else int(turned)
    )
    scales = (_SCALE_STEP ** np.arange(-steps, steps + 1.0)).tolist()

    def grey(pixels: np.ndarray) -> np.ndarray:
        plane = np.atleast_3d(pixels).mean(axis=2, dtype=np.float32)
        return cv2.resize(plane, None, fx=1 / zoom, fy=1 / zoom, interpolation=cv2.INTER_AREA)

    plane = grey(image)
    best: dict[str, SceneObject] = {}
    patches = {
        n: grey(c.ink if c.pixels is None else c.pixels) for n, c in templates.cutouts.items()
    }
    noise = np.random.default_rng(0).random((3 * sum(plane.shape),) * 2, np.float32)
    frame = np.array([[0, 0, 1], [0, 1, 1], [1, 0, 1], [1, 1, 1]]) * (*plane.shape[::-1], 1)
    for angle, scale in itertools.product(_ANGLES if turned else [0], scales):
        matrix = cv2.getRotationMatrix2D((0, 0), -angle, 1 / scale)
        corners = frame @ matrix.T
        matrix[:, 2] -= corners.min(axis=0)
        # On a flat fill the correlation is 0 / 0, which OpenCV may take for a perfect match.
        width, height = np.ptp(corners, axis=0).round().astype(int).tolist()
        upright = noise[:height, :width].copy()
        cv2.warpAffine(plane, matrix, (width, height), upright, borderMode=cv2.BORDER_TRANSPARENT)
        for name, patch in patches.items():
            _, score, _, corner = cv2.minMaxLoc(
                cv2.matchTemplate(upright, patch, cv2.TM_CCOEFF_NORMED)
            )
            if score >= (best[name].score if name in best else _MATCH):
                centre = corner + (templates.centroids[name][::-1] + 0.5) / zoom - 0.5
                x, y = (cv2.invertAffineTransform(matrix) @ (*centre, 1) + 0.5) * zoom - 0.5
                best[name] = SceneObject(name, "white", x, y, wrap_angle(angle), scale, score)
    return list(best.values())


def match_features(image: np.ndarray, templates: Templates) -> list[SceneObject]:
    """Each template whose SIFT features agree on a pose, by ``estimateAffinePartial2D``."""
    cv2 = require("cv2", "opencv-python-headless")
    cv2.setNumThreads(1)
    sift, found = cv2.SIFT_create(), []

    def features(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        grey = np.rint(255 * np.atleast_3d(pixels).mean(axis=2)).astype(np.uint8)
        points, descriptors = sift.detectAndCompute(grey, None)
        return np.array([point.pt for point in points]), descriptors

    places, seen = features(image)
    for name, cutout in templates.cutouts.items():
        points, own = features(cutout.ink if cutout.pixels is None else cutout.pixels)
        if own is None or len(places) < 2:
            continue
        pairs = cv2.BFMatcher().knnMatch(own, seen, k=2)
        clear = [(a.queryIdx, a.trainIdx) for a, b in pairs if a.distance < _RATIO * b.distance]
        if len(clear) < _INLIERS:
            continue
        here, there = np.transpose(clear)
        matrix, agree = cv2.estimateAffinePartial2D(points[here], places[there])
        if matrix is not None and agree.sum() >= _INLIERS:
            (x, y), (cos, sin, _) = matrix @ (*templates.centroids[name][::-1], 1), matrix[0]
            angle, scale = math.degrees(math.atan2(sin, cos)), math.hypot(cos, sin)
            found.append(SceneObject(name, "white", x, y, angle, scale))
    return found
