"""Put uv in FOLDER/bin, with pip if there is one and otherwise straight from its wheel."""

import hashlib
import io
import platform
import re
import subprocess
import sys
import urllib.request
import zipfile
from pathlib import Path
from urllib.parse import urljoin


def from_wheel(target):
    """For a system Python that has neither pip nor venv, as on a minimal Debian."""
    with urllib.request.urlopen("https://pypi.org/simple/uv/", timeout=60) as page:
        links = re.findall(r'href="([^"#]+\.whl)#sha256=(\w+)"', page.read().decode())
    system = "macosx" if sys.platform == "darwin" else "manylinux"
    url, digest = [link for link in links if system in link[0] and platform.machine() in link[0]][
        -1
    ]
    with urllib.request.urlopen(urljoin("https://pypi.org/simple/uv/", url), timeout=300) as file:
        content = file.read()
    if hashlib.sha256(content).hexdigest() != digest:
        sys.exit("the download of uv is damaged; try again")
    wheel = zipfile.ZipFile(io.BytesIO(content))
    [name] = [name for name in wheel.namelist() if name.endswith("/scripts/uv")]
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_suffix(".part")
    draft.write_bytes(wheel.read(name))
    draft.chmod(0o755)
    draft.replace(target)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    pip = [sys.executable, "-m", "pip"]
    if subprocess.run([*pip, "--version"], capture_output=True).returncode == 0:
        subprocess.run(
            [*pip, "install", "--quiet", "--upgrade", "--target", folder, "uv"], check=True
        )
    else:
        from_wheel(folder / "bin" / "uv")
