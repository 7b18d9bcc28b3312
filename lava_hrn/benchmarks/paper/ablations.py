"""The paper's ablations: its translation network with one part taken out, each tuned afresh."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from lava_hrn.benchmarks.paper.letters import PAPER
from lava_hrn.benchmarks.report import Report, Share
from lava_hrn.benchmarks.tables import BLIND, compare
from lava_hrn.benchmarks.trials import Bench, Method, Task
from lava_hrn.benchmarks.tuning import Sweep, search
from lava_hrn.resonator.settings import Settings

#: Each candidate is tried on this share of the number of scenes that are reported.
_TUNING_SHARE = 1 / 5


def ablations(bench: Bench) -> Report:
    """The paper's table, and the preset with its noise merely switched off."""
    full, task = Settings.preset("paper"), Task(bench.letters())
    linear = full.with_rules(rectify=False)
    # By label: where the search starts, the parameter that defines the variant, and the paper's %.
    variants = {
        "no noise": (full.with_rules(noise=0), "noise", 96.0),
        "no aligned whitening": (full.replace(aligned=False), "", 93.8),
        "no ReLU, k=1, N=30,000": (linear.replace(dimensions=30_000), "exponent", 92.6),
        "no ReLU, k=2": (linear.with_rules(exponent=2), "exponent", 92.1),
    }
    small = replace(bench, scenes=max(round(_TUNING_SHARE * bench.scenes), 1))
    tuned = {
        label: search(small, task, settings, _sweeps(fixed))
        for label, (settings, fixed, _) in variants.items()
    }
    methods = {
        PAPER: Method(full),
        **{label: Method(settings) for label, (settings, _) in tuned.items()},
        "no noise, not tuned": Method(full.with_rules(noise=0)),
        "templates not registered, not tuned": Method(full.replace(registered=False)),
        BLIND: Method(full, blind=True),
    }
    table = compare(bench, task, methods)
    rows = [{"variant": label, **outcome.cells()} for label, outcome in table.outcomes.items()]
    rows[0]["the paper"] = "98.4%"
    for row, (label, (_, changes)) in zip(rows[1:], tuned.items(), strict=False):
        row |= {
            "the paper": f"{variants[label][2]}%",
            "tuned to": "; ".join(changes) or "no change",
        }
    bars = {label: Share.of(outcome.shape) for label, outcome in table.outcomes.items()}
    notes = [bench.describe(), f"Each value was tried on {small.scenes:,} other scenes."]
    return Report("Ablations of the paper preset", rows, notes, bars=bars)


def _sweeps(fixed: str) -> Iterator[tuple[str, Sweep]]:
    """The paper's parameters: σ, γ for each kind of state, and k."""
    choices = [
        ("noise", (), (0.5, 1.5, 2)),
        *(("hysteresis", group, (0, 0.5, 0.8)) for group in (("color",), ("x", "y"), ("shape",))),
        ("exponent", (), (1.5,)),
    ]
    for parameter, group, values in choices:
        if parameter != fixed:
            name = f"{parameter} of {' and '.join(group)}" if group else parameter
            yield name, partial(_candidates, parameter, group, values)


def _candidates(
    parameter: str, group: tuple[str, ...], values: tuple[float, ...], settings: Settings
) -> list[tuple[float, Settings]]:
    return [(value, settings.with_rules(*group, **{parameter: value})) for value in values]
