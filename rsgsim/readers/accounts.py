"""Warnings of what a reading leaves out: rows of empty cells, and columns that may change its meaning."""

import re
from itertools import islice

import numpy as np
import pandas as pd

from rsgsim.readers import lines
from rsgsim.readers.columns import Table, listed
from rsgsim.readers.headings import IDENTITIES, MEASURES, TIME

FIRST_COLUMNS = 20  # a wider table has a column for each link, and only these are searched for groups
FEW_GROUPS = 8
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


def warn_of_groups(table: Table, has_other_counts: bool = False, is_snapshot: bool = False) -> None:
    """Warn if an unused column splits the rows into groups, such as users, that the reading merges.

    With `has_other_counts`, a column of small numbers is more likely a second link's data than a list of users.
    A table that `is_snapshot` has no time of its own, so a column of times splits it too.
    """
    splitting: list[int] = []
    for column in range(min(table.width, FIRST_COLUMNS)):
        if column in table.used:
            continue
        heading, groups = table.headings[column], pd.factorize(table.parsed(column))[0]
        if not 1 <= groups.max() < len(groups) // 2:  # the column needs several values, most of which recur
            continue
        names_the_groups = heading.has_only(IDENTITIES) and not re.search("[0-9]", heading.name)
        if is_snapshot and TIME.named_by(heading) and TIME.is_all_of(heading):
            splitting.insert(0, column)
        elif names_the_groups:
            splitting.append(column)
        elif not heading.is_understood and not heading.has(MEASURES):
            needs_turns = table.is_numeric(column) and (has_other_counts or groups.max() >= FEW_GROUPS)
            if _are_interleaved(groups, needs_turns):
                splitting.append(column)
    values = [cell for cell in table.texts(splitting[0]).unique() if cell] if splitting else []
    if len(values) > 1:
        cause = f"merged the {len(values):,} groups of rows in {table.title(splitting[0])}: {listed(values)}"
        table.warn(f"{cause}. If they are separate users, directions or times, pick one with `where`")


def _are_interleaved(groups: np.ndarray, needs_turns: bool) -> bool:
    """Whether the group changes often, and none is much smaller than the others, as that of a rare flag is."""
    sizes = np.bincount(groups)
    are_mixed = np.mean(groups[1:] != groups[:-1]) > 1 / 3 and sizes.min() > sizes.mean() / 2
    take_turns = np.mean(groups[len(sizes) :] == groups[: -len(sizes)]) > 0.9
    return are_mixed and (take_turns or not needs_turns)
