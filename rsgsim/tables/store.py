"""Adding a run's rows to a scenario's folder of results."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rsgsim.columns.registry import COLUMNS, INSTANCE, OLDEST, RUN_TABLES
from rsgsim.errors import log, quoted
from rsgsim.scenario.source import Scenario
from rsgsim.tables import old_hashes
from rsgsim.tables.files import clear_partials, write_together
from rsgsim.tables.layout import alike
from rsgsim.tables.lock import locked
from rsgsim.tables.merge import has_current_model, merge, rewritten
from rsgsim.tables.resolved import as_run
from rsgsim.tables.schema import Schema
from rsgsim.tables.sheets import Sheet, csv_bytes, stacked
from rsgsim.tables.stored import Stored, read_schema, read_sheets, read_table, stored_sheet


def save(
    out: Path, scenario: Scenario, fresh: Mapping[str, pd.DataFrame], pool: Callable[[Stored], pd.DataFrame | None]
) -> None:
    """`pool` gives pooled.csv, from all the rows that the folder then has."""
    folder = out / scenario.name
    with locked(out):
        clear_partials(folder)
        update_hashes(folder, scenario)
        stored, renamed = read_sheets(folder), {}
        for name, sheet in stored.items():
            # The folder will have this release's scenario.yaml, and with it this release's columns.
            schema = replace(Schema.of_a_scenario(scenario), table=name)
            newer = [column for column in COLUMNS[name] if schema.column(column).since > OLDEST]
            stored[name], renamed[name] = sheet.making_way({*fresh.get(name, ()), *newer})
        tables, displaced = merge(stored, fresh, scenario)
        leaving = [rows for rows in displaced.values() if len(rows)]
        if leaving:  # first, so that even a kill between two files loses no row
            tables = {"replaced": _added_to(stored.get("replaced"), leaving)} | tables
        contents: dict[Path, bytes | None] = {}
        for name, table in tables.items():
            title = stored[name].title if name in stored else []
            contents[folder / f"{name}.csv"] = csv_bytes(table, title) if len(table) else None
        contents |= as_run(scenario, folder)
        write_together(contents)
        if INSTANCE in tables["summary"] or (folder / "pooled.csv").exists():
            pooled = pool(Stored.read(folder, RUN_TABLES))
            _rewrite(folder, "pooled", lambda old: old[:0] if pooled is None else pooled)
    for name, names in renamed.items():
        for old, new in names.items():
            log.warning(
                f"{folder / name}.csv: your column {quoted(old)} is now {quoted(new)}, as rsgsim needs its name"
            )
    for name, rows in displaced.items():
        for cause, count in rows["replaced_because"].value_counts().items():
            counted = "1 row" if count == 1 else f"{count} rows"
            log.warning(f"{folder / name}.csv: {counted} went to replaced.csv, because {cause}")


def save_answers(out: Path, scenario: Scenario, answers: pd.DataFrame) -> None:
    """Add those of `tune` to tuned.csv. They replace the answers to the same questions, and those of older models."""
    folder, keys = out / scenario.name, ["case", "policy", "question"]

    def with_the_others(old: pd.DataFrame) -> pd.DataFrame:
        if old.empty:
            return answers
        asked_before, asked_now = alike([old, answers], keys)
        is_answered = np.isin(asked_before, asked_now)
        return stacked([old[~is_answered & has_current_model(old, scenario)], answers])

    with locked(out):
        if not (folder / "summary.csv").exists():  # otherwise scenario.yaml belongs to that table
            write_together(as_run(scenario, folder))
        _rewrite(folder, "tuned", with_the_others)


def _rewrite(folder: Path, name: str, rows_from: Callable[[pd.DataFrame], pd.DataFrame]) -> None:
    """Write a table anew, from rsgsim's own cells of the old one. The caller holds the lock."""
    path, schema = folder / f"{name}.csv", read_schema(folder)
    sheet = stored_sheet(folder, name, schema)
    if path.exists() and not sheet:
        if len(rows_from(pd.DataFrame())):
            log.warning(f"{path}: is not rsgsim's table, and is left as it is. Rename it to get that table")
        return
    table = rows_from(sheet.rows.drop(columns=sheet.users_columns) if sheet else pd.DataFrame())
    contents: dict[Path, bytes | None] = {}
    if sheet:
        table, unplaced = rewritten(sheet, table, name)
        if len(unplaced):
            contents[folder / "replaced.csv"] = csv_bytes(_added_to(read_sheets(folder).get("replaced"), [unplaced]))
            log.warning(f"{path}: remarks on {len(unplaced)} of its rows went to replaced.csv")
    write_together(contents | {path: csv_bytes(table, sheet.title if sheet else []) if len(table) else None})


def update_hashes(folder: Path, scenario: Scenario) -> None:
    """Give today's hash to the rows that have the scenario's model under an old one. The caller holds the lock."""
    if not (cases := old_hashes.cases_to_update(scenario)):
        return
    summary, optimum = read_table(folder, "summary"), read_table(folder, "optimum")
    hashes = {} if optimum is None else old_hashes.new_hashes(optimum, scenario, cases, None)
    if summary is not None:
        hashes |= old_hashes.new_hashes(summary, scenario, cases, old_hashes.StoredScenario(folder))
    if not hashes:
        return
    contents: dict[Path, bytes | None] = {}
    for name, sheet in read_sheets(folder).items():
        if name != "replaced":
            rows = stacked([old_hashes.with_new_hashes(sheet.rows, hashes), sheet.users_rows])
            contents[folder / f"{name}.csv"] = csv_bytes(rows, sheet.title)
    if optimum is not None:
        contents[folder / "optimum.csv"] = csv_bytes(old_hashes.with_new_hashes(optimum, hashes))
    write_together(contents)


def _added_to(replaced: Sheet | None, leaving: list[pd.DataFrame]) -> pd.DataFrame:
    """A row that leaves a second time is not repeated."""
    rows = stacked([replaced.rows, *leaving] if replaced else leaving)
    rows = rows[~rows.mask(rows == "").duplicated()]
    return stacked([rows, replaced.users_rows]) if replaced else rows
