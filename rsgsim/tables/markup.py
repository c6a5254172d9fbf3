"""A table of texts as LaTeX, Markdown or CSV. A user's text stays text in each."""

import re
from typing import NamedTuple

import pandas as pd

from rsgsim.errors import printable
from rsgsim.tables.sheets import csv_bytes

LATEX = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {"[": "{[}", "]": "{]}", "*": "{*}"}
LATEX |= {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"$\sim$", "<": "$<$", ">": "$>$", "|": "$|$"}
LATEX |= {"±": r"$\pm$", "×": r"$\times$", "·": r"$\cdot$", "−": "$-$", "Σ": r"$\Sigma$", "²": "$^2$"}
LATEX |= {"α": r"$\alpha$", "β": r"$\beta$", "γ": r"$\gamma$", "λ": r"$\lambda$"}


class TextTable(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    keys: int  # the first columns, which name the rows and stand to the left
    note: str


def latex(table: TextTable) -> str:
    """A tabular that needs no package."""

    def line(cells: list[str]) -> str:
        return " & ".join(printable(cell).translate(str.maketrans(LATEX)) for cell in cells) + r" \\"

    count = len(table.headings)
    start = rf"\begin{{tabular}}{{{'l' * table.keys}{'r' * (count - table.keys)}}}"
    note = rf"\multicolumn{{{count}}}{{l}}{{\footnotesize {table.note.translate(str.maketrans(LATEX))}}} \\"
    rule = r"\hline"
    return "\n".join([start, rule, line(table.headings), rule, *map(line, table.rows), rule, note, r"\end{tabular}"])


def markdown(table: TextTable) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[\\`*_|<>\[\]$&~]", r"\\\g<0>", printable(text))

    rule = ["---" if column < table.keys else "---:" for column in range(len(table.headings))]
    lines = [map(escaped, table.headings), rule, *(map(escaped, cells) for cells in table.rows)]
    return "\n".join([*(f"| {' | '.join(cells)} |" for cells in lines), "", escaped(table.note)])


def csv(table: TextTable) -> str:
    headings, *rows = ([printable(cell) for cell in cells] for cells in (table.headings, *table.rows))
    content = csv_bytes(pd.DataFrame([headings, *rows])).decode("utf-8-sig")  # as cells, the headings are guarded too
    return content.split("\n", 1)[1].rstrip("\n")


FORMATS = {"latex": latex, "markdown": markdown, "csv": csv}
