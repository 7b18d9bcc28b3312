import json
from functools import partial

import pytest

from lava_hrn.errors import SimulationError
from lava_hrn.loihi import selftest
from lava_hrn.loihi.free import simulation
from lava_hrn.loihi.packing import pack
from lava_hrn.loihi.probes import FAN_IN, fan_in
from lava_hrn.loihi.trials import trials

ON_CPU = partial(simulation, runtime="stock", rounding="cpu")


@pytest.fixture(scope="module")
def every():
    return trials()


def only(monkeypatch, every, *names):
    monkeypatch.setattr(selftest, "trials", lambda: [t for t in every if t.name in names])


@pytest.mark.lava
@pytest.mark.slow
def test_lavas_models_agree_with_the_simulator_in_every_stage_and_both_networks(cli):
    status, output, errors = cli("selftest --json")
    report = json.loads(output)
    assert (status, errors, report["passed"], len(report["trials"])) == (0, "", True, 18)
    assert report["LIF model"] == "PyLifModelBitAcc"


def test_a_fault_behind_the_vars_is_found(monkeypatch, every):
    only(monkeypatch, every, "two inputs in Vars", "graded resonator")
    _, outcome = selftest.run_trials(ON_CPU, "cpu", "b cleanup")
    assert "'answer'" in str(outcome.difference)


def test_packing_leaves_each_probe_what_it_probes(every):
    circuits = {trial.name: pack(trial.circuit) for trial in every}
    assert fan_in(circuits[f"fan-in of {FAN_IN}"]) >= FAN_IN
    delays = {(s.target, s.delays is None) for s in circuits["mixed delays"].synapses}
    assert len(delays) > len({target for target, _ in delays})


def test_a_fault_in_any_stage_is_found_there(monkeypatch, every):
    for trial in every:
        only(monkeypatch, every, trial.name)
        stages = {stage for stage, _ in trial.lanes} - {"answer"}
        for stage in stages if len(stages) <= 1 else ["b cleanup", "a binding", "receiver"]:
            [outcome] = selftest.run_trials(ON_CPU, "cpu", stage)
            assert outcome.difference.stage == stage, trial.name


@pytest.mark.lava
def test_a_fault_in_one_of_lavas_models_is_printed_with_its_step(cli, monkeypatch, every):
    from lava.proc.sparse import models

    only(monkeypatch, every, "generator", "graded layers")
    truncate = models.truncate_weights
    monkeypatch.setattr(models, "truncate_weights", lambda w, mode, bits: truncate(w, mode, 7))
    status, output, _ = cli("selftest")
    assert status == 1
    assert "graded layers first differs in 'graded layers' at step" in output.splitlines()[-2]
    assert "lava-nc: 0.10.0" in output
    assert cli("selftest --plant nothing")[0] == cli("selftest --board b1")[0] == 2


def test_another_rounding_and_a_failure_are_told_apart(monkeypatch, every):
    def failing(stage):
        raise SimulationError("the compiler refuses it")

    only(monkeypatch, every, "graded layers")
    [rounded], [failed] = (selftest.run_trials(device, "chip") for device in (ON_CPU, failing))
    assert str(rounded).endswith("all agrees with the other rounding")
    assert str(failed).endswith("FAILED: the compiler refuses it")
