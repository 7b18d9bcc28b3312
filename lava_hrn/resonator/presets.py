"""Tuned settings for each model and backend. `docs/benchmarks.md` has what they achieve."""

from lava_hrn._checks import check_choice
from lava_hrn.errors import ValidationError
from lava_hrn.resonator.network import Rule
from lava_hrn.resonator.settings import MODELS, Settings

PRESETS = ("default", "paper")
BACKENDS = ("numpy", "phasor", "graded")

# Half the band along each axis leaves a quarter of the work, and takes out the frequencies at which
# a shift by a fraction of a pixel already makes a shape unlike itself.
_DEFAULT = {
    "translation": Settings(
        rules={"color": Rule(8), "x": Rule(10), "y": Rule(10), "shape": Rule(3)},
        band=0.4,
        whitening=0.75,
        iterations=15,
        tolerance=0.1,
    ),
    "rotation": Settings(
        rules={
            "angle": Rule(10, hysteresis=0.3),
            "scale": Rule(10, hysteresis=0.3),
            "shape": Rule(3, hysteresis=0.3),
        },
        band=0.75,
        angles=48,
        whitening=0.75,
        iterations=20,
        tolerance=0.02,
    ),
    "rigid": Settings(
        rules={
            "color": Rule(8),
            "x": Rule(40, hysteresis=0.5),
            "y": Rule(40, hysteresis=0.5),
            "angle": Rule(40),
            "scale": Rule(3),
            "shape": Rule(4),
        },
        band=0.5,
        angles=48,
        whitening=0.75,
        iterations=15,
        tolerance=0.03,
    ),
}


def _projected(exponent: float = 1, noise: float = 0) -> Rule:
    return Rule(exponent, normalize="phasor", noise=noise)


# The paper's equations and dimensions. Its noise, exponents and grid, where it gives none or gives
# them for another normalisation, come from its own kind of search, one parameter at a time.
_PAPER_POLAR = {"angle": _projected(6), "scale": _projected(3), "shape": Rule(1)}
_PAPER = {
    "translation": Settings(
        rules={
            "color": _projected(noise=1),
            "x": _projected(noise=2.1),
            "y": _projected(noise=2.1),
            "shape": Rule(1.5, noise=1.75),
        },
        dimensions=10_000,
        aligned=True,
        iterations=100,
        verify=False,
    ),
    "rotation": Settings(rules=_PAPER_POLAR, polar_dimensions=22_680, verify=False),
    "rigid": Settings(
        rules={"color": _projected(), "x": _projected(3, 2), "y": _projected(3, 2), **_PAPER_POLAR},
        dimensions=16_384,
        polar_dimensions=22_680,
        iterations=40,
        verify=False,
    ),
}

# Spike timing needs the whole grid, on which the position cleanups are block-sparse.
_PHASOR = {
    "translation": Settings(
        rules=dict.fromkeys(("x", "y", "shape"), Rule()),
        window=28,
        half=False,
        whitening=0.5,
        iterations=40,
        start="random",
        restarts=4,
    ),
    "rotation": Settings(
        rules=dict.fromkeys(MODELS["rotation"], Rule()),
        half=False,
        rings=20,
        angles=36,
        whitening=0.5,
        iterations=40,
        start="random",
        restarts=4,
    ),
}


def preset(name: str, model: str, backend: str) -> Settings:
    """See `Settings.preset`."""
    check_choice("preset", name, PRESETS)
    check_choice("model", model, MODELS)
    if check_choice("backend", backend, BACKENDS) == "phasor":
        if model not in _PHASOR:
            raise ValidationError("backend", f"phasor cannot run the {model} model; use graded")
        return _PHASOR[model].replace(verify=name == "default")
    if backend == "graded" and name == "paper":
        raise ValidationError("preset", "paper needs phasor projection, which graded spikes lack")
    return (_DEFAULT if name == "default" else _PAPER)[model]
