"""Whatever happens, a run ends, says why, and leaves nothing behind."""

import gc
import logging
import os
import signal
import subprocess
import sys
import threading
import time
import weakref
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import psutil
import pytest
from lava.magma.runtime.runtime import Runtime

from lava_hrn.builders import supervision
from lava_hrn.builders.graph import LavaGraph
from lava_hrn.errors import FixedPointOverflowError, SimulationError
from lava_hrn.spiking.phasor.cleanup import CleanupStage
from lava_hrn.spiking.phasor.gate import GateStage
from lava_hrn.spiking.phasor.generator import GeneratorStage
from lava_hrn.spiking.wiring import Terminal, Wiring

pytestmark = pytest.mark.lava

SCRIPT = """
import multiprocessing, sys
{before}
from lava_hrn.builders import build_graded_resonator
from lava_hrn.resonator import Factor, Network
from lava_hrn.vsa import Codebook, random_phasors
print("script ran", flush=True)
a, b = random_phasors((2, 4, 64))
network = Network(64, [Factor("a", Codebook(a)), Factor("b", Codebook(b))])
resonator = build_graded_resonator(network)
print("answer", resonator.solve([a[1] * b[2]]).indices["b"][0], flush=True)
{after}
"""


def workers(parent=None):
    """Those that have ended but are not yet reaped count too."""

    def is_tracker(child):
        try:
            return "resource_tracker" in " ".join(child.cmdline())
        except psutil.NoSuchProcess:
            return False

    return {c.pid for c in psutil.Process(parent).children(recursive=True) if not is_tracker(c)}


def segments(pid="self"):
    """The shared memory that a process has mapped."""
    maps = Path(f"/proc/{pid}/maps")
    lines = maps.read_text().splitlines() if maps.exists() else []
    return {Path(line.split()[5]) for line in lines if "/dev/shm/psm_" in line}


def blocks_ctrl_c(pid):
    status = dict(
        line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines()
    )
    return (int(status["SigBlk"], 16) | int(status["SigIgn"], 16)) >> (signal.SIGINT - 1) & 1


def ring():
    wiring = Wiring()
    wiring.add("second", GateStage(2), s_in=wiring.add("first", GateStage(2)))
    wiring.connect(Terminal("second"), Terminal("first", "s_in"))
    wiring.probe("out", Terminal("second"))
    return wiring


@pytest.fixture(autouse=True)
def _nothing_is_left(monkeypatch):
    monkeypatch.setattr(supervision, "_STOP_SECONDS", 1.5)  # a broken graph never answers
    before = workers(), segments()
    yield
    if workers() != before[0]:
        time.sleep(2)  # one of Lava's own threads may be reaping the last
    assert (workers(), segments()) == before


@pytest.mark.parametrize("method", ["start", "step"])
def test_an_exception_in_a_model_is_reported(monkeypatch, method):
    graph = LavaGraph(ring())
    monkeypatch.setattr(GateStage, method, lambda *arguments: 1 / 0)
    with pytest.raises(SimulationError, match="ZeroDivisionError"):
        graph.run(10, {})
    graph.close()


def test_overflow_is_counted_or_reported():
    wiring = Wiring()
    spikes = wiring.add("generator", GeneratorStage(np.ones(6000)))
    wiring.probe("out", wiring.add("sum", CleanupStage(np.ones((1, 6000))), s_in=spikes))
    graph = LavaGraph(wiring)
    graph.run(32, {})
    graph.close()
    assert graph.overflows["sum"] > 0
    with pytest.raises(FixedPointOverflowError, match="potential of 'sum'"):
        LavaGraph(wiring, overflow="error").run(32, {})


@pytest.mark.parametrize("cause", ["died with exit code -9", "stopped"])
def test_a_dead_worker_or_a_stop_ends_a_run_in_the_middle(cause):
    before, graph = workers(), LavaGraph(ring())
    graph.run(1, {})
    memory, victim = segments(), sorted(workers() - before)[2]
    action = graph.close if cause == "stopped" else lambda: os.kill(victim, signal.SIGKILL)
    timer = threading.Timer(0.3, action)
    timer.start()
    with pytest.raises(SimulationError, match=cause):
        graph.run(10**6, {})
    timer.join()
    graph.close()
    assert not any(path.exists() for path in memory)


OWN_PROCESS = """
import time
from lava_hrn.builders import build_graded_resonator
from lava_hrn.processes import base
from lava.magma.core.decorator import implements, requires, tag
from lava.magma.core.model.py.model import PyLoihiProcessModel
from lava.magma.core.process.ports.ports import InPort
from lava.magma.core.process.process import AbstractProcess
from lava.magma.core.resources import CPU
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol
from lava_hrn import HRNError
from lava_hrn.resonator import Factor, Network
from lava_hrn.vsa import Codebook, random_phasors

class Mine(AbstractProcess):
    def __init__(self):
        super().__init__(name="mine")
        self.a_in = InPort(shape=(128,))

@implements(proc=Mine, protocol=LoihiProtocol)
@requires(CPU)
@tag("fixed_pt")
class MineModel(PyLoihiProcessModel):
    a_in = base.INTEGERS_IN
    def run_spk(self):
        self.a_in.recv()
        {then}

if __name__ == "__main__":
    a, b = random_phasors((2, 4, 64))
    network = Network(64, [Factor("a", Codebook(a)), Factor("b", Codebook(b))])
    with build_graded_resonator(network, 2, stall=0.6) as resonator:
        resonator.processes["a estimate"].s_out.connect(Mine().a_in)
        try:
            print(resonator.solve([a[1] * b[2]]).indices["b"])
        except HRNError as error:
            print(error)
"""


def test_a_deadlock_ends_and_says_where_it_waits(python):
    result = python(OWN_PROCESS.format(then="self.a_in.recv()"))
    assert (
        "stalled for 0.6 s: 'mine' waits in a_in.recv() in time step 1, at line 27" in result.stdout
    )
    assert result.stderr == ""


def test_a_slow_step_is_left_alone(python):
    result = python(OWN_PROCESS.format(then="time.sleep(2 * (self.time_step == 3))"))
    assert (result.stdout, result.stderr) == ("[2]\n", "")


@pytest.mark.parametrize("way", ["close", "Ctrl-C", "dead worker", "exception"])
def test_every_way_out_first_asks_lava_to_stop(monkeypatch, way):
    before, graph, calls = workers(), LavaGraph(ring()), []
    stop, kill = Runtime.stop, supervision._kill
    monkeypatch.setattr(Runtime, "stop", lambda self: (calls.append(self._is_started), stop(self)))
    monkeypatch.setattr(supervision, "_kill", lambda runtime: (calls.append("kill"), kill(runtime)))
    if way == "exception":
        monkeypatch.setattr(GateStage, "step", lambda *arguments: 1 / 0)
    else:
        graph.run(1, {})
    if way == "dead worker":
        os.kill(sorted(workers() - before)[2], signal.SIGKILL)
    if way == "Ctrl-C":
        monkeypatch.setattr(supervision._Graph, "failure", Mock(side_effect=KeyboardInterrupt))
    if way != "close":
        with pytest.raises((KeyboardInterrupt, SimulationError)):
            graph.run(10**6, {})
    graph.close()
    assert calls == [True, "kill"]


def test_a_forgotten_graph_stops_itself():
    before, graph = workers(), LavaGraph(ring())
    graph.run(1, {})
    assert workers() != before
    del graph
    gc.collect()
    assert workers() == before


def test_cycles_of_starting_and_stopping_leak_nothing():
    """The counts are exact, so a single leak in any cycle shows."""

    def cycle():
        wiring = Wiring()
        wiring.probe("out", wiring.add("generator", GeneratorStage([1])))
        graph = LavaGraph(wiring)
        assert graph.run(2, {})["out"].sum() == 1
        graph.close()
        return weakref.ref(graph.processes["generator"])

    def usage():
        gc.collect()
        return (
            psutil.Process().num_fds(),
            threading.active_count(),
            len(logging.getLogger().handlers),
        )

    cycle()
    before = usage()
    references = [cycle() for _ in range(6)]
    assert all(now <= then for now, then in zip(usage(), before, strict=True))
    assert not any(reference() for reference in references)


@pytest.mark.parametrize(
    "before", ["", "multiprocessing.set_start_method('spawn')", "multiprocessing.Lock()"]
)
def test_a_script_that_never_stops_it_still_exits_and_runs_no_other_script(
    python, tmp_path, before
):
    (tmp_path / "other.py").write_text("open('executed', 'w')")
    result = python(SCRIPT.format(before=before, after="print(multiprocessing.get_start_method())"))
    method = "spawn" if "spawn" in before else "fork"
    assert (result.stdout, result.stderr) == (f"script ran\nanswer 2\n{method}\n", "")
    assert not (tmp_path / "executed").exists()


@pytest.mark.parametrize("how", ["Ctrl-C", "kill"])
def test_a_signal_leaves_nothing_behind(tmp_path, how):
    before = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    (tmp_path / "s.py").write_text(
        SCRIPT.format(before=before, after="while True: resonator.solve([a[0]])")
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, tmp_path / "s.py"], **pipes, text=True, start_new_session=True
    ) as run:
        assert [run.stdout.readline() for _ in range(2)][1] == "answer 2\n"
        children, memory = psutil.Process(run.pid).children(), segments(run.pid)
        exposed = workers(run.pid) - set(filter(blocks_ctrl_c, workers(run.pid)))
        time.sleep(0.2)
        if how == "kill":
            run.kill()
        else:
            os.killpg(run.pid, signal.SIGINT)
        errors = run.communicate(timeout=20)[1]
    assert len(children) > 5
    assert not exposed
    assert errors.count("KeyboardInterrupt") == (how == "Ctrl-C")
    _, alive = psutil.wait_procs(children, timeout=2)
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)
    assert not any(path.exists() for path in memory)
