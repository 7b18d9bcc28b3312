"""Whether a resonator fits on Loihi, stage by stage. An estimate, not a compiler's verdict."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from lava_hrn._checks import check_choice, check_int
from lava_hrn.loihi.chips import CHIPS, Chip
from lava_hrn.loihi.mapping import Population, map_to_native, map_to_stock
from lava_hrn.loihi.partition import Placement, place
from lava_hrn.spiking.arithmetic import STATE_BITS
from lava_hrn.spiking.phasor.design import PhasorDesign
from lava_hrn.spiking.resonator import Design

_SMALLER = (
    "use a smaller image size (larger images are handled in windows), fewer templates, or fewer "
    "dimensions"
)


@dataclass(frozen=True)
class StageFit:
    """One stage. Axons are those of its fullest core, and `load` is the share of `limit` used."""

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
    """

    chip: str
    chips_available: int
    problems: tuple[str, ...] = ()
    stages: tuple[StageFit, ...] = ()
    host_stages: tuple[str, ...] = ()
    values_in: int = 0
    values_out: int = 0
    sources: tuple[str, ...] = ()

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
                f"{self.values_in:,} values go to the chip and {self.values_out:,} come back."
            )
        return "\n".join([*lines, *self.problems])


def check_fit(design: Design, chip: str = "loihi2", chips: int | None = None) -> FitReport:
    """Count what a design needs, and compare it with a chip's limits.

    Args:
        design: A `PhasorDesign` or `GradedDesign`, such as a built resonator's ``design``.
        chip: ``"loihi2"`` counts the stock circuits; ``"loihi1"`` counts the paper's neurons.
        chips: How many there are; by default a board of 8 or 32.

    Example:
        >>> from lava_hrn import Analyzer, Templates
        >>> analyzer = Analyzer(Templates.from_font("abc"), backend="phasor", runtime="direct")
        >>> check_fit(analyzer.solver.design, "loihi1", chips=2).fits
        True
    """
    limits, wiring = CHIPS[check_choice("chip", chip, CHIPS)], design.wiring
    report = empty_report(chip, chips)
    if not limits.payload_bits and not isinstance(design, PhasorDesign):
        problem = "Loihi 1 has no graded spikes: use loihi2, or the phasor backend."
        return dataclasses.replace(report, problems=(problem,))
    populations = map_to_stock(wiring) if limits.payload_bits else map_to_native(wiring)
    placements = place(populations, limits)
    on_chip = dict.fromkeys(population.stage for population in populations)
    crossing = {
        wire for wire in wiring.wires if (wire[0].stage in on_chip) != (wire[1].stage in on_chip)
    }
    sizes = {source: wiring.sent_by(source).size for source, _ in crossing}
    report = dataclasses.replace(
        report,
        stages=tuple(
            _stage_fit(name, {p: at for p, at in placements.items() if p.stage == name}, limits)
            for name in on_chip
        ),
        host_stages=tuple(name for name in wiring.stages if name not in on_chip),
        values_in=sum(size for source, size in sizes.items() if source.stage not in on_chip),
        values_out=sum(size for source, size in sizes.items() if source.stage in on_chip),
    )
    return dataclasses.replace(report, problems=tuple(_problems(report, design, limits)))


def empty_report(chip: str, chips: int | None, *problems: str) -> FitReport:
    """A report without stages, for a network that is too large even to describe."""
    limits = CHIPS[check_choice("chip", chip, CHIPS)]
    available = limits.usual_chips if chips is None else check_int("chips", chips)
    return FitReport(chip, available, problems, sources=limits.sources)


def _stage_fit(name: str, placements: dict[Population, Placement], chip: Chip) -> StageFit:
    inputs = [projection for population in placements for projection in population.inputs]
    tightest = max(
        placements.values(), key=lambda at: (at.load[at.limit] > 1, at.cores * at.load[at.limit])
    )
    cores = sum(at.cores for at in placements.values())
    return StageFit(
        stage=name,
        compartments=sum(p.size * p.compartments_each for p in placements),
        synapses=sum(projection.pattern.nnz * projection.copies for projection in inputs),
        axons_in=round(max(at.load["input axons"] for at in placements.values()) * chip.axons_in),
        axons_out=round(
            max(at.load["output axons"] for at in placements.values()) * chip.axons_out
        ),
        max_delay=max((projection.delay for projection in inputs), default=0),
        weight_bits=8,
        state_bits=STATE_BITS,
        payload_bits=chip.payload_bits * any(population.graded for population in placements),
        cores=cores,
        chips=math.ceil(cores / chip.cores),
        limit=tightest.limit,
        load=round(tightest.load[tightest.limit], 3),
    )


def _problems(report: FitReport, design: Design, chip: Chip) -> list[str]:
    problems = []
    for stage in report.stages:
        if stage.load > 1:
            problems.append(
                f"One neuron of {stage.stage} exceeds a core's {stage.limit}: {_SMALLER}."
            )
        if stage.max_delay > chip.max_delay:
            problems.append(
                f"{stage.stage} needs a delay of {stage.max_delay}, beyond {chip.max_delay}: "
                "use a shorter period."
            )
    phasor = isinstance(design, PhasorDesign)
    if isinstance(design, PhasorDesign) and chip.payload_bits and design.period.bit_count() > 1:
        problems.append("A LIFReset's interval must be a power of two: use such a period.")
    if report.chips > report.chips_available:
        largest = max(report.stages, key=lambda stage: stage.cores)
        problems.append(
            f"The largest stage is {largest.stage}, with {largest.cores:,} cores, bound by "
            f"{largest.limit}: {_SMALLER}" + ("; or prune more, or use graded." if phasor else ".")
        )
    return problems
