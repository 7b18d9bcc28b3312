"""Fills the manual's figures from the benchmark files in ``docs/results``; see ``make tables``.

A comment before a table names the files, and says what goes under each of the table's headings::

    <!-- from photographs: images|found@verified|~found@blind control; only the coins -->

====================== =======================================================================
a column               gives
====================== =======================================================================
``images``             that cell of each row
``found@verified``     that cell of the row that holds ``verified``. The rows that agree in all
                       the columns without an ``@`` then become one
``~found``             the same without its interval
``*``                  what the table has there already
====================== =======================================================================

After ``; only`` or ``; without`` come cells, parted by ``|``, that a row must or must not hold.

A comment straight after a number in a sentence names one cell in the same way::

    96.7%<!--photographs: found@verified@crops, relit-->

There ``found@most`` is the largest in a column, and ``note@MB for`` is the number that comes before
those words in the file's notes. A picture that has a file's name is drawn from that file.
"""

import re
from functools import cache
from pathlib import Path

from lava_hrn.benchmarks.report import Report
from lava_hrn.cli.bench import draw

DOCS = Path(__file__).parents[1]
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
_NUMBER = r"\d+(?:[,.]\d+)*%?"
_TABLE = re.compile(r"^(<!-- from (.*?): (.*) -->\n\n\|.*\n)(?:\|.*\n)*", re.M)
_FIGURE = re.compile(rf"{_NUMBER}(<!--([\w-]+): (.*?)-->)")


def filled(text):
    """A page with its tables and figures made afresh."""
    return _FIGURE.sub(_figure, _TABLE.sub(_table, text))


@cache
def load(name):
    return Report.load(DOCS / "results" / f"{name}.json")


def _table(match):
    opening, names, recipe = match.groups()
    columns, *filters = recipe.split("; ")
    columns, old = columns.split("|"), match[0][len(opening) :].splitlines()[1:]
    keys = [column.lstrip("~") for column in columns if column != "*" and "@" not in column]
    groups = {}
    for name in names.split(", "):
        for number, row in enumerate(_rows(name, filters)):
            key = tuple(row[key] for key in keys) if "@" in recipe else number
            groups.setdefault((name, key), []).append(row)
    body = []
    for number, rows in enumerate(groups.values()):
        kept = old[number][2:-2].split(" | ") if "*" in columns else None
        body.append([kept[i] if c == "*" else _cell(c, rows) for i, c in enumerate(columns)])
    if not (body and all(map(any, zip(*body, strict=True)))):
        raise LookupError(f"a column is empty in {opening}")
    lines = (f"| {' | '.join(cells)} |\n".replace("|  ", "| ") for cells in body)
    return f"{opening}|{'---|' * len(columns)}\n{''.join(lines)}"


def _figure(match):
    comment, name, recipe = match.groups()
    key, *wanted = recipe.split("@")
    if key == "note":
        found = re.findall(rf"({_NUMBER}) {re.escape(wanted[0])}", " ".join(load(name).notes))
    else:
        rows = [row for row in _rows(name) if row[key] and {*wanted} <= {*row.values(), "most"}]
        found = [_cell(f"~{key}", [row]) for row in rows]
    if "most" in wanted:
        found = [max(found, key=lambda text: float(text.strip("%").replace(",", "")))]
    if len(found) != 1:
        raise LookupError(f"{comment} names {len(found)} figures")
    return found[0] + comment


def _rows(name, filters=()):
    headings, *rows = load(name).table()
    for word, cells in (each.split(" ", 1) for each in filters):
        rows = [row for row in rows if bool({*row} & {*cells.split("|")}) == (word == "only")]
    return [dict(zip(headings, row, strict=True)) for row in rows]


def _cell(column, rows):
    key, *wanted = column.lstrip("~").split("@")
    text, *others = {row.get(key, "") for row in rows if {*wanted} <= {*row.values()}} or {""}
    if others:
        raise LookupError(f"{column} names several figures")
    return re.sub(r" (\(|±).*", "", text) if column.startswith("~") else text


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(filled(page.read_text(encoding="utf-8")), encoding="utf-8")
    for picture in DOCS.glob("pictures/*.png"):
        # The heat maps of `dynamics` are not in its file, and the overview is no benchmark's.
        if picture.stem not in ("dynamics", "overview"):
            draw(load(picture.stem), picture)
