"""A stream of frames or events in, the camera's poses out.

Each picture is resampled to a small *view*, whose pixels are called *cells*. The first view begins
the *map*, which is stored as overlapping square *pages*. A resonator finds each later view's
`Offset` on the nearest page: its shift, turn and zoom. That puts the view at a `Placement` in the
world, where it is *painted* onto the map.

A *warm* run starts from the last answer, which the network's neurons still hold. If its confidence
is low, *cold* runs search from scratch, each within a small *box* of poses. A *sweep* is a series
of such boxes that covers the whole map.
"""

from lava_hrn.scenes.streams.events import Events
from lava_hrn.scenes.streams.simulation import simulate_events
from lava_hrn.tracking.calibration import Calibration
from lava_hrn.tracking.result import Pose
from lava_hrn.tracking.tracker import Tracker
from lava_hrn.tracking.trajectory import TrajectoryFile

__all__ = ["Calibration", "Events", "Pose", "Tracker", "TrajectoryFile", "simulate_events"]
