"""Choosing a solver by name."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lava_hrn._checks import check_choice
from lava_hrn.errors import ValidationError
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.rate import RateResonator
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.solver import Solver


@dataclass(frozen=True)
class Backend:
    name: str
    runtime: str | None
    precision: str | None
    options: Mapping[str, Any]

    def solver(self, network: Network, settings: Settings) -> Solver:
        return RateResonator(
            network,
            settings.iterations,
            start=settings.start,
            tolerance=settings.tolerance,
            heads=settings.heads,
        )
