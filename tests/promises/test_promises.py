"""What each release promised: its public surface, the files that it wrote, and its examples.

A folder named after a release holds them, as that release itself made them.
"""

import json
import runpy
import shlex
import shutil
import sys
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from matplotlib import pyplot

from lava_hrn import Analyzer, SceneObject, Settings, Templates, read_image, render
from lava_hrn.benchmarks.report import Report, Share
from lava_hrn.benchmarks.runner import Runner
from lava_hrn.benchmarks.scoring import all_right
from lava_hrn.cli import main
from lava_hrn.errors import ReadError
from lava_hrn.tracking import Pose, TrajectoryFile

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("[0-9]*"))
SURFACE = runpy.run_path(str(HERE / "surface.py"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def broken(promised, present):
    """The promises that are gone, and the arguments that old functions newly require."""
    newly = SURFACE["required"](present) - SURFACE["required"](promised)
    return sorted({*promised} - {*present}) + [line for owner, line in newly if owner in promised]


@pytest.mark.lava
def test_no_name_argument_flag_or_key_is_gone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    present = SURFACE["surface"]()
    for release in RELEASES:
        promised = set((release / "surface.txt").read_text().splitlines())
        assert {"lava-hrn analyze --max-angle", "lava-hrn analyze --json: objects.x"} < promised
        assert broken(promised, present) == [], release.name


@pytest.mark.parametrize(
    "changed", [lambda a: 0, lambda b=0, a=0: 0, lambda a, b: 0, lambda a, b=0, *, c: 0]
)
def test_a_broken_signature_is_noticed(changed):
    def lines(function):
        return set(SURFACE["_describe"]("f", function))

    assert broken(lines(lambda a, b=0: 0), lines(changed))
    assert not broken(lines(lambda a, b=0: 0), lines(lambda a=1, b=0, c=0: 0))


@pytest.mark.parametrize("name", ["settings.json", "paper-settings.json"])
def test_settings_open_whole(release, name, tmp_path):
    stored = json.loads((release / name).read_text())
    Settings.load(release / name).save(tmp_path / name)
    again = json.loads((tmp_path / name).read_text())
    for factor, rule in stored.pop("rules").items():
        assert rule.items() <= again["rules"][factor].items()
    del stored["version"]
    assert stored.items() <= again.items()


def test_a_scene_opens_whole_and_its_objects_are_found_with_the_old_settings(release):
    stored, templates = json.loads((release / "scene.json").read_text()), Templates.from_font("abk")
    truth = [SceneObject(**item) for item in stored["objects"]]
    image = read_image(release / stored["image"])
    np.testing.assert_allclose(render(templates, truth), image, atol=0.03)
    settings = Settings.load(release / "settings.json")
    found = Analyzer(templates, "rigid", settings=settings).analyze(image)
    assert [sum(all_right(true, item) for item in found) for true in truth] == [1, 1]


def test_a_benchmark_opens_whole(release, tmp_path):
    stored = json.loads((release / "benchmark.json").read_text())
    report = Report.load(release / "benchmark.json")
    assert isinstance(report.rows[0]["shape right"], Share)
    written = json.loads(json.dumps(report.to_dict()))
    for key in stored.keys() - {"lava_hrn", "seed", "font"}:
        assert written[key] == stored[key]
    for text in (json.dumps({**stored, "version": 99}), "{}", "no"):
        (tmp_path / "other.json").write_text(text)
        with pytest.raises(ReadError, match=r"other\.json"):
            Report.load(tmp_path / "other.json")


def test_a_checkpoint_opens_whole_and_goes_on(release, tmp_path):
    path = Path(shutil.copy(release / "checkpoint.jsonl", tmp_path))
    before = path.read_text()
    jobs = [json.loads(line) for line in before.splitlines()[1:]]
    with Runner(1, checkpoint=path) as runner:
        assert runner._checkpoint.results == {job["job"]: job["result"] for job in jobs} != {}
        assert runner.run([partial(abs, -3)]) == [3]
    assert path.read_text().startswith(before)
    assert len(path.read_text().splitlines()) == len(jobs) + 2


def test_a_trajectory_is_still_written_as_it_was(tmp_path):
    """Other programs read it; this library does not."""
    with TrajectoryFile(tmp_path / "poses.txt") as file:
        for fields in json.loads((HERE / "0.2.0/poses.json").read_text()):
            file.write(Pose(**fields))
    assert (tmp_path / "poses.txt").read_text() == (HERE / "0.2.0/trajectory.txt").read_text()


@pytest.mark.lava
@pytest.mark.released
@pytest.mark.parametrize(
    "path", sorted(HERE.glob("*/examples/*")), ids=lambda path: f"{path.parts[-3]}-{path.name}"
)
def test_released_examples_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = path.read_text(encoding="utf-8")
    if path.suffix != ".sh":
        module = ModuleType("__main__")  # where Lava looks for a notebook's own models
        monkeypatch.setitem(sys.modules, "__main__", module)
        exec(compile(code, path, "exec"), vars(module))
        pyplot.close("all")
    for line in code.splitlines() if path.suffix == ".sh" else ():
        with pytest.raises(SystemExit) as ending:
            main(shlex.split(line)[1:])
        assert ending.value.code == 0, line
