"""The baselines for tracking: OpenCV's ECC and its phase correlation against the first view, and
its KLT tracker from each view to the next.

They are given the tracker's own undistortion, and pictures with the light levelled.
"""

import cmath
import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.spatial.transform import Rotation

from lava_hrn._optional import require
from lava_hrn.tracking import Calibration, Events, Pose
from lava_hrn.tracking.camera import Camera, cell_grid
from lava_hrn.tracking.poses import Offset, OnPlane, OnSphere, to_rays

#: The side of a picture, in the tracker's cells. It holds the corners of a frame.
_SIDE = 80
#: Below this correlation, ECC also starts from no motion at all.
_POOR = 0.6


class Aligner(ABC):
    """Has `update`, as a `Tracker` does.

    Args:
        calibration: As for `Tracker`.
        zoom: Pixels for each of the tracker's cells; 4 is about the full resolution at 240 × 180.
    """

    def __init__(self, calibration: Calibration | None, zoom: int) -> None:
        self._cv2 = require("cv2", "opencv-python-headless")
        self._cv2.setNumThreads(1)
        self._calibration, self._zoom = calibration, zoom
        self._camera: Camera | None = None

    def update(self, view: np.ndarray | Events, time: float) -> Pose:
        """The pose of one more grey frame or packet."""
        grey = np.minimum(view.counts(), 4) if isinstance(view, Events) else view
        if first := self._camera is None:
            self._begin(grey.shape)
        assert self._camera
        picture = self._levelled(grey, 2 if isinstance(view, Events) else 0)
        if first:
            self._first = picture
        offset = Offset() if first else self._align(picture)
        return self._camera.pose(time, self._camera.origin.moved(offset), 1, False)

    @abstractmethod
    def _align(self, picture: np.ndarray) -> Offset:
        """How a picture lies on the first."""

    def _begin(self, size: tuple[int, ...]) -> None:
        height, width = size
        self._camera = Camera((height, width), self._calibration)
        pixels = self._camera.to_pixels(cell_grid(_SIDE * self._zoom) / self._zoom)
        x, y = self._places = pixels.real.astype(np.float32), pixels.imag.astype(np.float32)
        self._inside = ((x >= 0) & (x <= width - 1) & (y >= 0) & (y <= height - 1)).astype(np.uint8)
        self._blur = 0.4 * self._camera.cell / self._zoom

    def _levelled(self, grey: np.ndarray, blur: float) -> np.ndarray:
        cv2 = self._cv2
        smooth = cv2.GaussianBlur(grey, (0, 0), math.hypot(self._blur, blur))
        picture = cv2.remap(
            smooth, *self._places, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )
        light = cv2.blur(picture, (21 * self._zoom | 1,) * 2)
        return (picture - light) / (light + 0.3 * float(light.mean()) + 1e-9) * self._inside


class ECC(Aligner):
    """``findTransformECC`` for a turn and a shift, from the last answer, coarse to fine."""

    def __init__(self, calibration: Calibration | None, zoom: int) -> None:
        super().__init__(calibration, zoom)
        self._last = Offset()

    def _align(self, picture: np.ndarray) -> Offset:
        score, offset = self._fit(picture, self._last)
        if score < _POOR:
            score, offset = max((score, offset), self._fit(picture, Offset()))
        self._last = offset
        return offset

    def _fit(self, picture: np.ndarray, offset: Offset) -> tuple[float, Offset]:
        cv2, score = self._cv2, 0.0
        for zoom, blur in [(1, 13), (1, 3), *[(self._zoom, 5)] * (self._zoom > 1)]:
            every, middle = self._zoom // zoom, (1 + 1j) * (_SIDE * zoom // 2)
            first, seen, mask = (
                a[::every, ::every].copy() for a in (self._first, picture, self._inside)
            )
            # The warp takes the first picture's pixels to this one's.
            unit = cmath.rect(1, -offset.angle)
            corner = middle - unit * (middle + offset.centre * zoom)
            warp = np.array(
                [[unit.real, -unit.imag, corner.real], [unit.imag, unit.real, corner.imag]]
            )
            try:
                score, warp = cv2.findTransformECC(
                    first,
                    seen,
                    warp.astype(np.float32),
                    cv2.MOTION_EUCLIDEAN,
                    (3, 30, 1e-3),
                    mask,
                    blur,
                )
            except cv2.error:  # it has diverged
                continue
            unit, corner = complex(*warp[:, 0]), complex(*warp[:, 2])
            centre = ((middle - corner) / unit - middle) / zoom
            offset = Offset(centre.real, centre.imag, -cmath.phase(unit))
        return score, offset


class PhaseCorrelation(Aligner):
    """``phaseCorrelate`` on the polar spectra for the turn, then on the pictures for the shift."""

    def _align(self, picture: np.ndarray) -> Offset:
        cv2, side = self._cv2, len(picture)
        (_, turn), _ = cv2.phaseCorrelate(self._spectrum(self._first), self._spectrum(picture))
        answers = []
        for angle in (-turn, 180 - turn):  # a spectrum cannot tell these apart
            matrix = cv2.getRotationMatrix2D((side // 2, side // 2), -angle, 1)
            upright = cv2.warpAffine(picture, matrix, (side, side))
            (x, y), response = cv2.phaseCorrelate(upright, self._first.copy())
            answers.append((response, Offset(x / self._zoom, y / self._zoom, math.radians(angle))))
        return max(answers)[1]

    def _spectrum(self, picture: np.ndarray) -> np.ndarray:
        """``(360 degrees, radii)``, of the picture faded to a disc."""
        cv2, side = self._cv2, len(picture)
        disc = np.clip(3.5 - abs(cell_grid(side)) / (8 * self._zoom), 0, 1)
        power = abs(np.fft.fftshift(np.fft.fft2(picture * disc))).astype(np.float32)
        middle = (side // 2, side // 2)
        return cv2.warpPolar(np.sqrt(power), (40, 360), middle, _SIDE // 2, cv2.INTER_LINEAR)


class KLT(Aligner):
    """Corners that ``calcOpticalFlowPyrLK`` follows, and the turn and shift that most agree on.

    With a calibration that is a rotation of their rays. If it `predicts`, the search for each
    corner begins where the last step would take it.
    """

    def __init__(self, calibration: Calibration | None, zoom: int, predicts: bool) -> None:
        super().__init__(calibration, zoom)
        self._predicts, self._step = predicts, Offset()
        self._before: np.ndarray | None = None

    def update(self, view: np.ndarray | Events, time: float) -> Pose:
        first = super().update(view, time)  # which aligns
        assert self._camera
        if self._before is None:
            self._before, self._placement = _bytes(self._first), self._camera.origin
            return first
        self._placement = self._placement.moved(self._step)
        return self._camera.pose(time, self._placement, 1, False)

    def _align(self, picture: np.ndarray) -> Offset:
        assert self._camera
        cv2, before, self._before = self._cv2, self._before, _bytes(picture)
        origin, middle = self._camera.origin, (1 + 1j) * (len(picture) // 2)
        guess = origin.moved(self._step if self._predicts else Offset())
        inner = cv2.erode(self._inside, np.ones((9, 9), np.uint8))
        corners = cv2.goodFeaturesToTrack(before, 200, 0.01, 5, mask=inner)
        if corners is None:
            return self._step
        old = (corners.view(np.complex64).ravel() - middle) / self._zoom
        starts = _pairs(origin.carry(old, guess) * self._zoom + middle)
        ends, found, _ = cv2.calcOpticalFlowPyrLK(
            before, self._before, corners, starts, maxLevel=4, flags=cv2.OPTFLOW_USE_INITIAL_FLOW
        )
        new = (ends.view(np.complex64).ravel() - middle) / self._zoom
        old, new = old[found.ravel() > 0], new[found.ravel() > 0]
        if len(old) < 3:
            return self._step
        matrix, inliers = cv2.estimateAffinePartial2D(
            _pairs(new), _pairs(old), None, cv2.RANSAC, 0.75
        )
        if matrix is None:
            return self._step
        old, new = old[inliers.ravel() > 0], new[inliers.ravel() > 0]
        if isinstance(origin, OnSphere):
            turn, _ = Rotation.align_vectors(*(to_rays(p * origin.cell) for p in (old, new)))
            self._step = origin.offset_of(OnSphere(turn.as_matrix(), origin.cell))
        else:
            unit = cmath.rect(1, cmath.phase(np.vdot(new - new.mean(), old - old.mean())))
            self._step = OnPlane().offset_of(OnPlane(complex(old.mean() - unit * new.mean()), unit))
        return self._step


def _bytes(picture: np.ndarray) -> np.ndarray:
    return np.clip(128 + 40 * picture / (picture.std() + 1e-9), 0, 255).astype(np.uint8)


def _pairs(points: np.ndarray) -> np.ndarray:
    return points.astype(np.complex64).view(np.float32).reshape(-1, 1, 2)
