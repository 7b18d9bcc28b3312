"""A stream in, poses out."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Iterator

import numpy as np

from lava_hrn._checks import check_choice, check_int, check_number
from lava_hrn.backends import Backend
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.solver import Solver
from lava_hrn.scenes.reading import ImageSource, read_grey
from lava_hrn.scenes.streams.event_stream import JITTER, from_arrays
from lava_hrn.scenes.streams.events import Events, Size
from lava_hrn.scenes.streams.frames import Frame, Warn, warn_in_python
from lava_hrn.scenes.streams.layouts import Hints, holds_events
from lava_hrn.scenes.streams.sources import Source, open_stream
from lava_hrn.tracking.calibration import Calibration
from lava_hrn.tracking.camera import Camera
from lava_hrn.tracking.locating import Locator
from lava_hrn.tracking.network import TrackingNetwork
from lava_hrn.tracking.odometer import Odometer
from lava_hrn.tracking.result import Pose

#: By backend, the cold runs that one view may spend on sweeping the map.
_SEARCH = {"numpy": 256, "graded": 32}
#: A pixel counts for at most so many events, so that a hot one does not outweigh the scene.
_MOST_EVENTS = 4
#: A view that has the time of the last one is given one that is so many seconds later.
_LEAST_STEP = 1e-6


class Tracker:
    """Follows a moving camera through frames or events.

    The first view is the map. A resonator factorises each later view into a shift, a turn and a
    zoom of it, starting from its last estimates, and the map grows as the camera sees more. On
    Lava one graph runs for the whole stream, so use a ``with`` block or call `close`.

    Args:
        calibration: A `Calibration` or its file. It undistorts the input, and gives each pose a
            `rotation`. Without one, the scene is taken to be flat and seen from straight above.
        backend: ``"numpy"`` (the rate model) or ``"graded"``.
        runtime, precision: For the graded backend, as in `Analyzer`.
        sensor: The ``(height, width)`` of an event camera, where the source does not say it. By
            default it is as far as the events reach.
        iterations: Of each run of the network.
        search: The most cold runs that one view may spend on sweeping the map; by default 256,
            or 32 in spikes. The sweep goes on with the next view.
        seed: The same seed gives the same result.
        warn: Takes a sentence on anything that is passed over, such as a damaged frame.
        mask: A picture of the frames' shape that is black where the tracker is not to look. What
            is fixed to the camera is mostly found without one.
        columns: What the columns or fields of events are, such as ``"y,x,t,p"``, if a source's
            headings do not say.
        time_unit: Likewise: ``"s"``, ``"ms"``, ``"us"`` or ``"ns"``.
        **options: Further keywords for the graded backend, as in `Analyzer`.

    Attributes:
        network: The description that the backend was built from.

    Example:
        >>> from scipy.ndimage import gaussian_filter
        >>> ground = gaussian_filter(np.random.default_rng(0).random((120, 200)), 2)
        >>> frames = [ground[:, left : left + 160] for left in (20, 15, 8)]
        >>> [round(pose.x) for pose in Tracker().track(frames)]
        [0, 5, 12]
    """

    def __init__(
        self,
        calibration: Calibration | str | os.PathLike[str] | None = None,
        *,
        backend: str = "numpy",
        runtime: str | None = None,
        precision: str | None = None,
        sensor: Size | None = None,
        iterations: int = 2,
        search: int | None = None,
        seed: int = 0,
        warn: Warn = warn_in_python,
        mask: ImageSource | None = None,
        columns: str | None = None,
        time_unit: str | None = None,
        **options: object,
    ) -> None:
        chosen = Backend(check_choice("backend", backend, _SEARCH), runtime, precision, options)
        if isinstance(calibration, str | os.PathLike):
            calibration = Calibration.load(calibration)
        if not isinstance(calibration, Calibration | None):
            raise ValidationError("calibration", "must be a Calibration or the path of one")
        self.calibration, self._hints = calibration, Hints(sensor, columns, time_unit, warn)
        self._mask = None if mask is None else read_grey(mask)
        self._search = check_int("search", _SEARCH[backend] if search is None else search, 0)
        self._seed, self._coding = check_int("seed", seed, 0), TrackingNetwork()
        self.network = self._coding.network
        solver = chosen.solver(self.network, Settings(iterations=iterations, restarts=0))
        self._locator = Locator(self._coding, solver, seed)
        self.reset()

    @property
    def solver(self) -> Solver:
        """What runs the network."""
        return self._locator.solver

    @solver.setter
    def solver(self, solver: Solver) -> None:
        self._locator.solver = solver

    @property
    def runs(self) -> int:
        """How many runs the network has made: one for each view, and more for each search."""
        return self._locator.runs

    def track(self, source: Source, packet: int | None = None) -> Iterator[Pose]:
        """A pose for each frame or packet of events, as soon as it is found.

        Args:
            source: The path of a folder of frames, a list of times and paths, a video or an event
                file; an array of events; or any iterable of frames, of ``(time, frame)`` pairs or
                of arrays of events, which are cut into packets anew.
            packet: The events in a step; by default as many as it takes for edges to stand out.
        """
        for item in open_stream(source, packet, self._hints):
            yield self._advance(item)

    def update(self, view: ImageSource | Events, time: float | None = None) -> Pose:
        """The pose of one more frame, or of an array of events taken as one packet."""
        if isinstance(view, Events) or holds_events(view):
            sensor = self._hints.sensor or (self._odometer.camera.size if self._odometer else None)
            hints = dataclasses.replace(self._hints, sensor=sensor)
            if not (parts := list(from_arrays([view], "the packet", hints))):  # type: ignore[list-item]
                raise ReadError("the packet holds no events")
            return self._advance(parts[0], time)
        return self._advance(Frame(None, read_grey(view), "the frame"), time)

    def map(self) -> tuple[np.ndarray, tuple[float, ...]]:
        """The latest map as a picture of signed detail, with NaN where nothing was seen, and its
        left, right, bottom and top edges in pixels from the first view's centre.
        """
        if not (self._odometer and self._odometer.follower):
            return np.full((1, 1), math.nan), (-1, 1, 1, -1)
        picture, edges = self._odometer.follower.map.mosaic(self._odometer.camera.origin)
        return picture, tuple(edge * self._odometer.camera.cell for edge in edges)

    def reset(self) -> None:
        """Forget the map, so that another stream can begin. The network is not built again."""
        self._odometer: Odometer | None = None
        self._count, self._time, self._reported = 0, -math.inf, -math.inf

    def close(self) -> None:
        """Stop the network, if it runs on Lava. Closing twice is harmless."""
        self.solver.close()

    def __enter__(self) -> Tracker:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _advance(self, item: Frame | Events, time: float | None = None) -> Pose:
        time = item.time if time is None else check_number("time", time)
        odometer = self._admit(item, time := self._count if time is None else time)
        self._reported = time if time > self._reported else self._reported + _LEAST_STEP
        picture = (
            np.minimum(item.counts(), _MOST_EVENTS) if isinstance(item, Events) else item.pixels
        )
        return odometer.pose(picture, self._reported)

    def _admit(self, item: Frame | Events, time: float) -> Odometer:
        """Refuse what does not continue the stream."""
        events = isinstance(item, Events)
        name = "the packet" if isinstance(item, Events) else item.name
        odometer = self._odometer = self._odometer or self._start(item.size, events)
        (height, width), size = odometer.camera.size, item.size
        if events != odometer.events:
            raise ReadError("frames and events cannot be mixed in one stream")
        if size != (height, width):
            raise ReadError(
                f"the size changes: {name} is {size[1]} × {size[0]}, after {width} × {height}"
            )
        if time < self._time - events * JITTER:
            raise ReadError(f"time runs backwards at {name}, from {self._time:.9g} to {time:.9g}")
        self._count, self._time = self._count + 1, time
        return odometer

    def _start(self, size: Size, events: bool) -> Odometer:
        warn = self._hints.warn
        camera = Camera(size, self.calibration and self.calibration.scaled(*size, warn))
        allowed = np.ones(size, bool) if self._mask is None else _resized(self._mask, size)
        allowed = camera.binned(allowed.astype(np.float32)) > 0.99
        return Odometer(camera, self._locator, events, allowed, self._search, self._seed, warn)


def _resized(mask: np.ndarray, size: Size) -> np.ndarray:
    """Where a mask of any size, but the right shape, is bright."""
    (rows, columns), (height, width) = mask.shape, size
    if abs(rows * width / (columns * height) - 1) > 0.02:
        raise ValidationError("mask", f"is {columns} × {rows}, for pictures of {width} × {height}")
    nearest = np.ix_(np.arange(height) * rows // height, np.arange(width) * columns // width)
    return mask[nearest] > mask.max() / 2
