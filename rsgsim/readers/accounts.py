"""Warnings of what a reading leaves out: rows of empty cells, and columns that may change its meaning."""

import re
from itertools import islice

import numpy as np
import pandas as pd

from rsgsim.readers import lines
from rsgsim.readers.columns import EVERY_VALUE, Table, listed
from rsgsim.readers.headings import IDENTITIES, MEASURES, TIME

FIRST_COLUMNS = 20  # a wider table has a column for each link, and only these are searched for groups
EMPTY_CELLS = re.compile(r'\n[ \t]*[,;"][ \t,;"]*(?=\n)')


def warn_of_empty_rows(table: Table) -> None:
    """For a table whose rows are evenly spaced in time, so that each row that is left out moves the later ones."""
    has_marks = any(mark in table.text for mark in ',;"')  # far quicker than the search, on a long trace
    if not has_marks or not EMPTY_CELLS.search(table.text):
        return
    start = table.line(0)[0]
    for number, line in islice(lines.numbered(table.text), table.header.line, table.line(table.rows[-1])[0]):
        if EMPTY_CELLS.match(f"\n{line}\n") and (number > start or line == '""'):  # as pandas writes a first NaN
            table.warn("left out this empty row, so the later rows move up; fill it, or delete it", number)
            break


def warn_of_groups(table: Table, may_be_data: bool = False, is_snapshot: bool = False) -> None:
    """Warn if an unused column splits the rows into groups, such as users, that the reading merges.

    If the unused columns `may_be_data`, such as a second link's counts or an edge's kind, it takes more evidence.
    A table that `is_snapshot` has no time of its own, so a column of times splits it too.
    """
    splitting: list[int] = []
    for column in range(min(table.width, FIRST_COLUMNS)):
        if column in table.used:
            continue
        heading, groups = table.headings[column], pd.factorize(table.parsed(column))[0]
        if not 1 <= groups.max() < len(groups) // 2:  # the column needs several values, most of which recur
            continue
        is_measure = heading.is_understood or heading.has(MEASURES) or table.unit_column(column) == column + 1
        if is_snapshot and TIME.named_by(heading) and TIME.is_all_of(heading):
            splitting.insert(0, column)
        elif heading.has_only(IDENTITIES) and not re.search("[0-9]", heading.name):
            splitting.append(column)
        elif not is_measure and _are_interleaved(groups):
            needs_evidence = is_snapshot or (may_be_data and table.is_numeric(column))
            if not needs_evidence or _take_turns(groups) or (not is_snapshot and _differ(table, groups)):
                splitting.append(column)
    values = [cell for cell in table.texts(splitting[0]).unique() if cell] if splitting else []
    if len(values) > 1:
        cause = f"merged the {len(values):,} groups of rows in {table.title(splitting[0])}: {listed(values)}"
        remedy = f"pick one with `where`; if not, give `where: {{{splitting[0] + 1}: {EVERY_VALUE}}}`"
        table.warn(f"{cause}. If they are separate users, directions or times, {remedy}")


def _are_interleaved(groups: np.ndarray) -> bool:
    """Whether the group changes often, and none is much smaller than the others, as that of a rare flag is."""
    sizes = np.bincount(groups)
    return np.mean(groups[1:] != groups[:-1]) > 1 / 3 and sizes.min() > sizes.mean() / 2


def _take_turns(groups: np.ndarray) -> bool:
    turn = groups.max() + 1
    return len(groups) > 2 * turn and np.mean(groups[turn:] == groups[:-turn]) > 0.9


def _differ(table: Table, groups: np.ndarray) -> bool:
    """Whether the groups' means account for over half of the variance of the values that were read."""
    values = pd.Series(table.numbers(table.used[-1]))
    return values.groupby(groups).transform("mean").var() > values.var() / 2
