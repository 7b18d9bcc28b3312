"""Learning templates from scenes with no labels; see `Templates.from_scenes`."""

from lava_hrn.learning.learner import Round

__all__ = ["Round"]
