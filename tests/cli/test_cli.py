import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from lava_hrn import Settings

LATER_KEYS = ["tilt", "tilt_axis", "mirrored", "visible", "hidden_by", "rgb"]


@pytest.mark.network
@pytest.mark.parametrize(
    ("shared", "own"),
    [
        ("", ""),
        ("", "--no-verify"),
        ("", "--preset paper --verify"),
        ("--model rotation --letters afk", ""),
        ("--model rigid --letters afk --max-angle 90", "--no-verify"),
        ("--letters abc", "--backend phasor --runtime direct --precision float --no-verify"),
        pytest.param(
            "--model rigid --letters afk",
            "--backend graded --runtime lava --no-verify",
            marks=pytest.mark.lava,
        ),
    ],
)
def test_from_scene_to_objects(cli, shared, own):
    assert cli(f"scene --seed 5 {shared}")[0] == 0
    [truth] = json.loads(Path("scene.json").read_text())["objects"]
    status, out, err = cli(f"analyze scene.png --json {shared} {own}")
    line = json.loads(out)
    assert (status, err, line["image"]) == (0, "", "scene.png")
    [found] = line["objects"]
    assert list(truth) == ["shape", "color", "x", "y", "angle", "scale", "score"]
    assert list(found) == [*truth, "confidence", "overruled", "corners", *LATER_KEYS]
    tilt, _, mirrored, visible, hidden_by, _ = map(found.pop, LATER_KEYS)
    assert (tilt, mirrored, visible, hidden_by) == (0, False, 1, [])
    assert np.shape(found.pop("corners")) == (4, 2)
    assert found.pop("overruled") is False
    assert 0.5 < found.pop("confidence") <= 1
    assert found.pop("angle") == pytest.approx(truth.pop("angle"), abs=2)
    assert found == pytest.approx(truth, abs=0.3 if "--no-verify" in own else 0.2)
    assert cli(f"analyze scene.png --json {shared} {own.replace('lava', 'direct')}")[1] == out


def test_what_the_verifier_changed_is_marked_and_no_verify_changes_nothing(cli, blind):
    cli("scene --letters abc --image-size 26x26")
    Image.open("scene.png").crop((-19, -19, 45, 45)).save("scene.png")  # where a blind one looks
    [truth] = json.loads(Path("scene.json").read_text())["objects"]
    shapes, marks = [], []
    for seed in range(6):
        line = f"analyze scene.png --letters abc --objects 1 --seed {seed}"
        [verified], [alone] = (
            json.loads(cli(f"{line} --json {flag}")[1])["objects"] for flag in ("", "--no-verify")
        )
        assert (verified["shape"], alone["overruled"]) == (truth["shape"], False)
        shapes.append(alone["shape"])
        marks.append("overruled" in cli(line)[1])
    assert len(set(shapes)) > 1
    assert any(marks)


def test_what_is_left_unexplained_is_said_in_json_and_in_text(cli):
    cli("scene --letters x")
    status, out, err = cli("analyze scene.png --letters o --json")
    line = json.loads(out)
    assert (status, err, line["objects"]) == (0, "", [])
    assert "left unexplained" in line["warnings"][0]
    assert line["warnings"][0] in cli("analyze scene.png --letters o")[1]
    assert "warnings" not in json.loads(cli("analyze scene.png --letters x --json")[1])


@pytest.mark.parametrize(("seconds", "shown"), [(0, True), (1000, False)])
def test_progress_shows_on_a_terminal_once_an_image_takes_long(cli, monkeypatch, seconds, shown):
    cli("scene [red].png")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("lava_hrn.cli.searching.PATIENT_SECONDS", seconds)
    _, out, err = cli("analyze [red].png --json")
    assert len(json.loads(out)["objects"]) == 1
    assert ("[red].png: tiles" in err) == shown


def test_bad_images_are_reported_in_order_and_the_others_still_done(cli):
    cli("scene many --count 2 --image-size 80x50")
    Path("empty.png").touch()
    Path("nothing").mkdir()
    np.save("tiny.npy", np.zeros((5, 5)))
    status, out, err = cli("analyze missing.png many empty.png nothing tiny.npy --json")
    lines = [json.loads(line) for line in out.splitlines()]
    assert (status, err) == (1, "")
    assert [(line["image"], "error" in line) for line in lines] == [
        ("missing.png", True),
        ("many/scene-0.png", False),
        ("many/scene-1.png", False),
        ("empty.png", True),
        ("nothing", True),
        ("tiny.npy", True),
    ]
    assert all(line["image"] in line["error"] for line in lines if "error" in line)
    status, out, err = cli("analyze missing.png many")
    assert (status, out.count("1 object"), err.count("\n")) == (1, 2, 1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("analyze", "IMAGE"),
        ("analyze a.png --templates t --letters abc", "contradicts"),
        ("analyze a.png --settings s.json --preset paper", "contradicts"),
        ("analyze a.png --runtime direct", "does not apply"),
        ("analyze a.png --backend phasor --partition p", "does not apply"),
        ("analyze a.png --max-angle 30", "--model"),
        ("analyze a.png --model rigid --max-angle nan", "max_angle"),
        ("analyze a.png --model rigid --backend phasor", "graded"),
        ("analyze a.png --model curved", "curved"),
        ("analyze a.png --objects 0", "--objects"),
        ("analyze a.png --font Nope", "Nope"),
        ("analyze a.png --letters 漢", "漢"),
        ("analyze a.png --templates missing", "missing"),
        ("analyze a.png --settings missing.json", "missing.json"),
        ("analyze a.png --plot a.png", "overwrite"),
        ("analyze a.png --plot a.docx", "docx"),
        ("scene --image-size big", "--image-size"),
        ("scene --image-size 99999x99999", "limit"),
        ("scene a.jpg", ".png"),
        ("bench nothing", "translation"),
        ("bench rigid --workers 2 --scheduler x", "cluster"),
        ("fit --chip loihi3", "loihi3"),
        ("fit --backend numpy", "graded"),
    ],
)
def test_usage_errors_exit_with_2_and_name_the_cause(cli, line, cause):
    status, out, err = cli(line)
    assert (status, out) == (2, "")
    assert cause in err
    assert not list(Path().iterdir())


def test_names_are_printed_and_plotted_as_typed(cli, abc):
    names = ["[red]", r"$\x$", ":smile:"]
    Path("t").mkdir()
    for name, ink in zip(names, abc.values(), strict=True):
        Image.fromarray((255 * np.pad(ink, 2)).astype("uint8")).save(f"t/{name}.png")
    status, out, _ = cli("analyze t --templates t --plot out/p.svg --objects 1", "--seed", "1")
    assert status == 1  # the a and the c are images smaller than the template b
    cli("scene s --templates t --objects 6 --image-size 200x200 --seed 1")
    status, out, _ = cli("analyze s --templates t --plot out/p.svg")
    assert status == 0
    for name in names:
        assert name in out
        assert name in Path("out/p.svg").read_text()


def test_tune_saves_settings_that_analyze_loads(cli):
    status, out, _ = cli("tune --letters ab --scenes 2 --workers 1 --json")
    assert (status, json.loads(out)["rows"][1]["settings"]) == (0, "after")
    Settings.load("settings.json").replace(min_score=1).save("strict.json")
    cli("scene --letters ab")
    for file, count in (("settings.json", 1), ("strict.json", 0)):
        assert (
            len(
                json.loads(cli(f"analyze scene.png --letters ab --json --settings {file}")[1])[
                    "objects"
                ]
            )
            == count
        )


@pytest.mark.parametrize("name", ["translation", "heads"])
def test_bench_prints_json_and_plots(cli, name):
    status, out, _ = cli(f"bench {name} --scenes 2 --workers 1 --json --plot p.png --font cmtt10")
    report = json.loads(out)
    assert (status, report["version"], report["rows"][2]["shape right"]["count"]) == (0, 1, 2)
    assert Image.open("p.png").width > 300


def test_fit(cli):
    def fit(options):
        return json.loads(cli(f"fit --letters abc --json {options}")[1])

    assert fit("--chip loihi1 --chips 2")["fits"]
    assert fit("--image-size 128x96")["cores"] > fit("")["cores"]
    assert "--image-size" in fit("--chip loihi1 --image-size 640x480")["problems"][0]
    assert "Estimate: it fits" in cli("fit --letters abc")[1]


@pytest.mark.network
@pytest.mark.lava
def test_the_demo_and_the_refusal_of_loihi(cli, monkeypatch):
    """.ci/check_install runs the demo on Lava."""
    monkeypatch.setattr("lava_hrn.cli.demo.lava_is_installed", lambda: False)
    status, out, _ = cli("demo")
    assert status == 0
    assert all(
        f"{code} (direct) with no verifier" in out for code in ("spike timing", "graded spikes")
    )
    for name, part in zip(("letter", "turned", "scene"), out.split(" holds: ")[1:], strict=True):
        found = re.findall(r"^(\w) +(\w+) +([\d.]+) +([\d.]+)", part, re.M)
        truth = json.loads(Path(f"demo/{name}.json").read_text())["objects"]
        assert len(found) == len(truth)
        for row, true in zip(sorted(found), sorted(truth, key=lambda o: o["shape"]), strict=True):
            assert row[:2] == (true["shape"], true["color"])
            assert [*map(float, row[2:])] == pytest.approx([true["x"], true["y"]], abs=1)
    assert Image.open("demo/demo.png").width > 1000
    status, out, err = cli("analyze demo/letter.png --backend phasor --runtime loihi --json")
    assert (status, out, "Loihi extension" in err) == (1, "", True)


def test_help_imports_nothing_heavy(python):
    result = python(
        """
        import atexit, sys
        from lava_hrn.cli import main
        heavy = {"numpy", "scipy", "matplotlib", "lava"}
        atexit.register(lambda: print(sorted(heavy & set(sys.modules))))
        main(["bench", "--help"])
        """
    )
    assert result.stdout.endswith("\n[]\n")
    assert "phasor-limits" in result.stdout


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--help >&-", "it is closed"),
        ("--help >/dev/full", "No space left on device"),
        ("scene --letters a >/dev/full", "No space left on device"),
    ],
)
def test_a_standard_output_that_cannot_be_written_is_named(line, cause, tmp_path):
    command = f"{shlex.quote(sys.executable)} -m lava_hrn {line}"
    ended = subprocess.run(command, shell=True, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    assert ended.stderr == f"lava-hrn: cannot write to standard output: {cause}\n"
    assert ended.returncode == 1
