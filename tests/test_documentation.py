"""The examples in the README and the docs, and the tutorials, all run."""

import re
import runpy
import shlex
from pathlib import Path

import nbclient
import nbformat
import pytest

from lava_hrn.benchmarks.catalog import EXPERIMENTS
from lava_hrn.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIALS = sorted((ROOT / "tutorials").glob("*.ipynb"))
filled, load = map(runpy.run_path(str(ROOT / "docs/site/tables.py")).get, ["filled", "load"])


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


def test_tables_and_figures_are_those_of_the_benchmark_files():
    texts = {str(page): page.read_text(encoding="utf-8") for page in PAGES}
    assert [name for name, text in texts.items() if filled(text) != text] == [], "`make tables`"


def test_a_stale_figure_is_mended_and_a_wrong_recipe_refused():
    [row] = [row for row in load("translation").rows if row["method"] == "paper preset"]
    comment = "<!--translation: shape right@paper preset-->"
    assert filled(f"In 12.3%{comment}.") == f"In {row['shape right'].value:.1%}{comment}."
    table = "<!-- from translation: method|~shape right; only paper preset -->\n\n| a | b |\n"
    assert filled(table).endswith(f"| paper preset | {row['shape right'].value:.1%} |\n")
    ambiguous = "<!-- from capacity: codewords@bipolar -->\n\n| a |\n"
    for wrong in ("1<!--translation: shape right-->", table.replace("~shape", "~no"), ambiguous):
        with pytest.raises(LookupError):
            filled(wrong)


def test_every_experiment_is_shipped_and_no_table_of_results_is_copied_by_hand():
    assert {path.stem for path in (ROOT / "docs/results").iterdir()} == {*EXPERIMENTS}
    for page in PAGES:
        tables = re.findall(r"(-->)?\n\n((?:\|.*\n)+)", page.read_text(encoding="utf-8"))
        copied = [text for made, text in tables if not made and re.search(r"\d (\(\d|±)", text)]
        assert copied == [], page


@pytest.mark.parametrize("column", ["wrongly solved", "overflows", "that differ"])
def test_what_the_manual_says_never_happened_is_in_no_file(column):
    assert {row[column] for n in EXPERIMENTS for row in load(n).rows if column in row} == {0}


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
        notebook,
        timeout=540,
        shutdown_kernel="immediate",
        resources={"metadata": {"path": tmp_path}},
    ).execute()
    assert any(pictures for pictures, _ in stored)
    assert list(map(shown, notebook.cells)) == stored, "run `make tutorials`"
    assert path.stat().st_size < 400_000
