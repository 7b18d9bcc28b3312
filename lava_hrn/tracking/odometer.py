"""One stream of pictures: its maps, one after another, and the pixels that it leaves out."""

from collections import deque
from typing import NamedTuple

import numpy as np

from lava_hrn.errors import ValidationError
from lava_hrn.scenes.streams.frames import Warn
from lava_hrn.tracking.camera import Camera, cell_grid
from lava_hrn.tracking.fixtures import fixed_pixels
from lava_hrn.tracking.following import EVENTS, FRAMES, Follower
from lava_hrn.tracking.locating import Locator
from lava_hrn.tracking.map import sample
from lava_hrn.tracking.poses import Placement
from lava_hrn.tracking.result import Pose
from lava_hrn.tracking.retina import Retina

#: If this many views in a row do not match the first, it was noise, and the map begins again. It
#: also takes this many lost views that match each other to begin a new map after a cut.
_FEWEST_VIEWS = 8
#: Those lost views must also span this many seconds or, in a stream without times, frames.
_SECONDS, _UNTIMED_FRAMES = 1.0, 25
#: Fixed parts are looked for in the last so many key frames: frames in which the scene has moved.
_KEY_FRAMES = 4
#: They are looked for at each of the first so many key frames, and then once in so many.
_EARLY, _EVERY = 5, 16
#: A mask of fixed parts is accepted if the rest of the picture is followed with this confidence,
#: and if moving the masked part along with it would add this share of its energy to the error.
_ONE_PIECE, _BEHIND = 0.6, 0.15
#: A mask is tried only if it differs from the present one in this share of the pixels.
_NEW = 0.002


class _Rival(NamedTuple):
    """A trial map of the views that have been lost since some time. After a cut it takes over."""

    follower: Follower
    since: float
    views: int


class Odometer:
    """Turns pictures into poses.

    Args:
        camera, locator: What takes the pictures, and the network.
        events: Whether the pictures are counts of events.
        allowed: The user's mask of the pixels to look at, as `Camera.binned` has them.
        search, seed, warn: See `Tracker`.

    Attributes:
        follower: The state of the present map; None until a picture has shown anything.
    """

    def __init__(
        self,
        camera: Camera,
        locator: Locator,
        events: bool,
        allowed: np.ndarray,
        search: int,
        seed: int,
        warn: Warn,
    ) -> None:
        self.camera, self._locator, self.events, self._allowed = camera, locator, events, allowed
        self._search, self._seed, self._warn = search, seed, warn
        self._retina = self._whole = Retina(camera, allowed, events)
        if not self._whole.window.any():
            raise ValidationError("mask", "leaves no patch to look at; white is where to look")
        self._maps = self._blanks = 0
        self.follower: Follower | None = None
        self._rival: _Rival | None = None
        self._keys: deque[np.ndarray] = deque(maxlen=_KEY_FRAMES)

    def pose(self, picture: np.ndarray, time: float) -> Pose:
        """The pose of the next picture. A `time` that is an integer counts frames."""
        picture = self.camera.binned(picture)
        view = self._retina.view(picture)
        if self.follower is None:
            confidence = float(found := self._begin_with_first(picture, view))
        else:
            if not self.events and self._is_key_frame(picture, view):
                view = self._leave_out_fixtures(picture) if self._is_time_to_look() else view
            confidence, found = self.follower.step(view)
            if found or not view.any():
                self._rival = None
            elif self._gives_up(self.follower, view, time):
                confidence, found = 1.0, True
                self._begin(picture, view, self.follower.placement)
        placement = self.follower.placement if self.follower else self.camera.origin
        return self.camera.pose(time, placement, confidence, not found, max(self._maps - 1, 0))

    def _begin_with_first(self, picture: np.ndarray, view: np.ndarray) -> bool:
        if view.any():
            self._begin(picture, view, self.camera.origin)
            return True
        self._blanks += 1
        if self._blanks == _FEWEST_VIEWS:
            self._warn(
                f"the first {_FEWEST_VIEWS} views are blank, so there is nothing to follow yet"
            )
        return False

    def _begin(self, picture: np.ndarray, view: np.ndarray, placement: Placement) -> None:
        self.follower = self._follower(view, self._retina, placement, self._search)
        self._first, self._key_view, self._key_count = picture.copy(), view, 0
        self._maps, self._rival = self._maps + 1, None
        self._keys.clear()
        self._keys.append(self._first)

    def _follower(self, view: np.ndarray, retina: Retina, at: Placement, search: int) -> Follower:
        kind = EVENTS if self.events else FRAMES
        return Follower(self._locator, kind, at, view, retina.window, search, self._seed)

    def _gives_up(self, follower: Follower, view: np.ndarray, time: float) -> bool:
        """Whether a new map is to begin with this lost view."""
        if not follower.confirmed and follower.lost > _FEWEST_VIEWS:
            self._warn(f"the first view was never seen again, so poses now count from {time:g}")
            return True
        if rival := self._rival:
            rival.follower.let_go()  # the two share one network
        if not (rival and rival.follower.step(view)[1]):
            self._rival = _Rival(self._follower(view, self._retina, self.camera.origin, 0), time, 1)
            return False
        self._rival = rival._replace(views=rival.views + 1)
        span = _UNTIMED_FRAMES if isinstance(time, int) else _SECONDS
        if is_time := rival.views >= _FEWEST_VIEWS and time - rival.since >= span:
            self._warn(f"the map has not been seen again, so a new one begins at {time:g}")
        return is_time

    def _is_key_frame(self, picture: np.ndarray, view: np.ndarray) -> bool:
        if is_key := self._retina.has_moved(view, self._key_view):
            self._key_view, self._key_count = view, self._key_count + 1
            self._keys.append(picture.copy())
        return is_key

    def _is_time_to_look(self) -> bool:
        return self._key_count <= _EARLY or self._key_count % _EVERY == 0

    def _leave_out_fixtures(self, picture: np.ndarray) -> np.ndarray:
        """The view, with the parts that are fixed to the camera masked out."""
        assert self.follower
        fixed = self._allowed & fixed_pixels(self._keys, self.camera.binned_cell)
        seen = self._allowed & ~fixed
        if fixed.any() and seen.any() and (seen != self._retina.seen).mean() > _NEW:
            retina, is_first = Retina(self.camera, seen, self.events), self._retina is self._whole
            if self._stays_behind(retina):
                self._retina = retina
                self.follower.look_through(retina.window, retina.view(self._first), is_first)
            self.follower.let_go()
        self._key_view = self._retina.view(picture)
        return self._key_view

    def _stays_behind(self, retina: Retina) -> bool:
        """Whether the unmasked part of the key frames moves rigidly, while the masked part does not
        move with it.

        Without this check a still camera facing water would follow the waves, and one that pans
        along a horizon would mask that out.
        """
        views, origin = [retina.view(key) for key in self._keys], self.camera.origin
        if not all((view * retina.window).any() for view in views):
            return False
        follower = self._follower(views[0], retina, origin, 0)
        *_, (confidence, found) = map(follower.step, views[1:])
        first, last = (self._whole.view(self._keys[n]) for n in (0, -1))
        points = follower.placement.carry(cell_grid(len(first)), origin)
        weights = (self._whole.window - retina.window) * sample(self._whole.window, points)
        still, moved = (np.vdot(weights, (last - v) ** 2) for v in (first, sample(first, points)))
        return (
            found
            and confidence >= _ONE_PIECE
            and bool(moved - still > _BEHIND * np.vdot(weights, last**2))
        )
