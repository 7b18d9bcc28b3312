import subprocess
import sys
import textwrap

import numpy as np
import pytest

from lava_hrn import Analyzer, Templates


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.fixture(scope="session")
def abc():
    return Templates.from_font("abc")


@pytest.fixture(scope="session")
def small_abc():
    return Templates.from_font("abc", font_size=18)


@pytest.fixture(scope="session")
def alphabet():
    return Templates.from_font()


@pytest.fixture(scope="session")
def analyzer(alphabet):
    return Analyzer(alphabet)


@pytest.fixture
def python(tmp_path):
    """Run a script in a fresh interpreter, in an empty folder."""

    def run(source, timeout=120):
        script = tmp_path / "script.py"
        script.write_text(textwrap.dedent(source))
        command = [sys.executable, script]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, timeout=timeout
        )

    return run
