import os
import signal
from functools import partial

import distributed
import numpy as np
import psutil
import pytest

from lava_hrn.benchmarks.runner import Runner
from lava_hrn.benchmarks.trials import Method, Task, alone, run_scenes
from lava_hrn.errors import ReadError, SimulationError, UnavailableError


@pytest.fixture(scope="module")
def jobs(alphabet):
    """Hard enough that the outcomes differ from scene to scene."""
    task = Task(alphabet, "rigid", max_angle=180, max_scale=1.25)
    return [
        partial(
            run_scenes,
            task,
            Method(alone("rigid", restarts=0, registered=False)),
            1,
            first,
            first + 6,
        )
        for first in range(0, 36, 6)
    ]


def untimed(results):
    return [{key: value for key, value in result.items() if key != "seconds"} for result in results]


@pytest.fixture(scope="module")
def expected(jobs):
    results = untimed(Runner(1).run(jobs))
    assert 0 < np.mean([result["shape"] for result in results]) < 1
    return results


def once(action):
    """A progress callback that acts when the first job is done."""
    return lambda done, total: action() if done == 1 else None


def test_local_workers_give_the_same_even_if_one_is_killed(jobs, expected):
    before = set(psutil.Process().children())

    def kill():
        new = set(psutil.Process().children()) - before
        next(child for child in new if "spawn_main" in " ".join(child.cmdline())).kill()

    with Runner(2, progress=once(kill)) as runner:
        assert untimed(runner.run(jobs)) == expected
    assert not [
        c
        for c in set(psutil.Process().children()) - before
        if "spawn_main" in " ".join(c.cmdline())
    ]


def test_a_dask_cluster_gives_the_same_even_if_a_worker_is_killed(jobs, expected):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        victim = cluster.workers[0].pid
        with Runner(
            scheduler=cluster.scheduler_address,
            progress=once(lambda: os.kill(victim, signal.SIGKILL)),
        ) as runner:
            assert untimed(runner.run(jobs)) == expected
        assert (
            not psutil.pid_exists(victim) or psutil.Process(victim).status() == psutil.STATUS_ZOMBIE
        )


def test_an_interrupted_run_resumes(jobs, expected, tmp_path):
    def interrupt():
        raise KeyboardInterrupt

    path, seen = tmp_path / "run.jsonl", []
    with pytest.raises(KeyboardInterrupt):
        Runner(1, checkpoint=path, progress=once(interrupt)).run(jobs)
    with path.open("a") as file:
        file.write('\n{"job": "cut sho')
    for _ in range(2):
        runner = Runner(1, checkpoint=path, progress=lambda done, total: seen.append(done))
        assert untimed(runner.run(jobs)) == expected
    assert seen == [1, 2, 3, 4, 5, 6, 6]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("my thesis", "not a checkpoint"),
        ('{"format": "lava-hrn checkpoint", "version": 2}', "newer"),
    ],
)
def test_another_file_is_not_taken_for_a_checkpoint(tmp_path, text, cause):
    (tmp_path / "file").write_text(text)
    with pytest.raises(ReadError, match=cause):
        Runner(checkpoint=tmp_path / "file")
    assert (tmp_path / "file").read_text() == text


def test_a_job_that_always_kills_its_worker_ends_the_run():
    with Runner(2) as runner, pytest.raises(SimulationError, match="keep dying"):
        runner.run([partial(os._exit, 1)])


def test_an_address_that_is_none():
    with (
        Runner(scheduler="nonsense://") as runner,
        pytest.raises(UnavailableError, match="nonsense"),
    ):
        runner.run([partial(abs, 1)])
