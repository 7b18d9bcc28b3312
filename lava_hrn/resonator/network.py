"""The description of a resonator network, from which every backend is built."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from lava_hrn._checks import check_choice
from lava_hrn.errors import ValidationError
from lava_hrn.resonator.memory import Memory
from lava_hrn.resonator.rules import Rule
from lava_hrn.vsa.algebra import bind
from lava_hrn.vsa.codebooks import Codebook
from lava_hrn.vsa.logpolar import resample
from lava_hrn.vsa.spaces import ImageSpace

#: The powers that neurons can take of a cosine, by squaring it.
STRICTNESSES = (1, 2, 4, 8, 16)


@dataclass(frozen=True, eq=False)
class Factor:
    """One unknown of the product, such as shape or horizontal position.

    Attributes:
        name: Unique in the network; the key of its results.
        codebook: The values it can take, as used for cleanup (often whitened).
        rule: How its estimate is updated.
        generative: The same values as they appear in the input, where that differs from
            `codebook`. Used to explain an object away.
        values: ``(K,)``, the number that each codeword stands for, if the factor is continuous.
        periodic: Its last codeword is a neighbour of its first, as with angles.
        offsets: If `codebook` is registered: by the name of a periodic factor of the same
            partition, ``(K,)`` whole numbers. They say by how many of that factor's codewords
            each of `codebook` is shifted from `generative`. Solvers take the winner's offset out
            of what they report.
        drift: A warm start binds this to the last estimate. Where binding adds values, as with
            positions, a superposition of the likely steps moves and widens the estimate.
        labels, unit: For plots: the name of each codeword, or the unit of `values`.
    """

    name: str
    codebook: Codebook
    rule: Rule = field(default_factory=Rule)
    generative: Codebook | None = None
    values: np.ndarray | None = None
    periodic: bool = False
    offsets: Mapping[str, np.ndarray] = field(default_factory=dict)
    drift: Memory | None = None
    labels: Sequence[str] | None = None
    unit: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.codebook, Codebook):
            raise ValidationError("codebook", f"of {self.name!r} must be a Codebook")
        if self.drift and self.drift.shape != self.codebook.shape:
            raise ValidationError("drift", f"of {self.name!r} must have the shape of a codeword")
        if self.offsets and self.generative is None:
            raise ValidationError("offsets", f"of {self.name!r} need its generative codebook")
        parts = [(name, getattr(self, name)) for name in ("generative", "values", "labels")]
        for argument, given in (*parts, *(("offsets", steps) for steps in self.offsets.values())):
            if given is not None and len(given) != len(self.codebook):
                raise ValidationError(argument, f"of {self.name!r} must be as long as its codebook")

    @cached_property
    def spacing(self) -> np.ndarray:
        """``(K,)``: by how much the value changes from one codeword to the next."""
        if self.values is None or len(self.values) < 2:
            return np.zeros(len(self.codebook))
        return np.gradient(self.values)


@dataclass(frozen=True, eq=False)
class Bridge:
    """A term of the product that is itself a product, in other coordinates.

    It joins the network for position to the one for angle and scale, which works on a log-polar
    image.

    Bottom-up, the input with all other estimates unbound is decoded to pixels, resampled by `up`
    and encoded as the input of `inner` (the paper's p = Λu). Top-down, the product of the inner
    estimates goes back through `down` and is L2-normalised (the paper's l).

    Attributes:
        name: Unique in the network.
        inner: The partition behind the bridge.
        up: ``(inner pixels, outer pixels)``.
        down: ``(outer pixels, inner pixels)``.
        starts: First top-down estimates, as a batch of grey vectors of the outer partition. A
            solver's runs use them in turn. By default the first estimates of `inner` are sent.
        judged: Whether answers are judged behind it. They should not be if `down` passes on only
            a part of the inner product, as a view shows only a part of a map.
    """

    name: str
    inner: Network
    up: sparse.csr_matrix
    down: sparse.csr_matrix
    starts: np.ndarray | None = None
    judged: bool = True

    @cached_property
    def in_color(self) -> bool:
        """Whether each colour channel crosses on its own. Otherwise their sum does."""
        return self.inner.image_space.channels > 1

    def ascend(self, outer: Network, unbound: np.ndarray) -> np.ndarray:
        """Λu: vectors of the `outer` partition to inputs of the inner one."""
        return self._cross(unbound, outer.image_space, self.up, self.inner.image_space)

    def descend(self, outer: Network, estimates: Sequence[np.ndarray]) -> np.ndarray:
        """Λ⁻¹ of the bound inner `estimates` and memories, as vectors of the `outer` partition."""
        estimates = [*estimates, *(memory.vector[None] for memory in self.inner.memories)]
        product = bind(*sorted(estimates, key=np.size))
        return self._cross(product, self.inner.image_space, self.down, outer.image_space)

    def _cross(
        self,
        vectors: np.ndarray,
        source: ImageSpace,
        pixel_map: sparse.csr_matrix,
        target: ImageSpace,
    ) -> np.ndarray:
        planes = vectors.reshape(-1, *source.grey_shape) if self.in_color else vectors
        crossed = target.encode(resample(pixel_map, source.decode(planes), target.image_size))
        return crossed.reshape(-1, *target.shape) if self.in_color else crossed


@dataclass(frozen=True, eq=False)
class Network:
    """What a resonator looks for: the factors whose product explains an input vector.

    A `Bridge` among them holds another network. Each of the two is then called a *partition*.

    Attributes:
        space: Where the vectors live: an `ImageSpace`, or just N. Bridges need an `ImageSpace`
            on both sides.
        modules: Factors and bridges, in the order in which they are updated.
        strictness: 1, 2, 4, 8 or 16. A confidence is a cosine to this power. Where the codewords
            resemble each other, as shapes do, even wrong answers have a large cosine, and a high
            power keeps their confidence low.
        restart_factors: The factors in which restarts bar what has failed, in turn. By default
            those of the partition that is judged, from the last to the first.
        memories: Terms of the product that are known.

    Example:
        >>> from lava_hrn.vsa.algebra import random_phasors
        >>> factors = [Factor(name, Codebook(random_phasors((9, 256), seed)))
        ...            for seed, name in enumerate(["animal", "place"])]
        >>> list(Network(256, factors).factors)
        ['animal', 'place']
    """

    space: ImageSpace | int
    modules: Sequence[Factor | Bridge]
    strictness: int = 1
    restart_factors: Sequence[str] = ()
    memories: Sequence[Memory] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "modules", tuple(self.modules))
        if not self.modules:
            raise ValidationError("modules", "must hold at least one factor")
        for module in self.modules:
            if isinstance(module, Bridge):
                self._check_bridge(module)
            else:
                self._check_factor(module)
        for memory in self.memories:
            self._check_shape("vector", memory.name, memory.shape)
        names = [each.name for each in (*self._walk(), *self.all_memories)]
        if len(set(names)) < len(names):
            raise ValidationError("modules", f"must have different names, not {names}")
        check_choice("strictness", self.strictness, STRICTNESSES)
        for name in self.restart_factors:
            check_choice("restart_factors", name, self.factors)

    @property
    def shape(self) -> tuple[int, ...]:
        """The array shape of one input vector."""
        return self.space.shape if isinstance(self.space, ImageSpace) else (self.space,)

    @property
    def dimensions(self) -> int:
        """N, the number of elements in an input vector."""
        return int(np.prod(self.shape))

    @property
    def image_space(self) -> ImageSpace:
        """`space`, for uses that need it to hold images."""
        if not isinstance(self.space, ImageSpace):
            raise ValidationError("space", "must be an ImageSpace to hold images or a bridge")
        return self.space

    @cached_property
    def factors(self) -> dict[str, Factor]:
        """Every factor by name, those behind bridges included."""
        return {module.name: module for module in self._walk() if isinstance(module, Factor)}

    @property
    def all_memories(self) -> list[Memory]:
        """Every memory: the factors' drifts, and those behind bridges too."""
        inner = [module.inner for module in self._walk() if isinstance(module, Bridge)]
        drifts = [factor.drift for factor in self.factors.values() if factor.drift]
        return [memory for part in (self, *inner) for memory in part.memories] + drifts

    @property
    def starts(self) -> dict[str, np.ndarray]:
        """By name, the first estimates of each bridge that has its own."""
        bridges = (module for module in self._walk() if isinstance(module, Bridge))
        return {bridge.name: bridge.starts for bridge in bridges if bridge.starts is not None}

    @property
    def core(self) -> Network:
        """The partition that iterates. A bridge on its own only re-encodes the input."""
        return bridge.inner.core if (bridge := self._lone_bridge()) else self

    @property
    def judged_bridge(self) -> Bridge | None:
        """The bridge behind which answers are judged: the last that may be, if there is any."""
        return next((m for m in reversed(self.modules) if isinstance(m, Bridge) and m.judged), None)

    def refuse_own_code(self) -> None:
        """For spiking backends, whose neurons cannot run a rule that is Python code."""
        for name, factor in self.factors.items():
            if factor.rule.own_code:
                raise ValidationError(
                    "rule",
                    f"of {name!r} is {factor.rule.own_code}, which runs only on the numpy backend",
                )

    def as_registered(self, factor: Factor) -> Codebook:
        """The generative codewords of `factor`, shifted as those of its `codebook` are."""
        book = factor.generative or factor.codebook
        if not factor.offsets:
            return book
        words = book.combine(np.eye(len(book)))
        for name, steps in factor.offsets.items():
            shifts = self.factors[name].codebook
            powers = shifts.combine(np.eye(len(shifts)))
            words = words * powers[steps % len(shifts)] * powers[0].conj()
        return Codebook(words)

    def to_core(self, vectors: np.ndarray) -> np.ndarray:
        """Inputs of this network as inputs of its `core`."""
        if bridge := self._lone_bridge():
            return bridge.inner.to_core(bridge.ascend(self, vectors))
        return vectors

    def shape_of(self, module: Factor | Bridge) -> tuple[int, ...]:
        """The array shape of one estimate of `module`, which broadcasts to `shape`."""
        if isinstance(module, Factor):
            return module.codebook.shape
        return self.shape if module.in_color else self.image_space.grey_shape

    def _lone_bridge(self) -> Bridge | None:
        first, *others = self.modules
        return first if isinstance(first, Bridge) and not (others or self.memories) else None

    def _walk(self) -> list[Factor | Bridge]:
        modules: list[Factor | Bridge] = []
        for module in self.modules:
            modules += [module, *module.inner._walk()] if isinstance(module, Bridge) else [module]
        return modules

    def _check_shape(self, argument: str, name: str, shape: tuple[int, ...]) -> None:
        if len(shape) != len(self.shape) or any(
            side not in (1, full) for side, full in zip(shape, self.shape, strict=True)
        ):
            raise ValidationError(
                argument, f"of {name!r} has shape {shape}; the space has {self.shape}"
            )

    def _check_factor(self, factor: Factor) -> None:
        self._check_shape("codebook", factor.name, factor.codebook.shape)
        periodic = [m.name for m in self.modules if isinstance(m, Factor) and m.periodic]
        if strangers := factor.offsets.keys() - periodic:
            raise ValidationError(
                "offsets",
                f"of {factor.name!r} name {min(strangers)!r}, which is no periodic factor",
            )

    def _check_bridge(self, bridge: Bridge) -> None:
        inner, outer = (int(np.prod(n.image_space.image_size)) for n in (bridge.inner, self))
        if bridge.up.shape != (inner, outer) or bridge.down.shape != (outer, inner):
            raise ValidationError(
                "bridge", f"{bridge.name!r} needs up {(inner, outer)} and down {(outer, inner)}"
            )
        spaces = self.image_space, bridge.inner.image_space
        if bridge.in_color and any(
            s.shape != (spaces[0].channels, *s.grey_shape[1:]) for s in spaces
        ):
            raise ValidationError(
                "bridge", f"{bridge.name!r} needs a plane for each colour channel on both sides"
            )
        if bridge.starts is not None and bridge.starts.shape[1:] != self.shape_of(bridge):
            raise ValidationError(
                "starts", f"of {bridge.name!r} must each be {self.shape_of(bridge)}"
            )
