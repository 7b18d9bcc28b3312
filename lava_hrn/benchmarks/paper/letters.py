"""The paper's experiments, and harder ones, on the rate model."""

from dataclasses import replace

from lava_hrn.benchmarks.report import Report, Share
from lava_hrn.benchmarks.tables import (
    ALONE,
    BLIND_VERIFIED,
    VERIFIED,
    Table,
    compare,
    with_controls,
)
from lava_hrn.benchmarks.trials import Bench, Method, Task, alone
from lava_hrn.resonator.settings import Settings

PAPER, MATCHING, UNCOUNTED = "paper preset", "exhaustive matching", "not told the count"


def rigid_task(bench: Bench, letters: int = 10, max_angle: float = 89, **changes: object) -> Task:
    """The paper's rigid scenes. It gives no range of scales; 0.8 to 1.25 is this library's."""
    task = Task(bench.letters(letters), "rigid", max_angle=max_angle, max_scale=1.25)
    return replace(task, **changes)  # type: ignore[arg-type]


def paper_preset(task: Task) -> Settings:
    """What ``--preset paper`` runs on this task."""
    return Settings.preset("paper", task.model)


def _standard(bench: Bench, task: Task, title: str, *notes: str) -> Report:
    methods = {PAPER: Method(paper_preset(task), batch=50 // task.objects), **with_controls(task)}
    if task.objects == 1:
        methods[MATCHING] = Method(backend="matching", batch=250)
    else:
        methods |= _uncounted(methods)
    table = compare(bench, task, methods)
    report = Report(title, table.rows(), [bench.describe(), *notes])
    if task.objects == 1:
        report.confusion = (
            task.templates.names,
            table.outcomes[PAPER].confusion(len(task.templates)),
        )
    else:
        report.curves = _curves(table)
    return report


def _uncounted(methods: dict[str, Method]) -> dict[str, Method]:
    return {
        f"{name}, {UNCOUNTED}": replace(methods[name], counted=False) for name in (ALONE, VERIFIED)
    }


def _curves(table: Table) -> dict[str, list[Share]]:
    return {label: [*map(Share.of, outcome.shape.T)] for label, outcome in table.outcomes.items()}


def translation(bench: Bench) -> Report:
    """One of 26 letters in 7 colours, anywhere."""
    return _standard(
        bench, Task(bench.letters()), "Translation, 26 letters", "The paper reports 98.4%."
    )


def passes(bench: Bench) -> Report:
    """Five letters, explained away one after another."""
    task = Task(bench.letters(), objects=5)
    paper = paper_preset(task)
    methods = {
        PAPER: Method(paper, batch=20),
        "paper preset, vector space": Method(paper.replace(explain="vector"), batch=20),
        f"{ALONE}, vector space": Method(alone(explain="vector")),
        **with_controls(task),
    }
    methods[f"{PAPER}, {UNCOUNTED}"] = Method(paper, counted=False, batch=20)
    methods |= _uncounted(methods)
    return _in_turn(bench, task, methods, "Five letters", "pass")


def heads(bench: Bench) -> Report:
    """Three letters and three heads."""
    task = Task(bench.letters(), objects=3)
    methods = {
        f"{PAPER} with three heads": Method(paper_preset(task).replace(heads=3), batch=20),
        **with_controls(task, Method(Settings.preset().replace(heads=3))),
    }
    return _in_turn(bench, task, methods, "Three letters, three heads", "head")


def _in_turn(bench: Bench, task: Task, methods: dict[str, Method], title: str, axis: str) -> Report:
    table = compare(bench, task, methods)
    rows, curves = table.rows(), _curves(table)
    for row, shares in zip(rows, curves.values(), strict=True):
        row[f"shape right by {axis}, %"] = " ".join(f"{100 * share.value:.1f}" for share in shares)
    curves = {
        label: curve
        for label, curve in curves.items()
        if label != BLIND_VERIFIED and UNCOUNTED not in label
    }
    return Report(title, rows, [bench.describe()], curves=curves, curve_axis=axis)


def rotation(bench: Bench) -> Report:
    """A centred letter, turned and scaled."""
    task = rigid_task(bench, model="rotation", margin=32)
    return _standard(bench, task, "Rotation and scale, 10 letters, ±89°")


def rigid(bench: Bench) -> Report:
    """One of 10 letters, moved, turned by up to 89° and scaled."""
    return _standard(bench, rigid_task(bench), "Rigid, 10 letters, ±89°", "The paper reports 84%.")


def rigid_full(bench: Bench) -> Report:
    """One of 26 letters, at any angle."""
    note = "A reading counts as right if its rendering has a cosine of 0.97 with the truth's."
    return _standard(
        bench, rigid_task(bench, 26, 180, twins=True), "Rigid, 26 letters, full circle", note
    )


def rigid_three(bench: Bench) -> Report:
    """Three turned and scaled letters in one scene."""
    return _standard(bench, rigid_task(bench, objects=3), "Rigid, three of 10 letters, ±89°")
