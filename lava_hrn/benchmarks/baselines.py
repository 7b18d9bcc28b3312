"""What a user might pick instead, written to be fast: float32, real FFTs, spectra made once."""

import numpy as np
from scipy import fft

from lava_hrn.resonator.models import encode_images, make_network
from lava_hrn.resonator.network import Factor, Network
from lava_hrn.resonator.rate import RateResonator
from lava_hrn.resonator.settings import Settings
from lava_hrn.scenes.ink import COLORS, name_color
from lava_hrn.scenes.objects import SceneObject, wrap_angle
from lava_hrn.scenes.rendering import draw_ink
from lava_hrn.scenes.templates import Templates
from lava_hrn.vsa.codebooks import Codebook

#: Spectra correlated at once: few enough to stay in the processor's cache.
_CHUNK = 32


class TemplateMatching:
    """Exhaustive search for one object on black: every shape, position, 5° and 7 scales."""

    def __init__(
        self,
        templates: Templates,
        size: tuple[int, int],
        max_angle: float = 0,
        max_scale: float = 1,
    ) -> None:
        steps = round(2 * max_angle / 5)
        angles = np.linspace(-max_angle, max_angle, steps + 1)[int(max_angle == 180) :]
        scales = np.unique(max_scale ** np.linspace(-1, 1, 7))
        self._size, middle = size, (size[0] // 2, size[1] // 2)
        self._poses = [
            SceneObject(name, "white", middle[1], middle[0], wrap_angle(angle), scale)
            for name in templates
            for angle in angles.tolist()
            for scale in scales.tolist()
        ]
        self._spectra = np.empty((len(self._poses), size[0], size[1] // 2 + 1), np.complex64)
        for spectrum, pose in zip(self._spectra, self._poses, strict=True):
            image = np.zeros(size, np.float32)
            region, image[region] = draw_ink(templates, pose, size)
            spectrum[:] = fft.rfft2(fft.ifftshift(image / np.linalg.norm(image))).conj()

    def analyze_batch(
        self, images: list[np.ndarray], objects: int | str = 1
    ) -> list[list[SceneObject]]:
        """The best match in each image."""
        return [[self._best(image)] for image in images]

    def _best(self, image: np.ndarray) -> SceneObject:
        spectrum = fft.rfft2(image[..., 0] + image[..., 1] + image[..., 2])
        best = (-np.inf, 0)
        for first in range(0, len(self._spectra), _CHUNK):
            overlaps = fft.irfft2(
                self._spectra[first : first + _CHUNK] * spectrum, self._size, overwrite_x=True
            )
            peak = int(overlaps.argmax())
            best = max(best, (overlaps.flat[peak], first * overlaps[0].size + peak))
        index, y, x = map(int, np.unravel_index(best[1], (len(self._poses), *self._size)))
        pose, pixels = self._poses[index], image.reshape(-1, 3)
        ink = pixels[pixels.argmax() // 3]
        color = name_color((0, 0, 0), (ink / (ink.max() or 1)).tolist())
        return SceneObject(pose.shape, color, x, y, pose.angle, pose.scale)


class DenseResonator:
    """The paper's translation resonator with every codebook written out as an N × K matrix."""

    def __init__(self, templates: Templates, settings: Settings, seed: int) -> None:
        self._names = templates.names
        self._network = network = make_network(templates, "translation", settings, seed=seed)
        factors = [
            Factor(name, Codebook(factor.codebook.dense(network.shape)), factor.rule)
            for name, factor in network.factors.items()
        ]
        self._solver = RateResonator(
            Network(network.dimensions, factors), settings.iterations, tolerance=0
        )

    def analyze_batch(
        self, images: list[np.ndarray], objects: int | str = 1
    ) -> list[list[SceneObject]]:
        """The network's answer for each image."""
        indices = self._solver.solve(encode_images(self._network, np.array(images))).indices
        columns = (indices[name].tolist() for name in ("shape", "color", "x", "y"))
        return [
            [SceneObject(self._names[shape], list(COLORS)[color], x, y)]
            for shape, color, x, y in zip(*columns, strict=True)
        ]
