"""The lines of a data file: which of them are rows, and how a row splits into cells."""

import csv
import re
from collections.abc import Iterator

from rsgsim.readers.text import plain

CELL_ERROR = r"#(?:N/A|DIV/0!|NAME\?|[A-Z]+!)"  # a spreadsheet's error value, which is not a comment
NOT_A_ROW = re.compile(rf'\n(?:[ \t,;"]*|[ \t]*(?!{CELL_ERROR})(?:#|%|//|sep=|```).*)(?=\n)')
UNQUOTED = r'[^"\n]{0,1000}+'  # bounded, or a long line would be scanned again for each # in it
OUTSIDE_QUOTES = rf'{UNQUOTED}(?:"{UNQUOTED}"{UNQUOTED}){{0,100}}+(?=\n)'
TRAILING_COMMENT = re.compile(rf"(?<=[0-9])[ \t]+(?!{CELL_ERROR})#{OUTSIDE_QUOTES}")
NUMBER = re.compile(r"[+-]?([0-9]++[.,]?[0-9]*+|[.,][0-9]+)([eE][+-]?[0-9]+)?")
DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]")
CLOCK = r"[0-9]{1,4}:[0-5][0-9]:[0-5][0-9](?:[.,][0-9]+)?"
LONGEST_LINE = 100_000


def tidied(text: str) -> str:
    """The text without comments after rows, and with a line feed at each end, as the patterns above expect."""
    text = "\n" + plain(text) + "\n"
    return TRAILING_COMMENT.sub("", text) if "#" in text else text


def numbered(tidy: str) -> Iterator[tuple[int, str]]:
    return enumerate((match[1] for match in re.finditer("\n(.*)(?=\n)", tidy)), 1)


def is_row(line: str) -> bool:
    return not NOT_A_ROW.match(f"\n{line}\n")


def rows(tidy: str) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments, with their numbers."""
    return ((number, line) for number, line in numbered(tidy) if is_row(line))


def cells(line: str, separator: str) -> list[str]:
    """The line's cells, without empty ones at its end. An empty separator stands for spaces."""
    line = line[:LONGEST_LINE]
    parts = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if separator else []
    parts = [part.strip().strip('"') for part in parts or re.findall(r'"[^"]*"(?!\S)|\S+', line)]
    while parts and not parts[-1]:
        parts.pop()
    return parts


def is_clock_time(cell: str) -> bool:
    """Whether the cell is a time of day, with or without a date."""
    return bool(DATE.match(cell) or re.fullmatch(CLOCK, cell))


def separator_of(head: list[str]) -> str:
    """The separator in the last five of these lines, which lie below any title. It is empty for spaces."""
    likely = [line for line in head if re.search("[0-9]", line)] or head
    lines = [re.sub(r'"[^"]*"', "0", line).strip() for line in likely[-5:]]
    for mark in "\t;|,":
        if 2 * sum(mark in line for line in lines) > len(lines):
            number = "[-+0-9eE]+(,[0-9]+)?"
            is_decimal = mark == "," and all(re.fullmatch(f"{number}( +{number})+", line) for line in lines)
            return "" if is_decimal else mark
    return "" if any(len(line.split()) > 1 for line in lines) else ";"
