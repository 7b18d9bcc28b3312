"""The arguments of `Analyzer`, checked once, for everything that builds a finder."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from lava_hrn._checks import check_int, check_keywords
from lava_hrn.analysis.poses import PoseRange
from lava_hrn.backends import OPTIONS, Backend
from lava_hrn.errors import ValidationError
from lava_hrn.resonator.network import Factor, Network
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.solver import Solver

_LIMITS, _TUNABLE = vars(PoseRange()).keys(), vars(Settings()).keys()
#: The keywords of `Analyzer`, but for those that only a spiking backend takes.
KEYWORDS = frozenset(
    ["templates", "model", "backend", "runtime", "precision", "settings", "solver", "seed"]
).union(["variations", "factors"], _LIMITS, _TUNABLE)


@dataclass(frozen=True)
class Options:
    """How to search, whatever the templates are.

    Attributes:
        model, settings, seed, factors: As for `Analyzer`.
        backend: With its runtime and precision.
        limits: The poses that objects may have.
        make_solver: The user's function, or else the backend's.
    """

    model: str
    backend: Backend
    settings: Settings
    limits: PoseRange
    seed: int
    make_solver: Callable[[Network, Settings], Solver]
    factors: tuple[Factor, ...]

    @staticmethod
    def of(model: str, **given: Any) -> "Options":
        """From any keywords of `Analyzer` but its `variations`, which belong to the templates."""
        check_keywords(given, KEYWORDS | OPTIONS, "Analyzer")
        changes, limits = (
            {name: given.pop(name) for name in names & given.keys()}
            for names in (_TUNABLE, _LIMITS)
        )
        name, settings = given.pop("backend", "numpy"), given.pop("settings", "default")
        seed, factors = given.pop("seed", 0), given.pop("factors", ())
        runtime, precision = given.pop("runtime", None), given.pop("precision", None)
        solver = given.pop("solver", None)
        backend = Backend(name, runtime, precision, given)
        if not isinstance(settings, Settings):
            settings = Settings.preset(settings, model, name)
        if not (solver is None or callable(solver)):
            raise ValidationError("solver", f"must be a function that makes one, not {solver!r}")
        return Options(
            model,
            backend,
            settings.completed(model, name).replace(**changes).completed(model, name),
            PoseRange.of(model, **limits),
            check_int("seed", seed, 0),
            solver or backend.solver,
            listed(factors),
        )


def listed(given: Any) -> tuple[Any, ...]:
    """Several things, or one that was given by itself."""
    return tuple(given) if isinstance(given, Iterable) else (given,)
