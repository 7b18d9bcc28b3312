"""What the default networks would need of a chip, as ``lava-hrn fit`` estimates it."""

from functools import partial
from typing import Any

from lava_hrn.analysis.finder import Finder
from lava_hrn.analysis.options import Options
from lava_hrn.benchmarks.report import Cell, Report
from lava_hrn.benchmarks.spikes.accuracy import phasor_task
from lava_hrn.benchmarks.trials import Bench
from lava_hrn.loihi.fit import check_fit
from lava_hrn.loihi.report import FitReport
from lava_hrn.scenes.templates import Templates
from lava_hrn.spiking.graded.design import GradedDesign
from lava_hrn.tracking.network import TrackingNetwork


def cores(bench: Bench) -> Report:
    """On Loihi 2, but for the paper's own network."""
    letters, ten = bench.letters(), bench.letters(10)
    graded = partial(finding, "loihi2", backend="graded")
    jobs = {
        "graded, rigid": partial(graded, letters, "rigid"),
        "graded, translation": partial(graded, letters, "translation"),
        "spike timing": partial(finding, "loihi2", letters, "translation", backend="phasor"),
        "ten letters, tilted": partial(graded, ten, "affine"),
        "ten letters, tilted and mirrored": partial(graded, ten, "affine", mirror=True),
        "tracking": partial(tracking),
        "the paper's, on Loihi 1": partial(
            finding,
            "loihi1",
            phasor_task(bench).templates,
            "translation",
            backend="phasor",
            settings="paper",
        ),
    }
    results = bench.runner.run([*jobs.values()])
    rows = [{"network": title, **row} for title, row in zip(jobs, results, strict=True)]
    return Report("Cores, estimated", rows, ["26 letters, unless a row says otherwise."])


def finding(chip: str, templates: Templates, model: str, **given: Any) -> dict[str, Cell]:
    """One job: the network of an `Analyzer` with these arguments."""
    options = Options.of(model, runtime="direct", **given)
    first = Finder(templates, options).first
    design = options.backend.design(first.network, first.settings, stock=chip == "loihi2")
    return _cells(check_fit(design, chip, restarts=first.settings.restarts))


def tracking() -> dict[str, Cell]:
    """One job: the network of a `Tracker`."""
    return _cells(check_fit(GradedDesign(TrackingNetwork().network, stock=True), restarts=0))


def _cells(fit: FitReport) -> dict[str, Cell]:
    return {
        "cores": fit.cores,
        "at most": fit.cores_at_most,
        "chips": fit.chips,
        "steps an iteration": fit.steps_iteration,
        "written": fit.values_loaded,
        "read": fit.values_read,
    }
