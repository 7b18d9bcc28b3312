"""Fills the manual's tables from the benchmark files in ``docs/results``; see ``make tables``.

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
"""

import re
from pathlib import Path

from lava_hrn.benchmarks.report import Report

DOCS = Path(__file__).parents[1]
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
_TABLE = re.compile(r"^(<!-- from (.*?): (.*) -->\n\n\|.*\n)(?:\|.*\n)*", re.M)


def filled(text):
    """A page with its tables made afresh."""
    return _TABLE.sub(_table, text)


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
    lines = ["|" + "---|" * len(columns)]
    for number, rows in enumerate(groups.values()):
        kept = old[number][2:-2].split(" | ") if "*" in columns else None
        cells = (kept[i] if each == "*" else _cell(each, rows) for i, each in enumerate(columns))
        lines.append(f"| {' | '.join(cells)} |".replace("|  ", "| "))
    return opening + "\n".join(lines) + "\n"


def _rows(name, filters):
    headings, *rows = Report.load(DOCS / "results" / f"{name}.json").table()
    for word, cells in (each.split(" ", 1) for each in filters):
        rows = [row for row in rows if bool({*row} & {*cells.split("|")}) == (word == "only")]
    return [dict(zip(headings, row, strict=True)) for row in rows]


def _cell(column, rows):
    key, *wanted = column.lstrip("~").split("@")
    text = next((row.get(key, "") for row in rows if {*wanted} <= {*row.values()}), "")
    return re.sub(r" (\(|±).*", "", text) if column.startswith("~") else text


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(filled(page.read_text(encoding="utf-8")), encoding="utf-8")
