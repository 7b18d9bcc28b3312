"""The paper's figures on how its networks behave: local minima, ambiguity, and dynamics."""

from dataclasses import replace
from functools import partial

import numpy as np

from lava_hrn.analysis.analyzer import Analyzer
from lava_hrn.benchmarks.paper.letters import PAPER, paper_preset, rigid_task
from lava_hrn.benchmarks.report import Cell, Mean, Panel, Report, Share
from lava_hrn.benchmarks.scoring import all_right
from lava_hrn.benchmarks.spikes.accuracy import phasor_task
from lava_hrn.benchmarks.tables import BLIND
from lava_hrn.benchmarks.trials import Bench, Method, Task
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.solution import Solution
from lava_hrn.scenes.objects import SceneObject, wrap_angle
from lava_hrn.scenes.rendering import render

_SCENES_A_JOB = 50
#: Each letter, and the one that it becomes when it is turned over. A k becomes none.
_TWINS = {"b": "q", "q": "b", "d": "p", "n": "u", "k": ""}
#: In degrees: the angle at which they are shown, and how far a reading may be off.
_SHOWN_AT, _TOLERANCE = 30, 15


def minima(bench: Bench) -> Report:
    """How well the hierarchical network's explanations correlate with the input, right or wrong."""
    task, firsts = rigid_task(bench), range(0, bench.scenes, _SCENES_A_JOB)
    groups: dict[str, list[float]] = {"right letter": [], "wrong letter": [], BLIND: []}
    for blind in (False, True):
        method = Method(paper_preset(task), blind=blind)
        jobs = [
            partial(correlate, task, method, bench.seed, i, min(i + _SCENES_A_JOB, bench.scenes))
            for i in firsts
        ]
        for right, correlation in (pair for part in bench.runner.run(jobs) for pair in part):
            groups[BLIND if blind else "right letter" if right else "wrong letter"] += [correlation]
    rows: list[dict[str, Cell]] = []
    lines = {}
    for label, values in groups.items():
        rows.append({"explanation": label, "scenes": len(values)})
        if values:
            low, median, high = np.percentile(values, [10, 50, 90]).tolist()
            rows[-1] |= {"mean correlation": Mean.of(values), "10th percentile": low}
            rows[-1] |= {"median": median, "90th": high}
            counts, edges = np.histogram(np.clip(values, 0, 1), 20, (0, 1))
            shares = (100 * counts / len(values)).tolist()
            lines[label] = list(zip((edges[1:] - 0.025).tolist(), shares, strict=True))
    panel = Panel(PAPER, "correlation with the input", "% of the explanations", lines, False)
    return Report("Local minima of the rigid network", rows, [bench.describe()], panels=[panel])


def correlate(
    task: Task, method: Method, seed: int, first: int, last: int
) -> list[tuple[bool, float]]:
    """One job: is each scene's letter right, and Pearson's r between the scene and the answer."""
    scenes = [task.scene(seed, index) for index in range(first, last)]
    analyses = method.build(task, seed + first).analyze_batch([s.image for s in scenes], 1)
    return [
        (
            found[0].shape == scene.objects[0].shape,
            float(np.corrcoef(scene.image.ravel(), found.reconstruction.ravel())[0, 1]),
        )
        for scene, found in zip(scenes, analyses, strict=True)
    ]


def ambiguity(bench: Bench) -> Report:
    """One image of each letter, and one run of the rotation network from each random start."""
    task = Task(bench.letters(), "rotation", max_angle=180, max_scale=1.25)
    settings = paper_preset(task).replace(start="random")
    methods = {PAPER: Method(settings), BLIND: Method(settings, blind=True)}
    jobs = [partial(settle, task, m, bench.seed, bench.scenes) for m in methods.values()]
    rows: list[dict[str, Cell]] = []
    lines = {}
    for label, readings in zip(methods, bench.runner.run(jobs), strict=True):
        for (letter, twin), own in zip(_TWINS.items(), readings, strict=True):
            as_drawn = [_is(letter, _SHOWN_AT, *reading) for reading in own]
            turned = [_is(twin, _SHOWN_AT + 180, *reading) for reading in own]
            row: dict[str, Cell] = {"network": label, "shown": letter, "twin": twin}
            row |= {"read as drawn": Share.of(as_drawn), "as its twin": Share.of(turned)}
            rows.append({**row, "as neither": Share.of(~np.logical_or(as_drawn, turned))})
            if label == PAPER and letter in "bnk":
                counts, edges = np.histogram([angle for _, angle in own], 36, (-185, 175))
                shares = (100 * counts / len(own)).tolist()
                lines[f"{letter} at {_SHOWN_AT}°"] = [
                    *zip((edges[1:] - 5).tolist(), shares, strict=True)
                ]
    panel = Panel(PAPER, "the angle that it settles on, degrees", "% of the starts", lines, False)
    note = f"{bench.scenes:,} random starts a row, seed {bench.seed}; 26 templates, any angle."
    return Report("Letters with two readings", rows, [note], panels=[panel])


def settle(task: Task, method: Method, seed: int, starts: int) -> list[list[tuple[str, float]]]:
    """One job: for each letter, the shape and the angle that each start leads to."""
    images = [render(task.templates, [SceneObject(c, "white", 32, 32, _SHOWN_AT)]) for c in _TWINS]
    analyzer, readings = method.build(task, seed), []
    for start in range(starts):
        analyzer.seed = seed * starts + start
        readings.append([(o.shape, o.angle) for [o] in analyzer.analyze_batch(images, 1)])
    return [list(own) for own in zip(*readings, strict=True)]


def _is(shape: str, angle: float, found: str, found_angle: float) -> bool:
    return shape == found and abs(wrap_angle(angle - found_angle)) < _TOLERANCE


def dynamics(bench: Bench) -> Report:
    """One scene for each of the paper's figures, recorded. It shows, and does not measure."""
    moved, turned = Task(bench.letters(), objects=3), rigid_task(bench, objects=2)
    spiking = Settings.preset("paper", backend="phasor")
    spikes = Method(spiking, "phasor", {"runtime": "direct", "patience": spiking.iterations})
    trials = {
        "translation": (moved, Method(paper_preset(moved))),
        "rigid": (turned, Method(paper_preset(turned))),
        "spike timing": (phasor_task(bench), spikes),
    }
    rows: list[dict[str, Cell]] = []
    analyses = {}
    for label, (task, method) in trials.items():
        scene = replace(task, apart=True).scene(bench.seed, 0)
        analyzer: Analyzer = method.build(task, bench.seed)
        with analyzer:
            analyses[label] = found = analyzer.analyze(scene.image, task.objects, record=True)
        for number, (item, run) in enumerate(zip(found, found.passes, strict=True), start=1):
            rows.append(
                {
                    "network": label,
                    "pass": number,
                    "decoded": f"{item.color} {item.shape} at ({item.x:.1f}, {item.y:.1f})",
                    "all factors right": "yes"
                    if any(all_right(t, item) for t in scene.objects)
                    else "no",
                    "iterations": int(run.iterations[0]),
                    "its shape holds from": _held_from(run),
                }
            )
    note = f"The paper preset on the first scene of seed {bench.seed}, whatever comes of it."
    return Report("Dynamics", rows, [note], analyses=analyses)


def _held_from(run: Solution) -> int:
    winners = run.history["shape"][0, : run.iterations[0]].argmax(axis=1)
    return int(np.flatnonzero(winners != winners[-1]).max(initial=-1)) + 2
