import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import Image

from lava_hrn import Analyzer, HRNError, random_scene
from lava_hrn.analysis import analyzer
from lava_hrn.workers import Workers

ANALYZE = "analyze --letters abc --json"
#: A scheduler that cannot import this library, in a folder of its own, and a worker that can.
CLUSTER = """
import sys, distributed
if __name__ == "__main__":
    sys.modules["lava_hrn"] = None
    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
    cluster.close()
"""


@pytest.fixture
def truth(cli, abc):
    """A folder of scenes with a bad file among them, and each scene's shape."""
    Path("scenes").mkdir()
    shapes = {}
    for seed in range(24):
        scene, name = random_scene(abc, seed=seed), f"scenes/{seed:02}.png"
        Image.fromarray((scene.image * 255).astype(np.uint8)).save(name)
        shapes[name] = scene.objects[0].shape
    Path("scenes/10 bad.png").touch()
    return shapes


@pytest.mark.network
def test_the_output_depends_neither_on_the_workers_nor_on_the_other_files(cli, truth):
    before = psutil.Process().children()
    status, out, err = cli(f"{ANALYZE} scenes --no-verify --workers 3")
    assert (status, err, psutil.Process().children()) == (1, "", before)
    lines = [json.loads(line) for line in out.splitlines()]
    assert lines.pop(10) == {"image": "scenes/10 bad.png", "error": "scenes/10 bad.png is empty"}
    assert [(line["image"], line["objects"][0]["shape"]) for line in lines] == [*truth.items()]
    assert cli(f"{ANALYZE} scenes --no-verify --workers 1")[1] == out
    assert json.loads(cli(f"{ANALYZE} scenes/15.png --no-verify")[1]) == lines[15]


def test_a_plot_changes_no_line(cli, truth, monkeypatch):
    monkeypatch.setattr(sys.modules["lava_hrn.cli.analyze"], "_MOST_PLOTTED", 1)
    assert cli(f"{ANALYZE} scenes --workers 2 --plot p.png")[1] == cli(f"{ANALYZE} scenes")[1]


def test_a_cluster_gives_the_same_and_its_scheduler_needs_no_lava_hrn(cli, truth):
    Path("elsewhere").mkdir()
    Path("elsewhere/cluster.py").write_text(CLUSTER)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "cluster.py"], cwd="elsewhere", **pipes) as cluster:
        address = cluster.stdout.readline().decode()
        remote = cli(f"{ANALYZE} scenes --scheduler {address}")
    assert remote[:2] == cli(f"{ANALYZE} scenes --workers 1")[:2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--workers 2 --backend graded", "--runtime direct"),
        ("--workers 2 --scheduler x", "cluster"),
    ],
)
def test_workers_that_cannot_be_used(cli, options, cause):
    status, _, err = cli(f"{ANALYZE} any.png {options}")
    assert status == 2
    assert cause in err


def test_jobs_are_taken_only_as_their_results_are():
    taken = []

    def jobs():
        for number in range(10_000):
            taken.append(number)
            yield str(number).upper

    with Workers(2, inherit=True) as workers:
        results = workers.in_order(jobs())
        assert [next(results) for _ in range(50)] == list(map(str, range(50)))
    assert len(taken) < 100


def test_a_stream_holds_one_batch_and_passes_over_bad_images(abc, monkeypatch):
    monkeypatch.setattr(analyzer, "_BATCH_PIXELS", 3 * 64 * 64)
    scene = random_scene(abc)
    images = iter([scene.image, np.ones((4, 4)), *[scene.image] * 20])
    results = Analyzer(abc).analyze_each(images)
    first, bad, third = next(results), next(results), next(results)
    assert first.objects == third.objects != ()
    assert isinstance(bad, HRNError)
    assert len(list(images)) == 17


def test_a_plain_search_imports_only_what_it_uses(truth):
    command = [sys.executable, "-X", "importtime", "-m", "lava_hrn", *ANALYZE.split()]
    done = subprocess.run([*command, "scenes/00.png"], capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "lava_hrn.analysis.analyzer" in imported
    assert not imported & {"lava", "lava_hrn.spiking", "matplotlib", "numba", "scipy.spatial"}
