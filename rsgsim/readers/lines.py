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
MISSING = re.compile(rf"(?i:nan|n/?a|-?inf(?:inity)?|null|{CELL_ERROR})")  # what stands in place of a number
DATE = re.compile(  # a year, a month, a day and a time, with any separators or none
    r"(?P<year>[0-9]{4})\D?(?P<month>1[0-2]|0?[1-9])\D?(?P<day>[12][0-9]|3[01]|0?[1-9])\D{0,3}(?P<hour>[0-9]{1,2})"
    r"(?:[^\d+]?(?P<minute>[0-9]{2})(?:[^\d+]?(?P<second>[0-9]{2})(?:[.,:_](?P<fraction>[0-9]+))?)?)?"
    r"\s*(?P<zone>Z|[+-][0-9:]{2,5})?(?:\s*UTC)?"
)
CLOCK = r"[0-9]{1,4}:[0-5][0-9]:[0-5][0-9](?:[.,][0-9]+)?"
YEAR_LAST = r"(?:[0-9]{1,2}[./-]){2}[0-9]{2,4} "  # a date whose day cannot be told from its month
INTERVAL = re.compile(r"([0-9]+\.[0-9]+)-([0-9]+\.[0-9]+)")  # its start and its end, as iperf writes them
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
    if separator:
        parts = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        parts = re.findall(r'"[^"]*"(?!\S)|\S+', line)
    parts = [part.strip().strip('"') for part in parts]
    while parts and not parts[-1]:
        parts.pop()
    return parts


def has_words(text: str) -> bool:
    return bool(re.search(r"[^\W_]", text))


def is_whole(cell: str) -> bool:
    return cell.isascii() and cell.isdecimal() and len(cell) <= 12


def is_clock_time(cell: str) -> bool:
    """Whether the cell is a time of day, with or without a date."""
    is_date = DATE.fullmatch(cell) and not NUMBER.fullmatch(cell) and not INTERVAL.fullmatch(cell)
    return bool(is_date or re.fullmatch(f"({YEAR_LAST})?{CLOCK}", cell))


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
