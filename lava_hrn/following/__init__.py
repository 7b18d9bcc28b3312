"""A stream in, objects with identities out."""

from lava_hrn.following.follower import Follower
from lava_hrn.following.mot import MOTFile

__all__ = ["Follower", "MOTFile"]
