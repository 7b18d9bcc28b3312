import subprocess
import sys
import textwrap

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from lava_hrn import Analyzer, Templates
from lava_hrn.cli import main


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


@pytest.fixture(scope="session")
def ground():
    """A grey texture with detail at several scales, as a photograph has."""
    noise = np.random.default_rng(7).standard_normal((3, 700, 700))
    layers = [ndimage.gaussian_filter(n, s) for n, s in zip(noise, (2, 5, 12), strict=True)]
    total = sum(layer / layer.std() for layer in layers)
    return (0.5 + 0.4 * np.tanh(total / 2)).astype(np.float32)


@pytest.fixture(scope="session")
def shot(ground):
    """The ground after it has moved by (x, y, angle, scale). Pillow does the geometry."""

    def take(x=0, y=0, angle=0, scale=1, size=(120, 160), of=ground):
        picture, (height, width) = Image.fromarray(of), size
        turned = picture.rotate(angle, Image.Resampling.BICUBIC)
        left, top = (len(of) - (side + 2 * by) / scale for side, by in ((width, x), (height, y)))
        box = (left / 2, top / 2, left / 2 + width / scale, top / 2 + height / scale)
        return np.asarray(turned.resize((width, height), Image.Resampling.BICUBIC, box))

    return take


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Run a command line in an empty folder; return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        with pytest.raises(SystemExit) as ending:
            main([*line.split(), *more])
        return ending.value.code, *capfd.readouterr()

    return run
