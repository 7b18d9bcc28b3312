"""Resonator networks for scene understanding, as Lava Processes.

>>> import lava_hrn
>>> templates = lava_hrn.Templates.from_font("abc")
>>> scene = lava_hrn.random_scene(templates, seed=1)
>>> [found] = lava_hrn.Analyzer(templates).analyze(scene.image)
>>> found.shape == scene.objects[0].shape
True

Names are imported on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lava_hrn.analysis.analyzer import Analyzer
    from lava_hrn.analysis.result import Analysis
    from lava_hrn.errors import HRNError
    from lava_hrn.factoring.factorization import factorize
    from lava_hrn.following.follower import Follower
    from lava_hrn.resonator.settings import Settings
    from lava_hrn.scenes.generator import random_scene
    from lava_hrn.scenes.objects import SceneObject
    from lava_hrn.scenes.reading import read_image
    from lava_hrn.scenes.rendering import render
    from lava_hrn.scenes.templates import Templates
    from lava_hrn.scenes.variations import Variation
    from lava_hrn.tracking.tracker import Tracker

__version__ = "0.2.0"
__all__ = [
    "Analysis",
    "Analyzer",
    "Follower",
    "HRNError",
    "SceneObject",
    "Settings",
    "Templates",
    "Tracker",
    "Variation",
    "factorize",
    "random_scene",
    "read_image",
    "render",
]

_HOMES = {
    "Analysis": "analysis.result",
    "Analyzer": "analysis.analyzer",
    "Follower": "following.follower",
    "HRNError": "errors",
    "SceneObject": "scenes.objects",
    "Settings": "resonator.settings",
    "Templates": "scenes.templates",
    "Tracker": "tracking.tracker",
    "Variation": "scenes.variations",
    "factorize": "factoring.factorization",
    "random_scene": "scenes.generator",
    "read_image": "scenes.reading",
    "render": "scenes.rendering",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lava_hrn' has no attribute {name!r}")
    return getattr(importlib.import_module(f"lava_hrn.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
