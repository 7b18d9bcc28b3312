"""Choosing a board, with a stand-in for SLURM's sinfo on the PATH."""

import os

import pytest

from lava_hrn.errors import UnavailableError
from lava_hrn.loihi.boards import choose_board

CLOUD = {"SLURM": "1", "LOIHI_GEN": "N3B3"}
LOCAL = {"NOSLURM": "1", "LOIHI_GEN": "N3B3", "HOST_BINARY": "nxcore/bin/nx_driver_server"}


@pytest.mark.parametrize(
    ("before", "choice", "after"),
    [
        ({}, {}, CLOUD),
        ({}, {"partition": "small"}, {**CLOUD, "PARTITION": "small"}),
        ({}, {"board": "b3"}, {**CLOUD, "BOARD": "b3"}),
        ({}, {"partition": "large", "board": "b2"}, {**CLOUD, "PARTITION": "large", "BOARD": "b2"}),
        ({"PARTITION": "large", "LOIHI_GEN": "N3C1"}, {}, {"SLURM": "1"}),
        (
            {"PARTITION": "small", "BOARD": "b2"},
            {"partition": "large"},
            {**CLOUD, "PARTITION": "large"},
        ),
        ({"PARTITION": "small"}, {"board": "b3"}, {**CLOUD, "PARTITION": "large", "BOARD": "b3"}),
        ({"BOARD": "b3"}, {"partition": "small"}, {**CLOUD, "PARTITION": "small", "BOARD": None}),
        ({"NOSLURM": "1"}, {"board": "b3"}, {**CLOUD, "BOARD": "b3", "NOSLURM": None}),
        ({"SLURM": "1"}, {"host": "mine"}, {**LOCAL, "NXSDKHOST": "mine", "SLURM": None}),
        ({"NXSDKHOST": "mine", "HOST_BINARY": "own"}, {}, {**LOCAL, "HOST_BINARY": "own"}),
    ],
)
def test_arguments_override_the_environment_and_leave_the_rest(slurm, before, choice, after):
    os.environ.update(before)
    expected = {name: value for name, value in {**os.environ, **after}.items() if value is not None}
    assert choose_board(**choice) == ("ETHERNET" if "NXSDKHOST" in expected else "SLURM")
    assert dict(os.environ) == expected


@pytest.mark.parametrize(
    ("before", "choice", "message"),
    [
        ({}, {"partition": "none"}, "'none' does not exist; these are up: small, large$"),
        ({}, {"partition": "closed"}, "'closed' is down"),
        ({"PARTITION": "none"}, {}, "which PARTITION names"),
        ({}, {"board": "b1"}, r"'b1' is down\*"),
        ({}, {"board": "b9"}, "not among"),
        ({}, {"partition": "small", "board": "b3"}, "is in 'large', not in 'small'"),
        ({"PATH": ""}, {}, "sinfo is not on the PATH"),
        ({"BROKEN": "1"}, {}, "Unable to contact"),
    ],
)
def test_a_board_that_cannot_be_had(slurm, before, choice, message):
    os.environ.update(before)
    unchanged = dict(os.environ)
    with pytest.raises(UnavailableError, match=message):
        choose_board(**choice)
    assert dict(os.environ) == unchanged
