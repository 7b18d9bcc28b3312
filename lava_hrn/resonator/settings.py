"""Everything that can be tuned, and the file that stores it."""

from __future__ import annotations

import dataclasses
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lava_hrn._checks import check_choice, check_int, check_number
from lava_hrn._files import write_whole
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.resonator.presets import MODELS, preset
from lava_hrn.resonator.rules import Rule
from lava_hrn.resonator.solver import CONFIDENT

FORMAT_VERSION = 3
_FORMAT = "lava-hrn settings"
_MAX_FILE_BYTES = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a network is built, run and checked. Start from `preset` and use `replace`.

    The defaults need no tuning. `verify`, `min_score` and `restarts` are the ones that are most
    often changed. The manual's glossary explains the terms. The attributes from `rules` to
    `threshold` describe the network for ink; that for edges has none to change.

    Attributes:
        rules: By factor. Without one for ``"color"`` the network sees a grey image. With
            none at all, as in ``Settings(verify=False)``, the default preset supplies the rules
            and every other attribute that is left at its default.
        window: The side of the square image that the network sees, in pixels.
        dimensions: N random frequencies, as in the paper; None for the frequency grid.
        polar_dimensions: The same for the log-polar partition.
        band: The fraction of a grid's frequencies to keep along each axis.
        least_dimensions: The band is widened until a grid has this many frequencies, or all.
        half: Keep only half of a grid; the other half holds the conjugates.
        blur, mixed: See `GridSpace`.
        rings, angles: The size of the log-polar image.
        whitening: From 0 (none) to 1 (the paper's UV, which also whitens the colours).
        aligned: Whiten each template against the others at the shifts where they overlap it best.
        flattening: From 0 (none) to 1, how far to level the templates' power spectrum.
        registered: Move and turn the templates onto each other, and have a bridge first look for
            a centroid. Results are the same in either case: a centroid and the template's angle.
        iterations, start, project_first, tolerance, heads: See `RateResonator`.
        explain: ``"image"`` subtracts each object from the image; ``"vector"`` subtracts it from
            the hypervector, when the number of objects is given.
        threshold: An object is subtracted from the image only where it has this share of its
            strongest ink.
        verify: Refine each answer's pose on the pixels, and try the runner-up shapes.
        restarts: The most runs of the network to spend on an object after the first.
        confident: A first run with this confidence is not restarted; see `Solver`.
        min_score: When verified objects are counted automatically, those below this score are
            left out.
        min_confidence: The same for the confidence of objects that are not verified. If None,
            `min_score` holds for them too.

    Example:
        >>> settings = Settings.preset("paper").replace(iterations=50).with_rules(noise=0.5)
        >>> settings.rules["x"].noise
        0.5
    """

    rules: Mapping[str, Rule] = dataclasses.field(default_factory=dict)
    window: int = 64
    dimensions: int | None = None
    polar_dimensions: int | None = None
    band: float = 1.0
    least_dimensions: int = 1
    half: bool = True
    blur: float = 0.0
    mixed: bool = False
    rings: int = 32
    angles: int = 72
    whitening: float = 1.0
    aligned: bool = False
    flattening: float = 0.0
    registered: bool = False
    iterations: int = 30
    start: str = "mean"
    project_first: bool = True
    tolerance: float = 0.0
    heads: int = 1
    explain: str = "image"
    threshold: float = 0.0
    verify: bool = True
    restarts: int = 7
    confident: float = CONFIDENT
    min_score: float = 0.75
    min_confidence: float | None = 0.4

    def __post_init__(self) -> None:
        if not isinstance(self.rules, Mapping) or not all(
            isinstance(rule, Rule) for rule in self.rules.values()
        ):
            raise ValidationError("rules", "must map factor names to Rule objects")
        object.__setattr__(self, "rules", dict(self.rules))
        for name in ("window", "rings", "angles"):
            check_int(name, getattr(self, name), 4, 4096)
        for name in ("dimensions", "polar_dimensions"):
            if getattr(self, name) is not None:
                check_int(name, getattr(self, name))
        for name in ("half", "mixed", "aligned", "registered", "project_first", "verify"):
            check_choice(name, getattr(self, name), (True, False))
        for name in ("whitening", "flattening", "tolerance", "threshold", "confident", "min_score"):
            check_number(name, getattr(self, name), 0, 1)
        if self.min_confidence is not None:
            check_number("min_confidence", self.min_confidence, 0, 1)
        check_number("blur", self.blur, 0, 10)
        check_number("band", self.band, 0.05, 1)
        check_int("iterations", self.iterations, 1, 10_000)
        check_int("least_dimensions", self.least_dimensions)
        check_int("heads", self.heads, 1, 64)
        check_int("restarts", self.restarts, 0, 100)
        check_choice("start", self.start, ("mean", "random"))
        check_choice("explain", self.explain, ("image", "vector"))
        if self.heads > 1 and self.explain == "vector":
            raise ValidationError("heads", "explain objects away themselves; leave explain='image'")

    @staticmethod
    def preset(
        name: str = "default", model: str = "translation", backend: str = "numpy"
    ) -> Settings:
        """``"default"`` is the most accurate; ``"paper"`` makes one run and does not verify."""
        return Settings(**preset(name, model, backend))

    def replace(self, **changes: Any) -> Settings:
        """A copy with some attributes changed."""
        for name in changes:
            check_choice("a setting", name, [field.name for field in dataclasses.fields(self)])
        return dataclasses.replace(self, **changes)

    def with_rules(self, *factors: str, **changes: Any) -> Settings:
        """A copy in which the rules of the named factors, or of all, are changed."""
        changed = {
            name: dataclasses.replace(
                self.rules[check_choice("factor", name, self.rules)], **changes
            )
            for name in factors or self.rules
        }
        return self.replace(rules={**self.rules, **changed})

    def band_for(self, size: tuple[int, ...]) -> float:
        """The band of a grid for images of this size, widened to `least_dimensions`."""
        frequencies = size[0] * size[1] / (2 if self.half else 1)
        return min(max(self.band, math.sqrt(self.least_dimensions / frequencies)), 1.0)

    def completed(self, model: str, backend: str = "numpy") -> Settings:
        """These settings if they have rules; otherwise the default preset, with their changes."""
        if self.rules:
            self.check_model(model)
            return self
        unchanged = vars(Settings())
        changes = {name: value for name, value in vars(self).items() if value != unchanged[name]}
        return Settings.preset("default", model, backend).replace(**changes)

    def check_model(self, model: str) -> None:
        """Refuse settings that were made for another model."""
        needed = set(MODELS[check_choice("model", model, MODELS)])
        if set(self.rules) not in (needed, needed - {"color"}):
            raise ValidationError(
                "settings",
                f"have rules for {', '.join(self.rules)}, "
                f"but the {model} model has the factors {', '.join(MODELS[model])}",
            )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file that `load` and ``lava-hrn analyze --settings`` read."""
        rules = {name: _stored(name, rule) for name, rule in self.rules.items()}
        version = FORMAT_VERSION if any("inhibition" in rule for rule in rules.values()) else 2
        document = {"format": _FORMAT, "version": version, **vars(self), "rules": rules}
        with write_whole(path) as file:
            file.write(json.dumps(document, indent=2, default=lambda n: n.item()).encode() + b"\n")

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Settings:
        """Read a file written by `save`."""
        try:
            with Path(path).open("rb") as file:
                document = json.loads(file.read(_MAX_FILE_BYTES))
        except OSError as error:
            raise ReadError(f"{path} cannot be read: {error.strerror}") from error
        except (ValueError, RecursionError) as error:
            raise ReadError(f"{path} is damaged: it is not valid JSON ({error})") from error
        if not isinstance(document, dict) or document.pop("format", None) != _FORMAT:
            raise ReadError(f"{path} is not a lava-hrn settings file")
        try:
            version = check_int("version", document.pop("version", None))
            if version > FORMAT_VERSION:
                raise ReadError(
                    f"{path} has format version {version}, newer than this lava-hrn reads "
                    f"({FORMAT_VERSION}); upgrade lava-hrn"
                )
            rules = {name: Rule(**rule) for name, rule in document.pop("rules", {}).items()}
            if version == 1 and document.get("verify") is False:
                # Only the verifier restarted then, and objects were kept by their scores.
                document = {"confident": 0.0, "min_confidence": None, **document}
            return Settings(rules=rules).replace(**document)
        except (ValidationError, TypeError, AttributeError) as error:
            raise ReadError(f"{path} is damaged: {error}") from error


def _stored(name: str, rule: Rule) -> dict[str, Any]:
    """Only a rule with inhibition needs format version 3, so earlier releases read all others."""
    if rule.own_code:
        raise ValidationError("rule", f"of {name!r} is {rule.own_code}, which a file cannot hold")
    left_out = ("activation",) if rule.inhibition else ("activation", "inhibition")
    return {key: value for key, value in vars(rule).items() if key not in left_out}
