"""An exported circuit, used as docs/export.md says, in Brian2 and in the simulator."""

import json

import numpy as np
import pytest

from lava_hrn.cli import main
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.loihi import export_circuit, replay_in_brian2
from lava_hrn.loihi.export import circuit_arrays
from lava_hrn.loihi.free import simulation
from lava_hrn.resonator import Factor, Network, Rule
from lava_hrn.spiking import GradedDesign, PhasorDesign
from lava_hrn.spiking.circuit import Circuit
from lava_hrn.spiking.sequencer.program import Program
from lava_hrn.spiking.stock.assembly import CircuitStage
from lava_hrn.vsa import Codebook, random_phasors

pytestmark = pytest.mark.filterwarnings("ignore:.*deprecated")  # Brian2's use of pyparsing

WORDS = random_phasors((2, 3, 24), seed=1)
NETWORK = Network(24, [Factor(n, Codebook(w), Rule(4)) for n, w in zip("ab", WORDS, strict=True)])


@pytest.fixture(autouse=True)
def no_compiler(monkeypatch):
    monkeypatch.setitem(pytest.importorskip("brian2").prefs, "codegen.target", "numpy")


def simulated(circuit, feed):
    return simulation(CircuitStage(circuit, feed.shape[1]), "stock").run(len(feed), {"s_in": feed})[
        "s_out"
    ]


@pytest.mark.parametrize("kind", [GradedDesign, PhasorDesign])
def test_brian2_solves_as_the_simulator_does(kind, tmp_path):
    program = Program(kind(NETWORK, stock=True), io="adapters")
    export_circuit(kind(NETWORK), path := tmp_path / "circuit.npz")
    file = np.load(path)
    fields = {"iterations": [2], "gains": [128, 90, 60] * 2}
    fields |= program.driver.encode(WORDS[0, 2] * WORDS[1, 1])
    values = np.concatenate([fields.get(name, [0]) for name in file["request_fields"]])
    assert len(values) == file["request_sizes"].sum()
    rows, begin = np.pad(values, (0, -len(values) % 32)).reshape(-1, 32), file["request_step"]
    feed = np.zeros((begin + program.steps(2), 33), int)
    feed[begin, 0], feed[begin + 1 :][: len(rows), 1:] = 1, rows

    output = replay_in_brian2(path, feed)
    np.testing.assert_array_equal(output, simulated(program.circuit, feed))
    parts = np.split(output[output[:, 0] == 1, 1:].ravel(), file["answer_sizes"].cumsum())
    answer = dict(zip(file["answer_fields"], parts, strict=False))
    assert answer["similarities"].reshape(2, 3).argmax(axis=1).tolist() == [2, 1]
    assert answer["confidence"] > 0.7 * 8192


def test_the_inverse_root_is_lavas_over_its_whole_range(tmp_path):
    circuit = Circuit()
    circuit.connect("s_in", root := circuit.inverse_root())
    circuit.outputs["s_out"] = root
    np.savez(path := tmp_path / "root.npz", **circuit_arrays(circuit, 1))
    feed = (2 ** np.arange(23)[:, None] + [-2, -1, 0, 1]).reshape(-1, 1)
    np.testing.assert_array_equal(replay_in_brian2(path, feed), simulated(circuit, feed))


def test_the_command_and_files_that_are_no_circuit(tmp_path, capsys):
    path, small = (
        tmp_path / "c.npz",
        ["--letters", "ab", "--font-size", "10", "--image-size", "16x16"],
    )
    for arguments, code in [
        ([tmp_path / "c.png"], 2),
        ([path, "--chip", "loihi1"], 2),
        ([path], 0),
    ]:
        with pytest.raises(SystemExit) as ending:
            main(["export", *map(str, arguments), *small, "--json"])
        assert ending.value.code == code
    arrays = dict(np.load(path))
    assert json.loads(capsys.readouterr().out)["neurons"] == len(arrays["kind"])
    assert arrays["factors"].tolist() == ["color", "x", "y", "shape"]
    with pytest.raises(ValidationError, match="steps, 33"):
        replay_in_brian2(path, np.zeros((5, 3)))
    np.savez(tmp_path / "newer.npz", **arrays | {"version": 2})
    (tmp_path / "cut.npz").write_bytes(path.read_bytes()[:999])
    for name, cause in [("newer", "newer"), ("cut", "not a whole"), ("gone", "cannot be read")]:
        with pytest.raises(ReadError, match=cause):
            replay_in_brian2(tmp_path / f"{name}.npz", np.zeros((5, 33)))
