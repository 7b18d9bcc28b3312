"""What `check_fit` gives back."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from lava_hrn.loihi.chips import CHIPS

#: The iterations for which a scene's traffic is given. It is about what the default presets take.
_USUAL_ITERATIONS = 10
_TOTALS = ("fits", "cores", "cores_at_most", "chips", "objects_at_once")


@dataclass(frozen=True)
class StageFit:
    """One stage. Axons are those of its fullest core, and `load` is the share of `limit` used.

    A core that several stages share is counted for the one that has most neurons on it. `cores`
    goes by the likely limits of a core, and all else by the cautious ones.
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
    cores_at_most: int = 0


@dataclass(frozen=True)
class FitReport:
    """The outcome of `check_fit`.

    Attributes:
        problems: Why it does not fit, each with what to change. Empty if it does.
        host_stages: The stages that have no form on the chip.
        values_in, values_out: How many values cross from and to the host in each time step.
        sources: Where the chip's limits come from.
        adapters: The Processes on embedded cores through which those values pass.
        steps_iteration, steps_loading: The time steps of an iteration, and at most those in which
            an input comes, the first estimates are made, and the answer is judged and leaves. 0
            without a sequencer.
        values_loaded, values_read: Those that the host sends for a scene, and gets back.
        warnings: What the chip may be unable to hold, though it is counted as fitting.
        fan_in: On Loihi 2, the most synapse Processes that meet at one port.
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
    warnings: tuple[str, ...] = ()
    fan_in: int = 0

    @property
    def fits(self) -> bool:
        """Whether there are no problems."""
        return not self.problems

    @property
    def cores(self) -> int:
        """In all, by the likely limits of a core."""
        return sum(stage.cores for stage in self.stages)

    @property
    def cores_at_most(self) -> int:
        """In all, by the cautious limits. The verdict goes by these."""
        return sum(max(stage.cores, stage.cores_at_most) for stage in self.stages)

    @property
    def chips(self) -> int:
        """For `cores_at_most`."""
        return math.ceil(self.cores_at_most / CHIPS[self.chip].cores)

    @property
    def objects_at_once(self) -> int:
        """How many copies of the network one chip holds, each of which could follow an object."""
        return CHIPS[self.chip].cores // self.cores_at_most if self.fits and self.stages else 0

    def to_dict(self) -> dict[str, Any]:
        """As ``lava-hrn fit --json`` prints it."""
        totals = {name: getattr(self, name) for name in _TOTALS}
        return {"estimate": True, **totals, **dataclasses.asdict(self)}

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
                _span(s.cores, s.cores_at_most),
                f"{s.limit} {s.load:.0%}",
            ]
            for s in self.stages
        ]

    def summary(self) -> str:
        """The verdict in words."""
        verdict = "fits" if self.fits else "does not fit"
        lines = [f"Estimate: it {verdict} on {self.chips_available} {self.chip} chips."]
        if self.stages:
            cores = _span(self.cores, self.cores_at_most)
            lines.append(f"It needs {cores} cores on {self.chips:,} chip(s).")
        if self.values_in:
            lines.append(
                f"On the host: {', '.join(self.host_stages) or 'no stage'}. Each time step "
                f"{self.values_in:,} values go to the chip and {self.values_out:,} come back"
                + (f", through {self.adapters} adapters." if self.adapters else ".")
            )
        if self.steps_iteration:
            steps = self.steps_loading + _USUAL_ITERATIONS * self.steps_iteration
            lines.append(
                f"A scene of {_USUAL_ITERATIONS} iterations takes about {steps:,} steps. The host "
                f"sends {self.values_loaded:,} values before them, and gets {self.values_read:,} "
                "after them."
            )
        if self.objects_at_once:
            lines.append(
                f"One chip has room to follow {self.objects_at_once} object(s) at once, with a "
                "copy of the network for each. One copy follows any number in turn."
            )
        return "\n".join([*lines, *self.problems, *(f"Warning: {text}" for text in self.warnings)])


def _span(cores: int, most: int) -> str:
    return f"{cores:,} to {most:,}" if most > cores else f"{cores:,}"
