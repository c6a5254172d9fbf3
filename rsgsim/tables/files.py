"""Writing files whole or not at all, and the CSV form of the tables."""

import csv
import io
import os
import re
import uuid
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from rsgsim.errors import DataError, RunError, quoted
from rsgsim.readers.text import plain, read_text
from rsgsim.tables.layout import TEXT_COLUMNS

MOST_BYTES = 4 * 10**9
FORMULA_START = "'*[=+@-]"  # a spreadsheet would run such a cell, so it gets a leading apostrophe


def write_whole(path: Path, content: bytes) -> None:
    """A kill or a full disk leaves the old file or the new one."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise RunError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if partial.exists():
            partial.unlink()


def write_csv(path: Path, table: pd.DataFrame) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table.columns)
    writer.writerows(zip(*(map(_cell, table[name].tolist()) for name in table), strict=True))
    # Spreadsheets need the byte-order mark to recognise UTF-8; plain ASCII is better off without.
    write_whole(path, text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig"))


def _cell(value: object) -> str:
    if isinstance(value, str):
        return "'" + value if re.match(FORMULA_START, value) else value
    if not isinstance(value, int | float) or value != value:
        return ""
    return str(int(value)) if value % 1 == 0 and abs(value) < 2**53 else f"{value:.12g}"


def read_csv(path: Path, required: Collection[str]) -> pd.DataFrame:
    """A table that rsgsim wrote, also after a spreadsheet has saved it again."""
    text = read_text(path, MOST_BYTES)
    header = re.search(r"(?mi)^(?=.*\bscenario\b)(?=.*\bgamma\b)[^,;\t|\n]*([,;\t|])", text)
    if not header:
        raise DataError(f"{path}: is not a table of rsgsim's: no line has the headings `scenario` and `gamma`")
    try:
        table = pd.read_csv(
            io.StringIO(text),
            skiprows=(above := text.count("\n", 0, header.start())),
            sep=header[1],
            dtype=str,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        ).fillna("")
    except ValueError as error:
        raise DataError(f"{path}: cannot be read as a table: {str(error).strip()}") from None
    table = table.rename(columns=lambda name: name.strip().lower()).filter(regex="^(?!unnamed: )")
    if missing := [name for name in required if name not in table]:
        raise DataError(f"{path}: has no column {missing[0]}")
    if not table.columns.is_unique or not isinstance(table.index, pd.RangeIndex):
        raise DataError(f"{path}:{above + 1}: the headings do not match the columns")
    table = table[(table["scenario"] != "") & (table["policy"] != "")]  # not a blank row, or one of totals
    sample = table.drop(columns=list(TEXT_COLUMNS), errors="ignore").head(100).to_numpy().ravel()
    decimal = "," if any(re.search(r"(^ *0,|,([0-9]{1,2}|[0-9]{4,}) *$)", cell) for cell in sample) else "."
    for name in table:
        which, cells = pd.factorize(table[name])
        numbers = np.array([_number(cell, decimal) for cell in cells], float)[which]
        remarks = name not in required and np.isinf(numbers).any() and not np.isfinite(numbers).any()  # a user's column
        if name in TEXT_COLUMNS or remarks:
            table[name] = table[name].str.replace(f"^'(?={FORMULA_START})", "", regex=True)
            continue
        if np.isinf(numbers).any():
            row = table.index[np.isinf(numbers).argmax()]
            raise DataError(f"{path}:{above + row + 2}: {name} holds {quoted(table[name][row])}, not a number")
        table[name] = numbers
    return table.reset_index(drop=True)


def _number(cell: str, decimal: str) -> float:
    """NaN for an empty cell, and infinity for one that is not a number."""
    cell = plain(cell).strip()
    grouping = "." if decimal == "," else ","
    if re.fullmatch(rf"-?[1-9][0-9]{{0,2}}([{grouping} '][0-9]{{3}})+([{decimal}][0-9]*)?", cell):
        cell = re.sub(f"[{grouping} ']", "", cell)
    try:
        return float(cell.replace(decimal, ".") or "nan")
    except ValueError:
        return np.inf


def cache_folder(out: Path) -> Path:
    folder = out / ".cache"
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / ".gitignore").exists():
        (folder / ".gitignore").write_text("*\n")
    return folder
