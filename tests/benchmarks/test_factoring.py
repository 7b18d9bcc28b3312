"""The benchmarks of `factorize`, on a few problems each."""

import pytest

from lava_hrn.benchmarks.factorize import blocks, capacity, codes
from lava_hrn.benchmarks.runner import Runner
from lava_hrn.benchmarks.trials import Bench
from lava_hrn.errors import ReadError


def test_sums_are_scored_whole(monkeypatch):
    monkeypatch.setattr(codes, "_SUM_DIMENSIONS", (300,))
    monkeypatch.setattr(codes, "_LOADS", (7, 130))
    monkeypatch.setattr(codes, "_SIZES", (6, 6, 6))
    report = codes.sums(Bench(Runner(1), 2))
    assert [row["all right, auto"].value for row in report.rows] == [1, 0]
    assert report.panels[0].lines == {"N = 300": [(2, 100), (39, 0)]}


def test_the_usual_resonator_needs_more_dimensions_for_residues(monkeypatch):
    monkeypatch.setattr(codes, "_RESIDUE_DIMENSIONS", (256, 4096))
    small, large = codes.residues(Bench(Runner(1), 8)).rows
    usual = "right, the usual resonator"
    assert small[usual].value < 0.5 < min(small["right, factorize"].value, large[usual].value)


def test_block_codes_without_the_baseline_and_with_a_wrong_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(blocks, "_CASES", [blocks.Case(2, 100)])
    [row] = blocks.blocks(Bench(Runner(1), 3)).rows
    assert (row["method"], row["all right"].value) == ("factorize", 1)
    with pytest.raises(ReadError, match="no checkout"):
        blocks.blocks(Bench(Runner(1), 3, data=str(tmp_path)))


def test_spikes_are_reported_with_their_fit(monkeypatch):
    monkeypatch.setattr(capacity, "_IN_SPIKES", [capacity.Case((5, 5), 100, runtime="direct")])
    [row] = capacity.capacity_graded(Bench(Runner(1), 2)).rows
    assert (row["all right"].value, row["fits one Loihi 2"]) == (1, "yes")
