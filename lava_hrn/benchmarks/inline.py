"""`InlineGraph`, under the name by which the first release knew it."""

from lava_hrn.builders.inline import InlineGraph

__all__ = ["InlineGraph"]
