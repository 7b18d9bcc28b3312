"""Following objects, beside detection in each frame and OpenCV's trackers."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.transform import Rotation, Slerp

from lava_hrn._optional import require
from lava_hrn.analysis.analyzer import Analyzer
from lava_hrn.analysis.result import Analysis
from lava_hrn.benchmarks.blind import BlindSolver
from lava_hrn.benchmarks.following import bouncing
from lava_hrn.benchmarks.following.bouncing import Film, box_of
from lava_hrn.benchmarks.paper import handwriting
from lava_hrn.benchmarks.photographs import crops, wall
from lava_hrn.benchmarks.recording import recording_folder
from lava_hrn.benchmarks.report import Cell, Mean, Report, Share
from lava_hrn.benchmarks.trials import Bench
from lava_hrn.errors import ValidationError
from lava_hrn.following import Follower
from lava_hrn.scenes.streams.events import join
from lava_hrn.scenes.streams.layouts import Hints
from lava_hrn.scenes.streams.sources import open_stream
from lava_hrn.scenes.templates import Templates
from lava_hrn.tracking import Calibration

#: For each frame, each answer's identity, name and (left, top, width, height).
Answers = list[list[tuple[int, str, Sequence[float]]]]

FOLLOWED, SPIKES, DETECTED = "followed", "graded spikes, fixed point", "analyze in each frame"
_OPTIONS: dict[str, dict[str, Any]] = {
    FOLLOWED: {},
    "network alone": {"verify": False},
    SPIKES: {"backend": "graded", "runtime": "direct"},
    "blind control": {"solver": lambda network, _: BlindSolver(network), "verify": False},
    "blind control, verified": {"solver": lambda network, _: BlindSolver(network)},
}
_OPENCV = ("OpenCV CSRT", "OpenCV KCF")
#: Slow methods get this share of the films.
_SLOW, _FEWER = (SPIKES, DETECTED, "blind control, verified"), 1 / 4
#: The wall's first frames, in which the camera turns slowly; and how near an answer must be.
_SLOW_FRAMES, _NEAR = 450, 6
#: Where three shapes are in so many first events of the excerpt. This is model-labelled.
_IN_EVENTS, _LABELLED = {"s2": 65 + 41j, "s4": 94 + 102j, "s5": 179 + 97j}, 6000


def following(bench: Bench) -> Report:
    """Shapes over a faint photograph, and digits that no template was made from."""
    rows = [
        _row(bench, title, make, label, films)
        for title, make, films in [
            ("shapes", shapes, bench.scenes),
            ("digits", digits, 5 * bench.scenes),
        ]
        for label in (*_OPTIONS, DETECTED, *_OPENCV)
    ]
    note = f"Seed {bench.seed}. OpenCV's trackers are given the first boxes."
    return Report("Following objects", rows, [note])


def following_wall(bench: Bench) -> Report:
    """The shapes on the wall, in its frames."""
    folder, labels = recording_folder(bench), [FOLLOWED, "blind control"]
    rows = [row for label in labels for row in wall_rows(folder, label, bench.scenes)]
    return Report("Following the shapes on a wall", rows, ["The camera takes 22 frames a second."])


def following_events(bench: Bench) -> Report:
    """The same shapes, in real events."""
    if bench.data is None:
        raise ValidationError("--data", "must name the folder that has excerpts and wall-templates")
    rows = [event_row(bench.data, label, None) for label in _OPTIONS]
    return Report("Following shapes in events", rows, [])


def shapes(seed: int, index: int) -> tuple[Film, Templates, str]:
    """150 × 110, for 100 frames. The photograph has a fifth of its contrast."""
    rng = np.random.default_rng([seed, index])
    picture = crops.picture(crops.REPORTED[index % len(crops.REPORTED)])
    ground = 0.4 + 0.2 * picture[:330:3, :450:3]
    return bouncing.bouncing_shapes(ground, 100, rng), bouncing.shape_templates(), "rigid"


def digits(seed: int, index: int) -> tuple[Film, Templates, str]:
    """Two digits, for 20 frames."""
    (pictures, labels, templates), rng = _digits(seed), np.random.default_rng([seed, index])
    pair = slice(2 * index % len(labels), None)
    film = bouncing.moving_digits(pictures[pair][:2], [*map(str, labels[pair][:2])], 20, rng)
    return film, templates, "translation"


def score_film(film: Film, answers: Answers) -> dict[str, Any]:
    """IDF1 (Ristani et al. 2016): identities are paired once for the whole film, and an answer is
    right where its box has an intersection over union of a half with its partner's.
    """
    ids = sorted({id for frame in answers for id, _, _ in frame})
    hits, names = np.zeros((len(film.names), len(ids))), {id: Counter[str]() for id in ids}
    for boxes, frame in zip(film.boxes, answers, strict=True):
        for id, name, box in frame:
            hits[:, ids.index(id)] += [_overlap(box, true) >= 0.5 for true in boxes]
            names[id][name] += 1
    pairs = dict(zip(*linear_sum_assignment(-hits), strict=True))
    right = sum(hits[pair] for pair in pairs.items())
    return {
        "IDF1": float(2 * right / (film.boxes[..., 0].size + sum(map(len, answers)))),
        "named": [
            row in pairs and names[ids[pairs[row]]].most_common(1)[0][0] == name
            for row, name in enumerate(film.names)
        ],
    }


def run_film(film: Film, templates: Templates, model: str, label: str) -> dict[str, Any]:
    """One method's scores on a film, and what it spent."""
    began, iterations = time.process_time(), 0
    if label in _OPENCV:
        answers = _by_opencv(film, label)
        seconds = time.process_time() - began
    else:
        if label == DETECTED:
            found = list(_matched(map(Analyzer(templates, model).analyze, film.frames)))
        else:
            found = list(Follower(templates, model, **_OPTIONS[label]).follow(film.frames))
        seconds, iterations = time.process_time() - began, sum(each.iterations for each in found)
        answers = [
            [(item.id or 0, item.shape, box_of(frame.mask(i))) for i, item in enumerate(frame)]
            for frame in found
        ]
    costs = {
        "ms": 1000 * seconds / len(answers),
        "iterations": iterations / film.boxes[..., 0].size,
    }
    return score_film(film, answers) | costs


def film_job(make: Callable[[int, int], Any], label: str, seed: int, index: int) -> dict[str, Any]:
    """`run_film` on the film with this number."""
    film, templates, model = make(seed, index)
    return run_film(film, templates, model, label)


def wall_rows(folder: str, label: str, most: int) -> list[dict[str, Cell]]:
    """The slow frames and the rest. A shape counts in the frames in which it is whole."""
    paths, _, _, templates, _ = wall.shapes_on(folder)
    follower = Follower(templates, "rigid", **_OPTIONS[label])
    rows: list[dict[str, Cell]] = []
    stream = enumerate(follower.follow(paths[:most]))
    for title, count in ((f"the first {_SLOW_FRAMES}", _SLOW_FRAMES), ("the rest", len(paths))):
        right, seconds, iterations, frames, began = [], 0.0, 0, 0, time.process_time()
        for number, found in islice(stream, count):
            seconds += time.process_time() - began
            truth = wall.frame_at(folder, number).truth
            right += [_is_found(found, each.shape, each.x, each.y) for each in truth]
            iterations, frames, began = (
                iterations + found.iterations,
                frames + 1,
                time.process_time(),
            )
        if right:
            cells: dict[str, Cell] = {"found": Share.of(right), "frames a second": frames / seconds}
            rows.append(
                {
                    "frames": title,
                    "method": label,
                    **cells,
                    "iterations an object": iterations / len(right),
                }
            )
    return rows


def event_row(folder: str, label: str, packet: int | None) -> dict[str, Cell]:
    """The truth is where the motion capture takes the three shapes that stay in view."""
    excerpt = Path(folder, "excerpts", "shapes_rotation")
    lens, table = Calibration.load(excerpt / "calib.txt"), np.loadtxt(excerpt / "groundtruth.txt")
    capture = Slerp(table[:, 0], Rotation.from_quat(table[:, 4:]))
    packets: Any = list(open_stream(excerpt / "events.txt", packet, Hints()))
    first = capture(join(packets)[:_LABELLED].time)
    rays = first.apply([lens.to_ray(place) for place in _IN_EVENTS.values()])
    follower = Follower(
        Templates.from_folder(Path(folder, "wall-templates")), "rigid", **_OPTIONS[label]
    )
    follower.update(packets[0])  # which builds the network
    follower.reset()
    right, seconds = [], []
    for events in packets:
        began, found = time.process_time(), follower.update(events)
        seconds.append(time.process_time() - began)
        places = (complex(lens.to_pixels(ray)) for ray in capture(events.time).inv().apply(rays))
        right += [
            _is_found(found, n, z.real, z.imag) for n, z in zip(_IN_EVENTS, places, strict=True)
        ]
    return {
        "method": label,
        "packets": len(packets),
        "found": Share.of(right),
        "ms a packet, median": 1000 * float(np.median(seconds)),
        "% of real time": 100 * float(packets[-1].t[-1] - packets[0].t[0]) / sum(seconds),
    }


def _is_found(found: Analysis, shape: str, x: float, y: float) -> bool:
    return any(o.shape == shape and math.dist((o.x, o.y), (x, y)) <= _NEAR for o in found)


def _row(
    bench: Bench, title: str, make: Callable[[int, int], Any], label: str, films: int
) -> dict[str, Cell]:
    films = math.ceil(films * _FEWER) if label in _SLOW else films
    results = bench.runner.run(
        [partial(film_job, make, label, bench.seed, i) for i in range(films)]
    )
    row: dict[str, Cell] = {"objects": title, "method": label, "films": films}
    row["IDF1"] = Mean.of([result["IDF1"] for result in results])
    if label not in _OPENCV:
        row["named right"] = Share.of([flag for result in results for flag in result["named"]])
        row["iterations an object"] = float(np.mean([result["iterations"] for result in results]))
    return row | {"ms a frame": float(np.mean([result["ms"] for result in results]))}


def _matched(frames: Iterator[Analysis]) -> Iterator[Analysis]:
    """Each object takes the identity of the nearest recent one of its name."""
    known: dict[int, tuple[int, Any]] = {}
    for number, found in enumerate(frames):
        free = {id: item for id, (when, item) in known.items() if number - when < 25}
        objects = []
        for item in found:
            away = {
                id: math.dist((o.x, o.y), (item.x, item.y))
                for id, o in free.items()
                if o.shape == item.shape
            }
            id = (
                min(away, key=away.__getitem__)
                if min(away.values(), default=99) < 30
                else len(known) + 1
            )
            free.pop(id, None)
            known[id] = number, item
            objects.append(replace(item, id=id))
        yield replace(found, objects=tuple(objects))


def _by_opencv(film: Film, label: str) -> Answers:
    cv2 = require("cv2", "opencv-contrib-python-headless")
    frames = [np.uint8(255 * f[..., None].repeat(3, 2)) if f.ndim == 2 else f for f in film.frames]
    answers: Answers = [[(id, "", box) for id, box in enumerate(film.boxes[0])]]
    trackers = [getattr(cv2, f"Tracker{label.split()[1]}").create() for _ in film.names]
    for tracker, box in zip(trackers, film.boxes[0], strict=True):
        tracker.init(frames[0], box.astype(int).tolist())
    for frame in frames[1:]:
        updates = enumerate(tracker.update(frame) for tracker in trackers)
        answers.append([(id, "", box) for id, (is_found, box) in updates if is_found])
    return answers


def _overlap(first: Sequence[float], second: Sequence[float]) -> float:
    (a, a_size), (b, b_size) = np.reshape(first, (2, 2)), np.reshape(second, (2, 2))
    shared = (np.minimum(a + a_size, b + b_size) - np.maximum(a, b)).clip(0).prod()
    return float(shared / (a_size.prod() + b_size.prod() - shared + 1e-9))


@cache
def _digits(seed: int) -> tuple[np.ndarray, np.ndarray, Templates]:
    """A thousand digits with their labels, and templates that are made from the others."""
    pictures, labels = handwriting.mnist(seed)
    examples = {str(d): pictures[1000:][labels[1000:] == d] for d in range(10)}
    return pictures[:1000], labels[:1000], Templates.from_examples(examples, 32, seed)
