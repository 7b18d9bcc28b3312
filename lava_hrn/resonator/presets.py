"""Tuned settings for each model and backend. `docs/benchmarks.md` has what they achieve."""

from typing import Any

from lava_hrn._checks import check_choice
from lava_hrn.errors import ValidationError
from lava_hrn.resonator.rules import Rule

PRESETS = ("default", "paper")
BACKENDS = ("numpy", "phasor", "graded")
#: The factors of each model. Colour may be left out.
MODELS = {
    "translation": ("color", "x", "y", "shape"),
    "rotation": ("angle", "scale", "shape"),
    "rigid": ("color", "x", "y", "angle", "scale", "shape"),
    "affine": ("color", "x", "y", "angle", "scale", "shape"),
}

#: By model, the attributes of its `Settings`.
_ByModel = dict[str, dict[str, Any]]

# The shape's exponent starts low, so that position and angle are first found for the sum of the
# registered templates. Whitening would bias the pose, and with registration it is not needed.
_POLAR = {
    "angle": Rule(40, final_exponent=160),
    "scale": Rule(1.25, final_exponent=160),
    "shape": Rule(2.5, final_exponent=80),
}
# Half the band along each axis leaves a quarter of the work, and takes out the frequencies at which
# a shift by a fraction of a pixel already makes a shape unlike itself.
_DEFAULT: _ByModel = {
    "translation": {
        "rules": {
            "color": Rule(20),
            "x": Rule(2.5, final_exponent=40),
            "y": Rule(2.5, final_exponent=40),
            "shape": Rule(1, final_exponent=32),
        },
        "band": 0.4,
        "whitening": 0,
        "flattening": 0.25,
        "registered": True,
        "iterations": 15,
        "tolerance": 0.1,
    },
    "rotation": {
        "rules": _POLAR,
        "band": 0.75,
        "blur": 0.5,
        "angles": 48,
        "whitening": 0,
        "registered": True,
        "iterations": 20,
        "tolerance": 0.03,
    },
    "rigid": {
        "rules": {"color": Rule(30), "x": Rule(30), "y": Rule(30), **_POLAR},
        "band": 0.5,
        "blur": 0.7,
        "angles": 48,
        "whitening": 0,
        "registered": True,
        "iterations": 15,
        "tolerance": 0.03,
    },
}


# Graded neurons judge the mixture of neighbouring codewords that they hold, not an interpolated
# pose, so a right answer is a little less confident there.
_GRADED: _ByModel = {
    "translation": {
        "rules": {
            **_DEFAULT["translation"]["rules"],
            **dict.fromkeys("xy", Rule(5, final_exponent=20)),
        },
        "confident": 0.75,
    },
    "rotation": {"confident": 0.8},
    "rigid": {"confident": 0.8},
}


def _projected(exponent: float, hysteresis: float, noise: float = 0) -> Rule:
    return Rule(exponent, normalize="phasor", hysteresis=hysteresis, noise=noise)


# These networks find a pose less exactly, so their right answers are less confident.
_ONE_RUN: dict[str, Any] = {"verify": False, "restarts": 0, "min_confidence": 0.1}

# The paper's equations, and every value that it gives. docs/paper.md has the reasons for the rest.
_AS_PUBLISHED = {"threshold": 0.1, "project_first": False, **_ONE_RUN}
_PAPER_POLAR = {
    "angle": _projected(6, 0.3),
    "scale": _projected(3, 0.3),
    "shape": Rule(1, hysteresis=0.5),
}
_PAPER: _ByModel = {
    "translation": {
        "rules": {
            "color": _projected(1, 0.7, noise=1),
            **dict.fromkeys("xy", _projected(1, 0.25, noise=1)),
            "shape": Rule(1, hysteresis=0.6, noise=1),
        },
        "dimensions": 10_000,
        "aligned": True,
        "registered": True,
        "iterations": 100,
        **_AS_PUBLISHED,
    },
    "rotation": {"rules": _PAPER_POLAR, "polar_dimensions": 22_680, **_AS_PUBLISHED},
    "rigid": {
        "rules": {
            "color": _projected(1, 0.5, noise=1),
            **dict.fromkeys("xy", _projected(3, 0.3, noise=1)),
            **_PAPER_POLAR,
        },
        "dimensions": 16_384,
        "polar_dimensions": 22_680,
        "iterations": 50,
        **_AS_PUBLISHED,
    },
}

# In spike timing an exponent of 4 is a threshold at 0.6 of the best similarity. The input has lost
# its magnitudes, which flattens it wholly, so the codewords need only half of that again.
_PHASOR: _ByModel = {
    "translation": {
        "rules": {"color": Rule(3), "x": Rule(4), "y": Rule(4), "shape": Rule(8)},
        "band": 0.4,
        "least_dimensions": 320,
        "mixed": True,
        "whitening": 0,
        "flattening": 0.7,
        "registered": True,
        "iterations": 35,
        "start": "random",
        "confident": 0.7,
        "min_confidence": 0.3,
    },
    "rotation": {
        "rules": dict.fromkeys(MODELS["rotation"], Rule(4)),
        "band": 0.6,
        "angles": 48,
        "whitening": 0,
        "flattening": 0.5,
        "registered": True,
        "iterations": 25,
        "start": "random",
        "confident": 0.45,
        "min_confidence": 0.15,
    },
}

# The paper's linear cleanups, on the whole grid, where those for position are block-sparse.
_PAPER_PHASOR: _ByModel = {
    "translation": {
        "rules": dict.fromkeys(("x", "y", "shape"), Rule()),
        "window": 28,
        "half": False,
        "whitening": 0.5,
        "iterations": 40,
        "start": "random",
        **_ONE_RUN,
    },
    "rotation": {
        "rules": dict.fromkeys(MODELS["rotation"], Rule()),
        "half": False,
        "rings": 20,
        "angles": 36,
        "whitening": 0.5,
        "iterations": 40,
        "start": "random",
        **_ONE_RUN,
    },
}

# A tile of a photograph is mostly clutter, so every exponent starts low and keeps many codewords
# in play. Its position is nearly known, so a few iterations are enough.
_EDGE_RULES = {
    **dict.fromkeys(("x", "y", "angle"), Rule(3, final_exponent=20)),
    **dict.fromkeys(("scale", "shape"), Rule(1, final_exponent=20)),
}


def edge_preset(turned: bool, backend: str) -> dict[str, Any]:
    """The `Settings` of the network for the edge field. It makes one run on each tile."""
    names, common = MODELS["rigid" if turned else "translation"][1:], {"band": 0.5, "restarts": 0}
    if backend == "phasor":
        rules = {name: _PHASOR["translation"]["rules"][name] for name in names}
        return {**common, "rules": rules, "iterations": 10, "start": "random"}
    return {**common, "rules": {name: _EDGE_RULES[name] for name in names}, "iterations": 4}


def preset(name: str, model: str, backend: str) -> dict[str, Any]:
    """The attributes of `Settings.preset`."""
    check_choice("preset", name, PRESETS)
    check_choice("model", model, MODELS)
    if check_choice("backend", backend, BACKENDS) == "phasor":
        if model not in _PHASOR:
            raise ValidationError("backend", f"phasor cannot run the {model} model; use graded")
        return (_PHASOR if name == "default" else _PAPER_PHASOR)[model]
    model = "rigid" if model == "affine" else model  # it differs only in its codewords
    if backend == "graded" and name == "paper":
        raise ValidationError("preset", "paper needs phasor projection, which graded spikes lack")
    if backend == "graded":
        return _DEFAULT[model] | _GRADED[model]
    return (_DEFAULT if name == "default" else _PAPER)[model]
