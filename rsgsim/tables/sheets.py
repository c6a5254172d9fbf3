"""The CSV form of a table, also after a spreadsheet has saved it again and a user has added to it."""

import csv
import io
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from rsgsim.columns.registry import COLUMNS
from rsgsim.errors import DataError, quoted
from rsgsim.readers.text import plain, read_text
from rsgsim.tables.schema import Schema

MOST_BYTES = 4 * 10**9
FORMULA_START = "'*[=+@-]"  # a spreadsheet would run such a cell, so it gets a leading apostrophe
GUARD = f"^'(?={FORMULA_START})"
SIGNED_NUMBER = r"[+-][0-9.]+([eE][+-]?[0-9]+)?%?"
MODEL = r"m[0-9a-f]{11}"
HEADER = r"(?mi)^(?=.*\bscenario\b)(?=.*\bgamma\b)[^,;\t|\n]*(?P<separator>[,;\t|])(?P<padding> ?)"
DECIMAL_COMMA = r"^ *0,|,([0-9]{1,2}|[0-9]{4,}) *$"  # three digits after a comma could be thousands
SAMPLE_ROWS = 100
# In these columns, a cell such as +1 is text. Elsewhere it is a number that a user has added.
NAMES = {name for columns in COLUMNS.values() for name, column in columns.items() if column.dtype is str}


@dataclass(frozen=True)
class Sheet:
    """All that a file holds. What a user added is kept as text, so that it can be written back as it was."""

    title: list[list[str]]  # the lines above the headings
    rows: pd.DataFrame  # those with a `model` of ours
    users_rows: pd.DataFrame
    users_columns: list[str]
    schema: Schema

    def table(self) -> pd.DataFrame:
        """The rows that are about a point, with numbers wherever there are numbers."""
        added = self.users_rows
        added = added[(added["scenario"] != "") & (added["policy"] != "")].copy()  # not a row of totals
        texts = _text_columns(self.rows, self.schema)
        for name in added.columns.difference([*texts, *self.users_columns]) if len(added) else ():
            numbers = _numbers(added[name], ".")
            added[name] = np.where(np.isinf(numbers), np.nan, numbers)
        table = stacked([self.rows, added])
        for name in set(self.users_columns) - texts:
            numbers = _numbers(table[name], ".")
            if not np.isinf(numbers).any():
                table[name] = numbers
        return table

    def making_way(self, ours: Collection[str]) -> tuple["Sheet", dict[str, str]]:
        """The sheet with new names for the user's columns that rsgsim is about to write too, and those names."""
        names = {}
        for name in set(self.users_columns).intersection(ours):
            names[name] = f"{name} (yours)"
            while names[name] in self.rows:
                names[name] += "'"
        rows, users_rows = (table.rename(columns=names) for table in (self.rows, self.users_rows))
        users_columns = [names.get(name, name) for name in self.users_columns]
        return replace(self, rows=rows, users_rows=users_rows, users_columns=users_columns), names


def _text_columns(table: pd.DataFrame, schema: Schema) -> set[str]:
    return {name for name in table if schema.column(name).dtype is str}


def stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One below the other, with the columns of all. An empty table has no say in the columns' types."""
    columns = list(dict.fromkeys(name for table in tables for name in table))
    filled = [table for table in tables if len(table)] or tables[:1]
    return pd.concat(filled, ignore_index=True).reindex(columns=columns)


def csv_bytes(table: pd.DataFrame, title: Sequence[Sequence[str]] = ()) -> bytes:
    columns = ([_cell(value, name in NAMES) for value in cells.tolist()] for name, cells in table.items())
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([*title, [_cell(heading, is_name=True) for heading in table]])
    writer.writerows(zip(*columns, strict=True))
    # Spreadsheets need the byte-order mark to recognise UTF-8; plain ASCII is better off without.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _cell(value: object, is_name: bool) -> str:
    if isinstance(value, str):
        if not re.match(FORMULA_START, value):
            return value
        is_number = not is_name and re.fullmatch(SIGNED_NUMBER, value)
        return value if is_number else "'" + value
    if not isinstance(value, int | float) or not math.isfinite(value):
        return ""
    is_whole = value % 1 == 0 and abs(value) < 2**53
    return str(int(value)) if is_whole else f"{value:.12g}"


def read_sheet(path: Path, required: Collection[str], schema: Schema) -> Sheet:
    title, cells = _read_cells(path, schema)
    if missing := [name for name in required if name not in cells]:
        raise DataError(f"{path}: has no column {missing[0]}")
    ours = cells["model"].str.fullmatch(MODEL).astype(bool) if "model" in cells else cells["policy"] != ""
    schema, texts = schema.among(cells.columns), _text_columns(cells, schema)
    users_columns = [name for name in cells if not schema.is_ours(name)]
    numeric = [name for name in cells if name not in texts and name not in users_columns]
    own, added = cells[ours], cells[~ours]
    written = own.to_numpy()[:, own.columns.get_indexer(numeric)]
    decimal = "," if any(re.search(DECIMAL_COMMA, cell) for cell in written[:SAMPLE_ROWS].ravel()) else "."

    numbers = _numbers(written, decimal)
    if np.isinf(numbers).any():
        column, row = np.argwhere(np.isinf(numbers).T)[0]
        raise DataError(
            f"{path}:{own.index[row]}: {numeric[column]} holds {quoted(written[row, column])}, not a number"
        )
    columns = dict(zip(numeric, numbers.T, strict=True))
    marks = {name: "." if name in texts else decimal for name in cells}  # a name keeps its commas
    rows = pd.DataFrame({name: columns[name] if name in columns else _texts(own[name], marks[name]) for name in cells})
    users_rows = pd.DataFrame({name: _texts(added[name], marks[name]) for name in cells}) if len(added) else added
    return Sheet(title, rows.reset_index(drop=True), users_rows.reset_index(drop=True), users_columns, schema)


def read_headings(path: Path, schema: Schema) -> list[str]:
    return list(_read_cells(path, schema, most_rows=0)[1])


def _read_cells(path: Path, schema: Schema, most_rows: int | None = None) -> tuple[list[list[str]], pd.DataFrame]:
    """The lines above the headings, and the text of the rows below them, indexed by their line."""
    text = read_text(path, MOST_BYTES)
    header = re.search(HEADER, text)
    if not header:
        raise DataError(f"{path}: is not a table of rsgsim's: no line has the headings `scenario` and `gamma`")
    above = text[: header.start()].split("\n")[:-1]
    try:
        title = list(csv.reader((line for line in above if not line.startswith("sep=")), delimiter=header["separator"]))
        cells = pd.read_csv(
            io.StringIO(text[header.start() :]),
            sep=header["separator"],
            dtype=object,  # one array for all columns, which is quicker than one of text for each
            na_filter=False,
            skipinitialspace=bool(header["padding"]),  # otherwise a leading space is part of a name
            skip_blank_lines=False,
            nrows=most_rows,
        ).fillna("")
    except (ValueError, csv.Error) as error:
        raise DataError(f"{path}: cannot be read as a table: {str(error).strip()}") from None
    cells.columns = schema.restored([re.sub(GUARD, "", heading).strip() for heading in cells])
    if twice := list(cells.columns[cells.columns.duplicated()]):
        raise DataError(f"{path}:{len(above) + 1}: two columns are headed {quoted(twice[0])}; rename one")
    if not isinstance(cells.index, pd.RangeIndex):
        raise DataError(f"{path}:{len(above) + 1}: the headings do not match the columns")
    cells = cells.drop(columns=[name for name in cells if _is_filler(cells, name)])
    cells.index += len(above) + 2
    return title, cells[(cells.to_numpy() != "").any(axis=1)]


def _is_filler(cells: pd.DataFrame, name: str) -> bool:
    """Whether a column has no heading and is empty, or is the row numbers that pandas and R put first."""
    return name.startswith("Unnamed: ") and bool(
        cells[name].str.fullmatch("[0-9]*" if name == "Unnamed: 0" else "").all()
    )


def _texts(cells: pd.Series, decimal: str) -> pd.Series:
    """Remove the apostrophes that guard against formulas, and give a user's numbers a decimal point."""
    cells = cells.astype(str).str.replace(GUARD, "", regex=True)
    if decimal == ".":
        return cells
    numbers = np.isfinite(_numbers(cells, decimal))
    return cells.mask(numbers, cells[numbers].map(lambda cell: _with_point(cell, decimal)))


def _numbers(cells: pd.Series | np.ndarray, decimal: str) -> np.ndarray:
    """NaN for an empty cell, and infinity for one that is not a number."""
    which, distinct = pd.factorize(np.asarray(cells).ravel())
    return np.array([_number(cell, decimal) for cell in distinct], float)[which].reshape(cells.shape)


def _number(cell: str, decimal: str) -> float:
    try:
        number = float(_with_point(cell, decimal) or "nan")
    except ValueError:
        return np.inf
    return abs(number) if math.isinf(number) else number


def _with_point(cell: str, decimal: str) -> str:
    """The number with a decimal point, and without thousands separators."""
    if decimal == "." and cell.replace(".", "").isdecimal():  # nearly every cell, so it pays to be quick
        return cell
    cell = plain(cell).strip()
    grouping = "." if decimal == "," else ","
    if re.fullmatch(rf"-?[1-9][0-9]{{0,2}}([{grouping} '][0-9]{{3}})+([{decimal}][0-9]*)?", cell):
        cell = re.sub(f"[{grouping} ']", "", cell)
    return cell.replace(decimal, ".")
