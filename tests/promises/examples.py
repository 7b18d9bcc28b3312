"""Collects the code examples of a release: its README, its manual and its tutorials.

To record a release, run this on a checkout of it, and then make the slow examples small::

    python examples.py CHECKOUT VERSION/examples

Python goes into ``.py.txt`` files, which no formatter touches, and commands into ``.sh`` files.
Delete those that an earlier release has too.
"""

import json
import re
import sys
from pathlib import Path


def examples(checkout):
    """By file name, the code of each page and notebook."""
    for page in [checkout / "README.md", *sorted(checkout.glob("docs/**/*.md"))]:
        text = page.read_text(encoding="utf-8")
        python = re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)
        yield f"{page.stem}.py.txt", "\n".join(python)
        yield f"{page.stem}.sh", "".join(re.findall(r"^\$ (lava-hrn .*\n)", text, re.M))
    for path in sorted(checkout.glob("tutorials/*.ipynb")):
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        code = "\n\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "code")
        yield f"{path.stem}.py.txt", re.sub(r"^%.*\n", "", code, flags=re.M) + "\n"


if __name__ == "__main__":
    source, target = map(Path, sys.argv[1:])
    target.mkdir(parents=True)
    for name, code in examples(source):
        if code:
            (target / name).write_text(code, encoding="utf-8")
