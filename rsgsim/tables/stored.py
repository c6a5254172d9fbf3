"""One scenario's tables, and the folders that hold them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import pandas as pd

from rsgsim.errors import InputError
from rsgsim.tables.schema import Schema
from rsgsim.tables.store import read_schema, read_table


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
    return [Stored.read(home, names) for home in folders_under(folder, {"summary", "trace"} & {*names})]


def folders_under(folder: Path, names: Collection[str] = ("summary",)) -> list[Path]:
    """The folders that hold one of these tables, the nearest first."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    files = [f"{name}.csv" for name in sorted(names)]
    found = {file.parent for name in files for file in folder.rglob(name)}
    if not found:
        raise InputError(f"{folder}: holds no {' or '.join(files)}; simulate first, with rsgsim run")
    return sorted(found, key=lambda path: (len(path.parts), path))
