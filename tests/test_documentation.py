"""The examples in the README and the docs, and the tutorials, all run."""

import re
import runpy
import shlex
from pathlib import Path

import nbclient
import nbformat
import pytest

from lava_hrn.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIALS = sorted((ROOT / "tutorials").glob("*.ipynb"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.lava
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") or blocks(p, "console")], ids=lambda p: p.name
)
def test_examples(page, tmp_path, monkeypatch):
    """`python` blocks and the commands of `console` blocks run; `sh` blocks need other machines."""
    monkeypatch.chdir(tmp_path)
    for command in re.findall(r"^\$ lava-hrn (.*)", "".join(blocks(page, "console")), re.M):
        with pytest.raises(SystemExit) as ending:
            main(shlex.split(command))
        assert ending.value.code == 0, command
    exec("\n".join(blocks(page, "python")), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_tables_are_those_of_the_benchmark_files():
    filled = runpy.run_path(str(ROOT / "docs/site/tables.py"))["filled"]
    texts = {str(page): page.read_text(encoding="utf-8") for page in PAGES}
    assert [name for name, text in texts.items() if filled(text) != text] == [], "`make tables`"
    spoilt = (
        (ROOT / "docs/benchmarks/learning.md").read_text(encoding="utf-8").replace("| 26", "| 27")
    )
    assert filled(spoilt) != spoilt


@pytest.mark.lava
@pytest.mark.slow
@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_tutorials(path, tmp_path):
    def shown(cell):
        """Its number of pictures, and its words. Numbers are left out, as machines round them."""
        outputs = [each for each in cell.get("outputs", []) if each.get("name") != "stderr"]
        pictures = [each for each in outputs if "image/png" in each.get("data", {})]
        texts = (o.get("text") or o["data"]["text/plain"] for o in outputs if o not in pictures)
        return len(pictures), re.findall(r"[^\W\d]+", "".join(texts))

    notebook = nbformat.read(path, as_version=4)
    stored = list(map(shown, notebook.cells))
    nbclient.NotebookClient(
        notebook, timeout=540, resources={"metadata": {"path": tmp_path}}
    ).execute()
    assert any(pictures for pictures, _ in stored)
    assert list(map(shown, notebook.cells)) == stored, "run `make tutorials`"
    assert path.stat().st_size < 400_000
