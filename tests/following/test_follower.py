"""Following objects. Pillow draws the bouncing shapes, and py-motmetrics checks the scores."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from lava_hrn import Analyzer, Follower, SceneObject, Templates, render
from lava_hrn.benchmarks.following import bouncing
from lava_hrn.benchmarks.following import identities as benchmark
from lava_hrn.errors import ValidationError
from lava_hrn.resonator import Factor, Network, RateResonator
from lava_hrn.spiking import GradedDesign, SpikingResonator
from lava_hrn.tracking import simulate_events
from lava_hrn.vsa import Codebook, random_phasors

SHARED = Path(__file__).parents[3] / "shared"
SHAPES = bouncing.shape_templates()
GREY = (0.5, 0.5, 0.5)


def film_of(*paths, size=(60, 130)):
    """Each path gives an object, or None, for each frame. Later ones are in front."""
    return [
        render(SHAPES, [o for o in objects if o], size, GREY, opaque=True)
        for objects in zip(*paths, strict=True)
    ]


def moving(shape, color, first, last, frames, y=30):
    return [SceneObject(shape, color, x, y) for x in np.linspace(first, last, frames)]


def identities(frames, path, within=2):
    """In each frame, the identity of what is reported where the path is; None for nothing."""
    return [
        next(
            (
                o.id
                for o in found
                if o.shape == true.shape and abs(complex(o.x - true.x, o.y - true.y)) < within
            ),
            None,
        )
        for found, true in zip(frames, path, strict=True)
    ]


@pytest.fixture(scope="module")
def film(ground):
    faint = 0.4 + 0.2 * ground[:110, :150, None].repeat(3, axis=2)
    return bouncing.bouncing_shapes(faint, 50, np.random.default_rng(1))


@pytest.mark.network
@pytest.mark.parametrize("label", [benchmark.FOLLOWED, "network alone"])
def test_shapes_that_turn_bounce_and_cross(film, label):
    result = benchmark.run_film(film, SHAPES, "rigid", label)
    assert result["IDF1"] > 0.95
    assert all(result["named"])


@pytest.mark.network
@pytest.mark.parametrize(
    ("options", "each"),
    [
        ({}, 2),
        ({"backend": "graded", "runtime": "direct"}, 3),
        ({"backend": "phasor", "runtime": "direct"}, 2),
    ],
    ids=str,
)
def test_the_network_follows_in_a_few_iterations_without_the_finder(options, each):
    path = [SceneObject("star", "red", 20 + 3 * i, 30 + 4 * (i % 2)) for i in range(6)]
    frames = list(Follower(SHAPES, verify=False, **options).follow(film_of(path)))
    assert identities(frames, path, 1) == [1] * 6
    assert [(found.run_count, found.iterations) for found in frames[3:]] == [(1, each)] * 3


@pytest.mark.network
def test_identical_objects_keep_their_identities_through_a_crossing():
    paths = moving("star", "red", 20, 110, 31), moving("star", "red", 110, 20, 31, y=33)
    frames = list(Follower(SHAPES, "rigid").follow(film_of(*paths)))
    first, second = (identities(frames, path, 3) for path in paths)
    assert {*first[:12], *first[19:]} | {*second[:12], *second[19:]} == {1, 2}
    assert (first[0], second[0]) == (first[-1], second[-1])


@pytest.mark.parametrize("color", [(0.1, 0.2, 0.1), GREY], ids=["dark", "as the ground"])
def test_an_object_is_known_again_after_a_second_behind_a_wall(color):
    path = moving("cross", "yellow", 18, 122, 53)
    film = film_of(path, size=(60, 140))
    for frame in film:
        frame[:, 36:108] = color
    frames = list(Follower(SHAPES).follow((i / 25, frame) for i, frame in enumerate(film)))
    assert not any(frames[18:36])
    assert {item.id for found in frames for item in found} == {1}
    assert identities(frames, path)[-2:] == [1, 1]


def test_an_object_behind_another_is_reported_as_hidden():
    paths = moving("star", "red", 25, 105, 41), moving("cross", "blue", 65, 65, 41)
    frames = list(Follower(SHAPES).follow(film_of(*paths)))
    star, cross = sorted(frames[17], key=lambda item: item.shape, reverse=True)
    assert (frames[17][star.hidden_by[0]], cross.hidden_by) == (cross, ())
    assert star.visible < 0.7
    assert len({*identities(frames, paths[0], 3)}) == 1


def test_objects_enter_and_leave():
    leaving, entering = moving("star", "red", 100, 190, 30), moving("arrow", "blue", -40, 50, 30)
    frames = list(Follower(SHAPES).follow(film_of(leaving, entering)))
    assert [(item.id, item.shape) for item in frames[0]] == [(1, "star")]
    assert [(item.id, item.shape) for item in frames[-1]] == [(2, "arrow")]
    assert identities(frames, entering)[19:] == [2] * 11


def test_a_track_does_not_stray_onto_another_shape():
    letters = Templates.from_font("ce")
    film = [render(letters, [SceneObject("ce"[t > 3], "red", 20 + t, 30)]) for t in range(12)]
    *_, [last] = Follower(letters).follow(film)
    assert (last.id, last.shape) == (2, "e")


def test_a_jerk_of_the_camera_loses_nothing():
    shifts = [0, 1, 2, 3, 4, 13, 22, 31]
    paths = [
        [SceneObject(s, "white", x + d, 30) for d in shifts]
        for s, x in zip(bouncing.SHAPES, (20, 60, 100, 140), strict=True)
    ]
    frames = list(Follower(SHAPES).follow(film_of(*paths, size=(60, 200))))
    assert [len({*identities(frames, path)}) for path in paths] == [1] * 4


@pytest.mark.network
@pytest.mark.parametrize("model", ["translation", "rigid"])
def test_a_crop_is_followed_on_its_edges(ground, shot, model):
    film = [shot(2 * i, -i, 2 * i * (model == "rigid")) for i in range(8)]
    frames = list(Follower({"crop": film[0][38:82, 58:102]}, model).follow(film))
    assert [[item.id for item in found] for found in frames] == [[1]] * 8
    assert (frames[-1][0].x, frames[-1][0].y) == pytest.approx((93.5, 52.5), abs=0.5)
    assert frames[-1].run_count <= 1 or frames[-2].run_count <= 1


@pytest.mark.network
def test_in_events_an_object_that_stands_still_keeps_its_place():
    times = np.arange(50)
    stopping = [SceneObject("star", "white", 25 + 0.7 * t, 20 + 0.7 * t) for t in times.clip(0, 20)]
    going = [SceneObject("cross", "white", 80 + 0.7 * t, 60 - 0.7 * t) for t in times]
    film = zip(times / 100, film_of(stopping, going, size=(80, 140)), strict=True)
    frames = list(Follower(SHAPES).follow(simulate_events(film, 0.15), 700, sensor=(80, 140)))
    star, cross = sorted(frames[-1], key=lambda item: item.shape, reverse=True)
    assert (star.x, star.y, cross.x) == pytest.approx((39, 34, 80 + 70 * frames[-1].time), abs=2)
    assert {item.id for found in frames for item in found} == {1, 2}


@pytest.mark.skipif(not (SHARED / "streams").exists(), reason="needs the recordings")
def test_the_real_recordings():
    assert benchmark.event_row(SHARED / "streams", benchmark.FOLLOWED, None)["found"].value >= 0.95
    assert (
        benchmark.wall_rows(str(SHARED / "wall"), benchmark.FOLLOWED, 80)[0]["found"].value >= 0.98
    )


@pytest.mark.lava
def test_one_lava_graph_gives_what_the_direct_runtime_does(small_abc):
    film = [render(small_abc, [SceneObject("b", "red", x, 16)], (32, 40)) for x in (14, 16, 18)]
    results = []
    for runtime in ("direct", "lava"):
        with Follower(
            small_abc, backend="graded", runtime=runtime, window=32, verify=False
        ) as follower:
            graph = follower.solver.runtime
            results.append([found.objects for found in follower.follow(film)])
            assert follower.solver.runtime is graph
    assert results[0] == results[1]
    assert [round(item.x) for [item] in results[1]] == [14, 16, 18]


@pytest.mark.parametrize("make", [RateResonator, lambda n: SpikingResonator(GradedDesign(n))])
def test_a_solver_resumes_each_row_from_its_own_estimates(make):
    books = random_phasors((3, 30, 128))
    solver = make(Network(128, [Factor(n, Codebook(b)) for n, b in zip("abc", books, strict=True)]))
    truth = np.array([[3, 7, 11], [20, 2, 5]])
    vectors = books[[0, 1, 2], truth].prod(axis=1)
    estimates = {"a": np.ones((2, 30)), "b": np.eye(30)[truth[:, 1]], "c": np.eye(30)[truth[:, 2]]}
    assert (
        np.transpose([*solver.resume(vectors, estimates).indices.values()]).tolist()
        == truth.tolist()
    )
    with pytest.raises(ValidationError, match="have none for 'b'"):
        solver.resume(vectors, {"a": estimates["a"]})


def test_memory_does_not_grow():
    film = film_of(
        [SceneObject("star", "red", 32 + 8 * np.sin(i * np.pi / 6), 24) for i in range(12)],
        size=(48, 64),
    )
    follower = Follower(SHAPES)

    def peak(rounds):
        tracemalloc.start()
        for _ in follower.follow(frame for _ in range(rounds) for frame in film):
            size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(10) < 1.1 * peak(1)


def test_bad_frames_are_passed_over_and_bad_options_refused():
    film, notes = film_of(moving("star", "red", 20, 32, 5)), []
    film[1:3] = "missing.png", film[2][:40]
    frames = list(Follower(SHAPES).follow(film, warn=notes.append))
    assert [(found.time, found[0].id) for found in frames] == [(0, 1), (3, 1), (4, 1)]
    assert ["passed over" in note for note in notes] == [True, True]
    with pytest.raises(ValidationError, match="use rigid"):
        Follower(SHAPES, "rotation")


@pytest.fixture
def folder(tmp_path, film):
    (tmp_path / "shapes").mkdir()
    for name, ink in SHAPES.items():
        Image.fromarray(np.uint8(255 * np.pad(ink, 3))).save(tmp_path / "shapes" / f"{name}.png")
    first, *others = map(Image.fromarray, film.frames[:12])
    first.save(tmp_path / "film.png", save_all=True, append_images=others)
    return tmp_path


def test_py_motmetrics_reads_the_output_and_agrees_on_the_score(cli, folder, film):
    motmetrics = pytest.importorskip("motmetrics")
    status, out, _ = cli("follow film.png --templates shapes --model rigid --json --output o.txt")
    lines = [json.loads(line) for line in out.splitlines()]
    assert (status, [line["time"] for line in lines]) == (0, [*range(12)])
    assert {item["id"] for line in lines for item in line["objects"]} == {1, 2, 3, 4}
    boxes = film.boxes[:12].copy()
    boxes[6:, 0] += 30  # so that the score is not simply 1
    rows = [[t + 1, i + 1, *(boxes[t, i] + (1, 1, 0, 0)), 1, 1, 1] for t, i in np.ndindex(12, 4)]
    np.savetxt("truth.txt", rows, "%d", ",")
    truth, found = (motmetrics.io.loadtxt(name, "mot15-2D") for name in ("truth.txt", "o.txt"))
    events = motmetrics.utils.compare_to_groundtruth(truth, found, "iou", distth=0.5)
    theirs = motmetrics.metrics.create().compute(events, metrics=["idf1"]).idf1[0]
    ours = benchmark.run_film(
        bouncing.Film(film.frames[:12], film.names, boxes), SHAPES, "rigid", benchmark.FOLLOWED
    )
    assert theirs == pytest.approx(ours["IDF1"]) == pytest.approx(7 / 8, abs=0.03)


@pytest.mark.parametrize("name", ["out.gif", "out.mp4", "out.png"])
def test_plots_are_whole_after_ctrl_c(cli, folder, name, monkeypatch):
    update = Follower.update

    def interrupted(self, view, time):
        if time == 4:
            raise KeyboardInterrupt
        return update(self, view, time)

    monkeypatch.setattr(Follower, "update", interrupted)
    status, out, _ = cli(
        f"follow film.png --templates shapes --model rigid --plot {name} --output o.txt"
    )
    assert (status, len(out.splitlines())) == (130, 1 + len(Path("o.txt").read_text().splitlines()))
    if name.endswith("mp4"):
        with pytest.importorskip("av").open(name) as video:
            assert [frame.width for frame in video.decode()] == [450] * 4
    else:
        with Image.open(name) as image:
            assert getattr(image, "n_frames", 1) == (4 if name.endswith("gif") else 1)


def test_a_video_is_followed_in_colour_and_analyze_points_to_that(cli, folder):
    av = pytest.importorskip("av")
    with av.open("v.mp4", "w") as video:
        stream = video.add_stream("mpeg4", 25, width=130, height=60, bit_rate=10**6)
        for frame in film_of(moving("star", "red", 30, 42, 5)):
            video.mux(
                stream.encode(av.VideoFrame.from_image(Image.fromarray(np.uint8(255 * frame))))
            )
        video.mux(stream.encode())
    last = json.loads(cli("follow v.mp4 --templates shapes --json")[1].splitlines()[-1])
    assert (last["time"], [(o["id"], o["color"]) for o in last["objects"]]) == (0.16, [(1, "red")])
    assert "several frames; `lava-hrn follow`" in cli("analyze v.mp4 --templates shapes")[2]
    assert "several frames" in Analyzer(SHAPES).analyze("film.png").warnings[-1]
    assert "would overwrite" in cli("follow v.mp4 --plot v.mp4")[2]
