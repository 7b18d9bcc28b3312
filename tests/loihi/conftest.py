import os
from unittest import mock

import pytest

SINFO = """#!/bin/sh
if [ -n "$BROKEN" ]; then echo "sinfo: error: Unable to contact slurm controller" >&2; exit 1; fi
if [ "$1" = -N ]; then
  echo "NODELIST   NODES PARTITION STATE "
  echo "b1             1    small* down* "
  echo "b2             1    small* idle  "
  echo "b2             1     large idle  "
  echo "b3             1     large alloc "
else
  echo "PARTITION AVAIL  TIMELIMIT  NODES  STATE NODELIST"
  echo "small*       up   infinite      1  down* b1"
  echo "small*       up   infinite      1   idle b2"
  echo "large        up    2:00:00      2  alloc b[2-3]"
  echo "closed     down   infinite      0    n/a "
fi
"""


@pytest.fixture
def slurm(tmp_path):
    """An environment with only a stand-in sinfo on the PATH. Like the real one's, its output ends
    with a line break, and has a row for each state of a partition.
    """
    (tmp_path / "sinfo").write_text(SINFO)
    (tmp_path / "sinfo").chmod(0o755)
    with mock.patch.dict(os.environ, {"PATH": str(tmp_path)}, clear=True):
        yield
