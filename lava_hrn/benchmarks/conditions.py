"""Clean scenes, as they might come from a scanner, a screen or a camera."""

import io
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PIL import Image

from lava_hrn.scenes.generator import Scene
from lava_hrn.scenes.reading import read_image
from lava_hrn.scenes.rendering import render
from lava_hrn.scenes.templates import Templates

Condition = Callable[[Templates, Scene, np.random.Generator], Scene]


def _on(ground: tuple[float, float, float], ink: str | None = None) -> Condition:
    """Another ground. White ink becomes black, or all ink becomes `ink`."""

    def condition(templates: Templates, scene: Scene, rng: np.random.Generator) -> Scene:
        objects = tuple(
            replace(item, color=ink or item.color.replace("white", "black"))
            for item in scene.objects
        )
        return Scene(render(templates, objects, scene.image.shape[:2], ground), objects)  # type: ignore[arg-type]

    return condition


def _then(
    first: Condition, change: Callable[[np.ndarray, np.random.Generator], np.ndarray]
) -> Condition:
    def condition(templates: Templates, scene: Scene, rng: np.random.Generator) -> Scene:
        scene = first(templates, scene, rng)
        return Scene(change(scene.image, rng).astype(np.float32), scene.objects)

    return condition


def _clean(templates: Templates, scene: Scene, rng: np.random.Generator) -> Scene:
    return scene


def _faint(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.rint(255 * (0.45 + 0.1 * image)) / 255


def _noisy(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.clip(image + rng.normal(0, 0.1, image.shape), 0, 1)


def _jpeg(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    file = io.BytesIO()
    Image.fromarray(np.rint(255 * image).astype(np.uint8)).save(file, "JPEG", quality=60)
    return read_image(Image.open(file))


_WHITE = _on((1, 1, 1))

CONDITIONS: dict[str, Condition] = {
    "clean": _clean,
    "black on white": _on((1, 1, 1), "black"),
    "colours on white": _WHITE,
    "colours on grey": _on((0.5, 0.5, 0.5)),
    "colours on cream": _on((0.95, 0.9, 0.75)),
    "colours on slate": _on((0.25, 0.3, 0.45)),
    "a tenth of the contrast": _then(_clean, _faint),
    "JPEG at quality 60, on black": _then(_clean, _jpeg),
    "JPEG at quality 60, on white": _then(_WHITE, _jpeg),
    "noise of 0.1, on black": _then(_clean, _noisy),
    "noise of 0.1, on white": _then(_WHITE, _noisy),
}
