"""A scenario's folder of results: reading its tables, and adding to them."""

import logging
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from rsgsim.errors import InputError, quoted
from rsgsim.scenario.source import Scenario, check_format, read_tree
from rsgsim.tables import old_hashes
from rsgsim.tables.files import clear_partials, write_together
from rsgsim.tables.layout import COORDINATES, RUN_COLUMNS, TABLES
from rsgsim.tables.lock import locked
from rsgsim.tables.merge import merge
from rsgsim.tables.ownership import SINCE_1_2, Ownership
from rsgsim.tables.resolved import as_run
from rsgsim.tables.sheets import Sheet, csv_bytes, read_sheet, stacked

log = logging.getLogger("rsgsim")

NEEDED = {
    "summary": ["status", "links", "arrival_rate", "queue_total", "queue_total_ci", "regularity", "regularity_ci"],
    "links": ["link", "arrival_rate", "unused_service", "queue_mean", "queue_std", "tsls_mean", "interservice_var"],
    "replications": ["replication", *RUN_COLUMNS],
    "tails": ["link", "quantity", "x", "exceeded"],
    "groups": ["group", "status"],
    "flows": ["flow", "status"],
    "optimum": ["price", "queue_total", "regularity"],
    "timeline": ["slot", "queue_total"],
    "replaced": [],
    "trace": ["slot", "link", "q", "t", "c", "s", "a"],
}


def folders_under(folder: Path) -> list[Path]:
    """The folders that hold a summary, the nearest first."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    found = sorted((file.parent for file in folder.rglob("summary.csv")), key=lambda path: (len(path.parts), path))
    if not found:
        raise InputError(f"{folder}: holds no summary.csv; simulate first, with rsgsim run")
    return found


def read_table(folder: Path, name: str) -> pd.DataFrame | None:
    """One of the folder's tables, or None if it has none. Refuses results in a newer format."""
    sheet = _read(folder, name)
    return sheet and sheet.table()


def read_sheets(folder: Path) -> dict[str, Sheet]:
    """The stored tables that a run would add to."""
    return {name: sheet for name in (*TABLES, "replaced") if (sheet := _read(folder, name))}


def _read(folder: Path, name: str) -> Sheet | None:
    if not (folder / f"{name}.csv").exists():
        return None
    ownership = Ownership()
    if (folder / "scenario.yaml").exists():
        check_format(scenario := read_tree(folder / "scenario.yaml"))
        ownership = Ownership.of(scenario)
    required = [*COORDINATES, *NEEDED[name], *([] if name == "trace" else ["model"])]
    return read_sheet(folder / f"{name}.csv", name, required, ownership)


def save(out: Path, scenario: Scenario, fresh: Mapping[str, pd.DataFrame]) -> None:
    folder = out / scenario.name
    with locked(out):
        clear_partials(folder)
        update_hashes(folder, scenario)
        stored, renamed = read_sheets(folder), {}
        for name in stored:
            stored[name], renamed[name] = stored[name].making_way(
                {*fresh.get(name, ()), *(one for one in SINCE_1_2 if Ownership().is_ours(one, name))}
            )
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
    for name, names in renamed.items():
        for old, new in names.items():
            log.warning(
                f"{folder / name}.csv: your column {quoted(old)} is now {quoted(new)}, as rsgsim needs its name"
            )
    for name, rows in displaced.items():
        for cause, count in rows["replaced_because"].value_counts().items():
            counted = "1 row" if count == 1 else f"{count} rows"
            log.warning(f"{folder / name}.csv: {counted} went to replaced.csv, because {cause}")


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
