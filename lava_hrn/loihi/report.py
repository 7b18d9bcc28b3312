"""What `check_fit` gives back."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from lava_hrn.loihi.chips import CHIPS

#: The iterations for which a scene's traffic is given. It is about what the default presets take.
_USUAL_ITERATIONS = 10


@dataclass(frozen=True)
class StageFit:
    """One stage. Axons are those of its fullest core, and `load` is the share of `limit` used.

    A core that several stages share is counted for the one that has most neurons on it.
    """

    stage: str
    compartments: int
    synapses: int
    axons_in: int
    axons_out: int
    max_delay: int
    weight_bits: int
    state_bits: int
    payload_bits: int
    cores: int
    chips: int
    limit: str
    load: float


@dataclass(frozen=True)
class FitReport:
    """The outcome of `check_fit`.

    Attributes:
        problems: Why it does not fit, each with what to change. Empty if it does.
        host_stages: The stages that have no form on the chip.
        values_in, values_out: How many values cross from and to the host in each time step.
        sources: Where the chip's limits come from.
        adapters: The Processes on embedded cores through which those values pass.
        steps_iteration, steps_loading: The time steps of an iteration, and those in which an input
            comes, the first estimates are made and the answer leaves. 0 without a sequencer.
        values_loaded, values_read: Those of a scene that carry anything. All others are zeros.
    """

    chip: str
    chips_available: int
    problems: tuple[str, ...] = ()
    stages: tuple[StageFit, ...] = ()
    host_stages: tuple[str, ...] = ()
    values_in: int = 0
    values_out: int = 0
    sources: tuple[str, ...] = ()
    adapters: int = 0
    steps_iteration: int = 0
    steps_loading: int = 0
    values_loaded: int = 0
    values_read: int = 0

    @property
    def fits(self) -> bool:
        """Whether there are no problems."""
        return not self.problems

    @property
    def cores(self) -> int:
        """In all."""
        return sum(stage.cores for stage in self.stages)

    @property
    def chips(self) -> int:
        """In all."""
        return math.ceil(self.cores / CHIPS[self.chip].cores)

    def to_dict(self) -> dict[str, Any]:
        """As ``lava-hrn fit --json`` prints it."""
        summary = {"estimate": True, "fits": self.fits, "cores": self.cores, "chips": self.chips}
        return {**summary, **dataclasses.asdict(self)}

    def table(self) -> list[list[str]]:
        """A row of headings and a row of text for each stage."""
        headings = "stage|compartments|synapses|axons in|axons out|delay|bits w/s/p|cores|limit"
        return [headings.split("|")] + [
            [
                s.stage,
                *(
                    f"{n:,}"
                    for n in (s.compartments, s.synapses, s.axons_in, s.axons_out, s.max_delay)
                ),
                f"{s.weight_bits}/{s.state_bits}/{s.payload_bits}",
                str(s.cores),
                f"{s.limit} {s.load:.0%}",
            ]
            for s in self.stages
        ]

    def summary(self) -> str:
        """The verdict in words."""
        verdict = "fits" if self.fits else "does not fit"
        lines = [f"Estimate: it {verdict} on {self.chips_available} {self.chip} chips."]
        if self.stages:
            lines.append(f"It needs {self.cores:,} cores on {self.chips:,} chip(s).")
            lines.append(
                f"On the host: {', '.join(self.host_stages) or 'no stage'}. Each time step "
                f"{self.values_in:,} values go to the chip and {self.values_out:,} come back"
                + (f", through {self.adapters} adapters." if self.adapters else ".")
            )
        if self.steps_iteration:
            steps = self.steps_loading + _USUAL_ITERATIONS * self.steps_iteration
            lines.append(
                f"A scene of {_USUAL_ITERATIONS} iterations takes about {steps:,} steps, in which "
                f"{steps * (self.values_in + self.values_out):,} values cross. All are zeros but "
                f"{self.values_loaded:,} at its start and {self.values_read:,} at its end."
            )
        return "\n".join([*lines, *self.problems])
