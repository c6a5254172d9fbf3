"""Reading the tables in a folder of results."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import pandas as pd

from rsgsim.columns.registry import COORDINATES, INSTANCE, RUN_TABLES, TABLES
from rsgsim.errors import DataError, InputError
from rsgsim.scenario.source import check_format, read_tree
from rsgsim.tables.layout import with_coordinates_first
from rsgsim.tables.schema import Schema
from rsgsim.tables.sheets import Sheet, read_headings, read_sheet

ENOUGH_TO_SHOW = {"summary", "trace", "tuned"}  # a folder with one of these tables holds results


@dataclass(frozen=True)
class Stored:
    tables: Mapping[str, pd.DataFrame]  # by name, as in their files
    schema: Schema = field(default_factory=Schema)
    folder: Path = Path()

    @classmethod
    def read(cls, folder: Path, names: Collection[str]) -> Self:
        schema = read_schema(folder)
        tables = {name: table for name in names if (table := read_table(folder, name, schema)) is not None}
        return cls(tables, schema, folder)


def read_all(folder: Path, names: Collection[str]) -> list[Stored]:
    """These tables of every scenario under the folder."""
    return [Stored.read(home, names) for home in folders_under(folder, ENOUGH_TO_SHOW & {*names})]


def folders_under(folder: Path, names: Collection[str] = ("summary",)) -> list[Path]:
    """The folders that hold one of these tables, the nearest first."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    files = [f"{name}.csv" for name in sorted(names)]
    found = {file.parent for name in files for file in folder.rglob(name)}
    if not found:
        raise InputError(f"{folder}: holds no {files[0]}; simulate first, with rsgsim run")
    return sorted(found, key=lambda path: (len(path.parts), path))


def read_schema(folder: Path) -> Schema:
    """Refuses results in a newer format."""
    if not (folder / "scenario.yaml").exists():
        return Schema()
    check_format(scenario := read_tree(folder / "scenario.yaml"))
    return Schema.of(scenario)


def read_table(folder: Path, name: str, schema: Schema | None = None) -> pd.DataFrame | None:
    """One of the folder's tables, or None if it has none."""
    sheet = stored_sheet(folder, name, schema or read_schema(folder))
    return sheet and sheet.table()


def read_sheets(folder: Path) -> dict[str, Sheet]:
    """The stored tables that a run would add to."""
    schema = read_schema(folder)
    sheets = {}
    for name in (*RUN_TABLES, "replaced"):
        if sheet := stored_sheet(folder, name, schema):
            sheets[name] = sheet
            if name == "summary":  # which shows whether an earlier run had frames. replications.csv does not
                schema = replace(schema, has_frames=sheet.schema.has_frames)
    return sheets


def stored_sheet(folder: Path, name: str, schema: Schema) -> Sheet | None:
    if not (folder / f"{name}.csv").exists():
        return None
    required = [*COORDINATES, *TABLES[name].within_a_point, *TABLES[name].needed, *["model"] * (name != "trace")]
    try:
        sheet = read_sheet(folder / f"{name}.csv", required, replace(schema, table=name))
    except DataError:
        if name in ("pooled", "tuned"):  # older releases did not write these, so a user's own file may have the name
            return None
        raise
    has_instances = name in RUN_TABLES and INSTANCE in sheet.rows and INSTANCE not in sheet.users_columns
    if has_instances and schema.has_instances and (summary := folder / "summary.csv").exists():
        return replace(sheet, rows=with_coordinates_first(sheet.rows, name, read_headings(summary, schema)))
    return sheet
