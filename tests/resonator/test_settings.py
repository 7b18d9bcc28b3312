import json
from pathlib import Path

import pytest

from lava_hrn import Analyzer, Settings, random_scene
from lava_hrn.benchmarks.scoring import all_right
from lava_hrn.errors import ReadError, ValidationError, WriteError
from lava_hrn.resonator import Rule

VERSION_1 = Path(__file__).parents[1] / "promises" / "0.1.0" / "paper-settings.json"


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("model", ["translation", "rotation", "rigid"])
def test_settings_come_back_as_saved(tmp_path, preset, model):
    settings = Settings.preset(preset, model)
    settings.save(tmp_path / "s.json")
    assert Settings.load(tmp_path / "s.json") == settings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_1_file_opens_whole(tmp_path, encoding):
    (tmp_path / "s.json").write_text(VERSION_1.read_text(), encoding=encoding)
    settings = Settings.load(tmp_path / "s.json")
    assert settings.rules["x"] == Rule(1, True, "phasor", 0, 2.1)
    stored = json.loads(VERSION_1.read_text())
    for name in stored.keys() - {"format", "version", "rules"}:
        assert getattr(settings, name) == stored[name]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 4}, "newer"),
        ({"version": "one"}, "damaged: version"),
        ({"format": "other"}, "not a lava-hrn settings file"),
        ({"iterations": -1}, "damaged: iterations"),
        ({"colour": 1}, "damaged.*colour"),
        ({"rules": {"x": {"power": 1}}}, "damaged.*power"),
        ({"rules": []}, "damaged"),
        (None, "not valid JSON"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, change, cause):
    text = VERSION_1.read_text()
    (tmp_path / "s.json").write_text(json.dumps(json.loads(text) | change) if change else text[:99])
    with pytest.raises(ReadError, match=f"s.json.*{cause}"):
        Settings.load(tmp_path / "s.json")


@pytest.mark.network
def test_a_version_1_file_without_verification_still_means_one_run_and_a_score(abc):
    settings, scene = Settings.load(VERSION_1), random_scene(abc, 2, apart=True, seed=2)
    assert (settings.verify, settings.restarts, settings.min_confidence) == (False, 8, None)
    analysis = Analyzer(abc, settings=settings).analyze(scene.image, record=True)
    assert all(any(all_right(true, found) for found in analysis) for true in scene.objects)
    assert {run.runs[0] for run in analysis.runs} == {1}
    assert analysis.runs[0].confidence < 0.5


@pytest.mark.parametrize(("model", "backend"), [("rigid", "numpy"), ("translation", "phasor")])
def test_settings_without_rules_are_changes_to_the_preset(model, backend):
    preset = Settings.preset("default", model, backend)
    changed = Settings(verify=False, restarts=2).completed(model, backend)
    assert changed == preset.replace(verify=False, restarts=2)
    assert preset.restarts == 7
    assert Settings.preset("paper", model, backend).restarts == 0


def test_settings_for_another_model_are_refused():
    with pytest.raises(ValidationError, match="rigid model"):
        Settings.preset().check_model("rigid")


def test_a_failed_save_leaves_nothing_behind(tmp_path):
    (tmp_path / "s.json").mkdir()
    with pytest.raises(WriteError, match=r"s\.json"):
        Settings.preset().save(tmp_path / "s.json")
    assert [path.name for path in tmp_path.iterdir()] == ["s.json"]


@pytest.mark.parametrize(("inhibition", "version"), [(0, 2), (0.2, 3)])
def test_only_a_rule_with_inhibition_needs_the_third_version(tmp_path, inhibition, version):
    settings, path = Settings.preset().with_rules("shape", inhibition=inhibition), tmp_path / "s"
    settings.save(path)
    assert (json.loads(path.read_text())["version"], Settings.load(path)) == (version, settings)
    assert ("inhibition" in path.read_text()) == (version == 3)
