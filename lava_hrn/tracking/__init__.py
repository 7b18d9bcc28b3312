"""A stream of frames or events in, the camera's poses out."""

from lava_hrn.scenes.streams.events import Events
from lava_hrn.scenes.streams.simulation import simulate_events
from lava_hrn.tracking.calibration import Calibration
from lava_hrn.tracking.result import Pose
from lava_hrn.tracking.tracker import Tracker
from lava_hrn.tracking.trajectory import TrajectoryFile

__all__ = ["Calibration", "Events", "Pose", "Tracker", "TrajectoryFile", "simulate_events"]
