"""A table of texts as LaTeX, Markdown or CSV. A user's text stays text in each."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from rsgsim.errors import printable
from rsgsim.tables.sheets import csv_bytes

LATEX = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {"[": "{[}", "]": "{]}", "*": "{*}"}
LATEX |= {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}"}
MATH = {"<": "<", ">": ">", "|": "|", "−": "-", "²": "^2", "³": "^3", "~": r"\sim", "±": r"\pm", "×": r"\times"}
MATH |= {"·": r"\cdot", "≥": r"\geq", "≤": r"\leq", "≠": r"\neq", "≈": r"\approx", "∞": r"\infty", "→": r"\to"}
MATH |= {"†": r"^\dagger"}
GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
MATH |= dict(zip("αβγδεζηθικλμνξπρστφχψω", (f"\\{name}" for name in GREEK.split()), strict=True))
MATH |= {letter.upper(): "\\" + MATH[letter][1:].title() for letter in "γδθλξπσφψω"}
LATEX |= {letter: f"${command}$" for letter, command in MATH.items()}
PLAIN_LATEX = re.compile("[ -~À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿČčĆćŁłŃńŐőŒœŘřŚśŠšŹ-ž–—‘’“”…°µ§©£€]")  # what pdflatex sets as it is


class TextTable(NamedTuple):
    columns: Sequence[tuple[str, Sequence[str]]]  # each heading with its cells
    keys: int  # the number of first columns, which name the rows and stand to the left
    title: str = ""
    notes: Sequence[str] = ()

    @property
    def lines(self) -> list[Sequence[str]]:
        """The headings, and then the rows."""
        return list(zip(*([heading, *cells] for heading, cells in self.columns), strict=True))


def _latex_letter(letter: str) -> str:
    """A letter that pdflatex lacks appears there as its number. XeLaTeX and LuaLaTeX get it as it is."""
    if letter in LATEX or PLAIN_LATEX.fullmatch(letter):
        return LATEX.get(letter, letter)
    return rf"\ifdefined\Uchar{{{letter}}}\else{{U+{ord(letter):04X}}}\fi{{}}"


def latex(table: TextTable) -> str:
    """A tabular that needs no package."""

    def escaped(text: str) -> str:
        return "".join(map(_latex_letter, unicodedata.normalize("NFC", printable(text))))

    headings, *rows = (" & ".join(map(escaped, cells)) + r" \\" for cells in table.lines)
    count, rule = len(table.columns), r"\hline"
    start = rf"\begin{{tabular}}{{{'l' * table.keys}{'r' * (count - table.keys)}}}"
    note = rf"\multicolumn{{{count}}}{{l}}{{\footnotesize {escaped('; '.join(table.notes))}}} \\"
    return "\n".join([start, rule, headings, rule, *rows, rule, note, r"\end{tabular}"])


def markdown(table: TextTable) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[\\`*_|<>\[\]$&~]", r"\\\g<0>", printable(text))

    headings, *rows = (list(map(escaped, cells)) for cells in table.lines)
    rule = ["---" if column < table.keys else "---:" for column in range(len(headings))]
    lines = [f"| {' | '.join(cells)} |" for cells in (headings, rule, *rows)]
    return "\n".join([*lines, "", escaped("; ".join(table.notes))])


def csv(table: TextTable) -> str:
    headings, *rows = (list(map(printable, cells)) for cells in table.lines)
    return csv_bytes(pd.DataFrame(rows, columns=headings)).decode("utf-8-sig").rstrip("\n")


FORMATS = {"latex": latex, "markdown": markdown, "csv": csv}
