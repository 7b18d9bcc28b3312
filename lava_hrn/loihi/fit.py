"""Whether a resonator fits on Loihi, stage by stage. An estimate, not a compiler's verdict."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from lava_hrn._checks import check_choice, check_int
from lava_hrn.errors import ValidationError
from lava_hrn.loihi.chips import CAUTIOUS, CHIPS, Chip
from lava_hrn.loihi.mapping import Population, map_circuit, map_to_native
from lava_hrn.loihi.packing import pack
from lava_hrn.loihi.partition import Placement, place
from lava_hrn.loihi.probes import fan_in
from lava_hrn.loihi.report import FitReport, StageFit
from lava_hrn.spiking.arithmetic import STATE_BITS
from lava_hrn.spiking.circuit import Circuit
from lava_hrn.spiking.phasor.design import PhasorDesign
from lava_hrn.spiking.resonator import Design
from lava_hrn.spiking.sequencer.program import IO_ROUTES, Program
from lava_hrn.spiking.stock.assembly import Assembly
from lava_hrn.spiking.stock.ranges import doubts, out_of_range
from lava_hrn.spiking.wiring import Wiring

__all__ = ["FitReport", "StageFit", "check_fit", "empty_report"]

_SMALLER = (
    "use a smaller image size (larger images are handled in windows), fewer templates, or fewer "
    "dimensions"
)


def check_fit(
    design: Design,
    chip: str = "loihi2",
    chips: int | None = None,
    *,
    restarts: int = 7,
    sequencer: bool = True,
    io: str = "vars",
) -> FitReport:
    """Count what a design needs, and compare it with a chip's limits.

    Args:
        design: A `PhasorDesign` or `GradedDesign`, such as a built resonator's ``design``.
        chip: ``"loihi2"`` counts what `build_on_loihi` would put there; ``"loihi1"`` counts the
            paper's neurons.
        chips: How many there are; by default a board of 8 or 32.
        restarts: Those that the sequencer is built for.
        sequencer: If not, count the stock Processes that a builder makes for a host to drive.
        io: How values reach the sequencer; see `build_on_loihi`.

    Example:
        >>> from lava_hrn import Analyzer, Templates
        >>> analyzer = Analyzer(Templates.from_font("abc"), backend="phasor", runtime="direct")
        >>> check_fit(analyzer.solver.design, "loihi1", chips=2).fits
        True
    """
    report, io = empty_report(chip, chips), check_choice("io", io, IO_ROUTES)
    if chip == "loihi1" and not isinstance(design, PhasorDesign):
        problem = "Loihi 1 has no graded spikes: use loihi2, or the phasor backend."
        return dataclasses.replace(report, problems=(problem,))
    if chip == "loihi1":
        report = _of_native(report, design.wiring)
    elif sequencer:
        report = _of_program(report, design, check_int("restarts", restarts, 0, 100), io)
    else:
        assembly = Assembly(wiring := design.as_stock().wiring)
        assembly.expose()
        report = _of_circuit(report, assembly.circuit, assembly.circuit)
        hosted = tuple(name for name in wiring.stages if name not in assembly.parts)
        report = dataclasses.replace(report, host_stages=hosted)
    return dataclasses.replace(report, problems=(*report.problems, *_too_large(report, design)))


def empty_report(chip: str, chips: int | None, *problems: str) -> FitReport:
    """A report without stages, for a network that is too large even to describe."""
    limits = CHIPS[check_choice("chip", chip, CHIPS)]
    available = limits.usual_chips if chips is None else check_int("chips", chips)
    return FitReport(chip, available, problems, sources=limits.sources)


def chips_for(packed: Circuit) -> int:
    """The most Loihi 2 chips that a circuit needs."""
    chip = CAUTIOUS["loihi2"]
    placements = place(list(map_circuit(packed).values()), chip)
    return math.ceil(sum(placement.cores for placement in placements.values()) / chip.cores)


def _of_native(report: FitReport, wiring: Wiring) -> FitReport:
    """Lava cannot run Loihi 1, so there are no adapters to count."""
    chip = CHIPS[report.chip]
    placements = place(map_to_native(wiring), chip)
    stages = _stage_fits(placements, chip)
    on_chip = {stage.stage for stage in stages}
    crossing = {a for a, b in wiring.wires if (a.stage in on_chip) != (b.stage in on_chip)}
    sizes = {source: wiring.sent_by(source).size for source in crossing}
    late = [stage for stage in stages if stage.max_delay > chip.max_delay]
    return dataclasses.replace(
        report,
        problems=tuple(
            f"{s.stage} needs a delay of {s.max_delay}, beyond {chip.max_delay}: "
            "use a shorter period."
            for s in late
        ),
        stages=stages,
        host_stages=tuple(name for name in wiring.stages if name not in on_chip),
        values_in=sum(size for source, size in sizes.items() if source.stage not in on_chip),
        values_out=sum(size for source, size in sizes.items() if source.stage in on_chip),
    )


def _of_program(report: FitReport, design: Design, restarts: int, io: str) -> FitReport:
    try:
        program = Program(design.as_stock(), restarts, io=io)
    except ValidationError as error:
        return dataclasses.replace(report, problems=(f"The {error}.",))
    link, variables = program.link, program.circuit.variables
    return dataclasses.replace(
        _of_circuit(report, program.circuit, pack(program.circuit)),
        steps_iteration=program.driver.timing.period,
        steps_loading=program.steps(0),
        values_loaded=sum(neurons.size for neurons in variables.values()) or link.request.size,
        values_read=variables["answers"].size if variables else link.answer.size,
    )


def _of_circuit(report: FitReport, circuit: Circuit, packed: Circuit) -> FitReport:
    """Each stage's own needs, with the cores that it has once small populations are `packed`."""
    chip, populations = CAUTIOUS[report.chip], map_circuit(packed)
    likely, placements = (place([*populations.values()], c) for c in (CHIPS[report.chip], chip))
    cores: Counter[str] = Counter()
    most: Counter[str] = Counter()
    for population, placement in placements.items():
        cores[population.stage] += min(likely[population].cores, placement.cores)
        most[population.stage] += placement.cores
    stages = tuple(
        dataclasses.replace(
            s,
            cores=cores[s.stage],
            cores_at_most=most[s.stage],
            chips=math.ceil(most[s.stage] / chip.cores),
        )
        for s in _stage_fits(place(list(map_circuit(circuit).values()), chip), chip)
    )
    inputs = {str(s.source): s.weights.shape[1] for s in packed.synapses if s.from_port}
    ports = {name: [s.target for s in packed.synapses if s.source == name] for name in inputs}
    ports |= {name: [neurons] for name, neurons in packed.outputs.items()}
    # Lava's mapper hands out the cores in turn.
    ends = np.cumsum([placement.cores for placement in placements.values()]).tolist()
    on_chips = {
        neurons: {core // chip.cores for core in range(end - placements[population].cores, end)}
        for (neurons, population), end in zip(populations.items(), ends, strict=True)
    }
    spread = {name: set().union(*(on_chips[n] for n in reached)) for name, reached in ports.items()}
    return dataclasses.replace(
        report,
        problems=(*out_of_range(packed), *_of_adapters(spread, chip)),
        stages=stages,
        values_in=sum(inputs.values()),
        values_out=sum(neurons.size for neurons in packed.outputs.values()),
        adapters=len(ports),
        warnings=tuple(doubts(circuit)),
        fan_in=fan_in(packed),
    )


def _of_adapters(chips_by_port: dict[str, set[int]], chip: Chip) -> Iterator[str]:
    """An adapter runs on an embedded core of the one chip that its port lies on."""
    if split := [name for name, chips in chips_by_port.items() if len(chips) > 1]:
        yield f"Lava's mapper refuses a port that spans chips, as that of {split[0]} would."
    most = max(Counter(min(chips) for chips in chips_by_port.values()).values(), default=0)
    if most > chip.embedded_cores:
        yield (
            f"One chip would need {most} adapters, and has {chip.embedded_cores} embedded cores to "
            "run them on: use the sequencer."
        )


def _stage_fits(placements: dict[Population, Placement], chip: Chip) -> tuple[StageFit, ...]:
    names = dict.fromkeys(population.stage for population in placements)
    return tuple(
        _stage_fit(name, {p: at for p, at in placements.items() if p.stage == name}, chip)
        for name in names
    )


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
        cores_at_most=cores,
    )


def _too_large(report: FitReport, design: Design) -> Iterator[str]:
    for stage in report.stages:
        if stage.load > 1:
            yield f"One neuron of {stage.stage} exceeds a core's {stage.limit}: {_SMALLER}."
    if report.chips > report.chips_available:
        largest = max(report.stages, key=lambda stage: stage.cores)
        pruning = "; or prune more, or use graded." if isinstance(design, PhasorDesign) else "."
        yield (
            f"The largest stage is {largest.stage}, with {largest.cores:,} cores, bound by "
            f"{largest.limit}: {_SMALLER}{pruning}"
        )
