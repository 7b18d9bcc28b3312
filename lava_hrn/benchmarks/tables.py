"""Accuracy tables: the network alone, what it spent, what the verifier adds, the blind control."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from lava_hrn.benchmarks.report import Cell, Share
from lava_hrn.benchmarks.trials import Bench, Method, Outcomes, Task, measure

ALONE, VERIFIED = "network alone", "verified"
BLIND, BLIND_VERIFIED = "blind control", "blind control, verified"


def with_controls(task: Task, method: Method | None = None) -> dict[str, Method]:
    """A method without and with verification, and both again with a blind network."""
    method = method or Method()
    alone, verified = (method.changed(task, verify=verify) for verify in (False, True))
    return {
        ALONE: alone,
        VERIFIED: verified,
        BLIND: replace(alone, blind=True),
        BLIND_VERIFIED: replace(verified, blind=True),
    }


@dataclass(frozen=True)
class Table:
    """Several methods on the same scenes.

    Attributes:
        methods, outcomes: By label.
        first_runs: For each network alone that restarts, its outcomes when it may not.
    """

    methods: Mapping[str, Method]
    outcomes: dict[str, Outcomes]
    first_runs: dict[str, Outcomes]

    def rows(self, heading: str = "method") -> list[dict[str, Cell]]:
        """A row for each method."""
        return [
            {heading: label, **outcome.cells(), **self._details(label)}
            for label, outcome in self.outcomes.items()
        ]

    def summary(self) -> dict[str, Cell]:
        """The methods of `with_controls`, and any others, in one row."""
        shapes = {label: Share.of(outcome.shape) for label, outcome in self.outcomes.items()}
        return {
            ALONE: shapes[ALONE],
            "all factors right": Share.of(self.outcomes[ALONE].complete),
            **self._details(ALONE),
            VERIFIED: shapes[VERIFIED],
            "overruled": self._details(VERIFIED)["overruled"],
            **{label: shapes[label] for label in shapes if label not in (ALONE, VERIFIED)},
        }

    def _details(self, label: str) -> dict[str, Cell]:
        method, outcome = self.methods[label], self.outcomes[label]
        cells: dict[str, Cell] = {}
        if label in self.first_runs:
            cells["first run"] = Share.of(self.first_runs[label].shape)
        if outcome.runs.any() and not method.blind:
            cells |= {name: float(getattr(outcome, name).mean()) for name in ("runs", "iterations")}
        if method.settings and method.settings.verify:
            cells["overruled"] = Share.of(outcome.overruled)
        return cells


def compare(bench: Bench, task: Task, methods: Mapping[str, Method]) -> Table:
    """Measure each method, and the first run of each unverified network that restarts."""
    once = {
        label: method.changed(task, restarts=0)
        for label, method in methods.items()
        if method.settings
        and method.settings.restarts
        and not (method.settings.verify or method.blind)
    }
    outcomes = measure(bench, [(task, method) for method in (*methods.values(), *once.values())])
    return Table(
        methods,
        dict(zip(methods, outcomes, strict=False)),
        dict(zip(once, outcomes[len(methods) :], strict=True)),
    )
