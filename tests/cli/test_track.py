import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from evo.core import metrics
from evo.core.trajectory import PoseTrajectory3D
from evo.tools.file_interface import read_tum_trajectory_file
from PIL import Image

from lava_hrn import SceneObject, render
from lava_hrn.tracking import simulate_events

MOTIONS = np.outer(np.arange(5), [3, -2, 4])


@pytest.fixture
def frames(tmp_path, shot):
    (tmp_path / "in").mkdir()
    for index, motion in enumerate(MOTIONS):
        Image.fromarray(np.uint8(255 * shot(*motion))).save(tmp_path / "in" / f"f{3 * index}.png")
    return tmp_path / "in"


def documents(output):
    return [json.loads(line) for line in output.splitlines()]


@pytest.mark.network
@pytest.mark.parametrize("options", ["", "--backend graded --runtime direct --precision float"])
def test_a_line_for_each_frame_and_a_trajectory_that_evo_reads(cli, frames, options):
    status, output, errors = cli(f"track in --json --output out/path.txt {options}")
    first, *_ = poses = documents(output)
    assert (status, errors) == (0, "")
    assert first == {
        "time": 0,
        "x": 0,
        "y": 0,
        "angle": 0,
        "scale": 1,
        "confidence": 1,
        "lost": False,
        "map": 0,
    }
    np.testing.assert_allclose([[p["x"], p["y"], p["angle"]] for p in poses], MOTIONS, atol=0.5)
    # The camera moves against the picture, and its z axis points away from the viewer.
    angles = np.radians(MOTIONS[:, 2])
    places = -(MOTIONS[:, :2] @ [1, 1j]) * np.exp(1j * angles)
    truth = PoseTrajectory3D(
        np.column_stack([places.real, places.imag, np.zeros(5)]),
        np.column_stack([np.cos(angles / 2), np.zeros((5, 2)), np.sin(angles / 2)]),
        np.arange(5.0),
    )
    written = read_tum_trajectory_file("out/path.txt")
    assert written.check()[0]
    for relation in ("translation_part", "rotation_angle_deg"):
        error = metrics.APE(getattr(metrics.PoseRelation, relation))
        error.process_data((truth, written))
        assert error.error.max() < 0.6


def test_a_calibration_a_blank_frame_a_damaged_one_and_the_plot(cli, frames, tmp_path):
    (tmp_path / "calib.txt").write_text("400 400 79.5 59.5 0 0 0 0 0")
    Image.new("L", (160, 120)).save(frames / "f4.png")
    (frames / "f7.png").write_text("damaged")
    status, output, errors = cli("track in --json --calibration calib.txt --output o --plot p.png")
    poses, written = documents(output), read_tum_trajectory_file("o")
    assert (status, errors.count("\n"), "f7.png" in errors) == (0, 1, True)
    assert [(p["time"], p["lost"]) for p in poses] == [(n, n == 2) for n in (0, 1, 2, 3, 5, 6)]
    found = [pose["rotation"] for pose in poses if not pose["lost"]]
    np.testing.assert_allclose(np.roll(written.orientations_quat_wxyz, -1, 1), found, atol=1e-6)
    assert Image.open("p.png").width > 1000
    assert cli("track in")[1].splitlines()[3].endswith("lost")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("track nothing", "nothing cannot be read"),
        ("track .", "holds no images"),
        ("track in --calibration kept.txt", "kept.txt"),
        ("track in --packet 9", "packet is for events"),
        ("track in --backend phasor", "numpy, graded"),
        ("track in --sensor big", "--sensor must look like"),
        ("track in --output in", "must name a file"),
        ("track kept.txt --output kept.txt", "would overwrite"),
        ("track nothing --output kept.txt", "nothing cannot be read"),
        ("analyze in --all-packets", "for event files"),
    ],
)
def test_a_mistake_gets_one_line_and_loses_nothing(cli, frames, tmp_path, line, message):
    (tmp_path / "kept.txt").write_text("1 2 3")
    status, output, errors = cli(line)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert (tmp_path / "kept.txt").read_text() == "1 2 3"


def test_what_came_before_an_error_is_kept(cli, frames):
    Image.new("L", (99, 99)).save(frames / "f99.png")
    status, output, errors = cli("track in --json --output o")
    assert (status, len(documents(output)), read_tum_trajectory_file("o").num_poses) == (2, 5, 5)
    assert "size changes" in errors


def test_results_come_at_once_and_ctrl_c_leaves_whole_files(frames, tmp_path):
    rows = (f"{n} in/f{3 * abs(n % 8 - 4)}.png\n" for n in range(200_000))
    (tmp_path / "list.txt").write_text("".join(rows))
    command = [sys.executable, "-m", "lava_hrn", "track", "list.txt", "--json", "--output", "o"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}

    def hear_ctrl_c():  # a shell's background job ignores it, and so would its children
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen([*command, "--plot", "p.png"], preexec_fn=hear_ctrl_c, **pipes) as child:
        early = [child.stdout.readline() for _ in range(20)]
        child.send_signal(signal.SIGINT)
        printed, errors = len(early) + len(child.stdout.readlines()), child.stderr.read()
    assert child.returncode != 0
    assert "Traceback" not in errors
    assert printed <= read_tum_trajectory_file(tmp_path / "o").num_poses <= printed + 1 < 200_000
    assert Image.open(tmp_path / "p.png").width > 1000


@pytest.mark.network
def test_templates_are_found_in_a_recording(cli, abc, tmp_path):
    def place(time):
        return 30 + 25j + 1.5 * np.exp(12j * time)

    def picture(time):
        letter = SceneObject("b", "white", place(time).real, place(time).imag)
        return 0.9 - 0.8 * render(abc, [letter], (56, 64))

    events = np.concatenate([*simulate_events((t, picture(t)) for t in np.linspace(0, 0.3, 20))])
    np.save(tmp_path / "a.npy", events)
    line = "analyze a.npy --letters abcdk --sensor 64x56 --no-verify --json"
    status, output, _ = cli(f"{line} --all-packets")
    results = documents(output)
    assert (status, len(results) > 2) == (0, True)
    for result in results:
        [found] = result["objects"]
        assert found["shape"] == "b"
        assert abs(complex(found["x"], found["y"]) - place(result["time"])) < 1
    assert documents(cli(line)[1]) == results[:1]


def test_a_packets_mask_never_takes_the_place_of_an_images(cli, abc, tmp_path):
    frames = [render(abc, [SceneObject("b", "white", 28 + x, 30)]) for x in range(4)]
    np.save(tmp_path / "a.npy", np.concatenate([*simulate_events(enumerate(frames))]))
    Image.fromarray(np.uint8(255 * frames[0])).save(tmp_path / "a-0.png")
    line = "analyze a-0.png a.npy --letters abc --sensor 64x64 --all-packets --masks masks"
    status, _, errors = cli(line)
    assert (status, "would overwrite masks/a-0.png" in errors) == (2, True)
    assert np.asarray(Image.open(tmp_path / "masks/a-0.png"))[frames[0][..., 0] > 0.7].all()
