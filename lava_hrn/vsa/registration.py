"""Shifting images onto each other, by cross-correlation around the torus."""

import numpy as np
from scipy import fft

#: Few images still move after this many rounds.
_ROUNDS = 5


def register(images: np.ndarray, axes: tuple[int, ...] = (0, 1)) -> np.ndarray:
    """The ``(K, 2)`` signed shifts that roll ``(K, height, width)`` images onto each other.

    Each image in turn is moved to where it best overlaps the sum of the others. A resonator
    first looks for that sum. Once the templates are registered, the place where the sum fits an
    object is also the place where the object's own template fits it.

    Args:
        images: Of any brightness; all count alike.
        axes: Those along which an image may move: 0 is down, and 1 is right.

    Example:
        >>> bar = np.pad(np.ones((1, 3)), 3)
        >>> register(np.array([bar, bar, np.roll(bar, 2, axis=0)])).tolist()
        [[0, 0], [0, 0], [-2, 0]]
    """
    size, spectra = np.array(images.shape[1:]), _unit_spectra(images)
    down, right = fft.fftfreq(size[0])[:, None], fft.rfftfreq(size[1])
    reach = np.where([0 in axes, 1 in axes], size, 1)
    shifts, total = np.zeros((len(images), 2), int), spectra.sum(axis=0)
    for _ in range(_ROUNDS if len(images) > 1 else 0):
        for spectrum, shift in zip(spectra, shifts, strict=True):
            total -= spectrum
            overlaps = fft.irfft2(total * spectrum.conj(), size)[: reach[0], : reach[1]]
            overlaps[0, 0] += 1e-4 * len(images)  # a disc stays put, whatever the rounding
            step = np.unravel_index(overlaps.argmax(), overlaps.shape)
            shift += step
            spectrum *= np.exp(-2j * np.pi * (step[0] * down + step[1] * right))
            total += spectrum
    shifts = _signed(shifts, size)
    return _signed(shifts - np.median(shifts, axis=0).astype(int), size)


class Overlaps:
    """Overlaps between ``(K, height, width)`` images at every shift around the torus."""

    def __init__(self, images: np.ndarray) -> None:
        self._size = np.array(images.shape[1:])
        self._conjugates = _unit_spectra(images).conj()

    def correlate(self, index: int) -> np.ndarray:
        """``(K, height, width)``: the cosine of image `index` with each image, rolled so far."""
        return fft.irfft2(self._conjugates[index].conj() * self._conjugates, self._size)

    def best_shifts(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """The ``(K, 2)`` signed shifts that roll each image best onto one, and their cosines."""
        overlaps = self.correlate(index).reshape(len(self._conjugates), -1)
        shifts = np.stack(np.divmod(overlaps.argmax(axis=1), self._size[1]), axis=-1)
        return _signed(shifts, self._size), overlaps.max(axis=1)


def _unit_spectra(images: np.ndarray) -> np.ndarray:
    norms = np.linalg.norm(images, axis=(1, 2), keepdims=True)
    return fft.rfft2((images / norms).astype(np.float32))


def _signed(shifts: np.ndarray, size: np.ndarray) -> np.ndarray:
    return (shifts + size // 2) % size - size // 2
