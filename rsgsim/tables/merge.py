"""New rows replace the stored rows of the same points. Other rows stay, or move to the table `replaced`."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from rsgsim.columns.registry import COORDINATES, INSTANCE, RUN_TABLES, TABLES
from rsgsim.scenario.source import Scenario
from rsgsim.tables.layout import DRAWN, alike, drawn_paths, in_order, swept_paths
from rsgsim.tables.schema import Schema
from rsgsim.tables.sheets import Sheet, stacked

MODEL_CHANGED = "the model changed"
SHORTER_RUN = "the new run is shorter"
FEWER_INSTANCES = "the new run has fewer instances"
SEVERAL_ROWS = "the point had several rows"
NO_PLACE = "the new run has no row for a remark"


class Merged(NamedTuple):
    tables: dict[str, pd.DataFrame]  # by name, with the user's rows and columns
    displaced: dict[str, pd.DataFrame]  # by the table that they left, with the column replaced_because


def merge(stored: Mapping[str, Sheet], fresh: Mapping[str, pd.DataFrame], scenario: Scenario) -> Merged:
    every_table = [*fresh.values(), *(sheet.rows for sheet in stored.values())]
    paths = sorted({path for table in every_table for path in swept_paths(table)})
    paths = [path for path in paths if path != INSTANCE or scenario.is_random]
    fresh = {name: _with_paths(table, paths, scenario) for name, table in fresh.items()}
    point = ["case", "policy", "gamma", "load", *paths]
    merged = Merged({}, {})
    for name in RUN_TABLES:
        if name in stored:
            merged.tables[name], merged.displaced[name] = _merge_table(name, stored[name], fresh, point, scenario)
        elif name in fresh:
            merged.tables[name] = in_order(fresh[name], name, list(scenario.cases))
    return merged


def _merge_table(
    name: str, sheet: Sheet, fresh: Mapping[str, pd.DataFrame], point: list[str], scenario: Scenario
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table as it will be, and the rows to set aside. `point` has the columns that tell points apart."""
    is_copy = _is_renamed_copy(sheet.rows, scenario)
    copies, rows = sheet.rows[is_copy], sheet.rows[~is_copy]
    is_current = has_current_model(rows, scenario)
    outdated = rows[~is_current].assign(replaced_because=MODEL_CHANGED)
    current = _with_paths(rows[is_current], swept_paths(fresh["summary"]), scenario)
    if INSTANCE in point and (is_surplus := _is_surplus(current, fresh["summary"], point, scenario)).any():
        outdated = stacked([outdated, current[is_surplus].assign(replaced_because=FEWER_INSTANCES)])
        current = current[~is_surplus]
    old_points, new_points = alike([current, fresh["summary"]], point)
    is_rerun = np.isin(old_points, new_points)

    new = fresh[name] if name in fresh else current[:0]
    # Labels come from a topology's file. Where the run has none, a column of that name is the user's.
    remarks = [
        column
        for column in dict.fromkeys([*sheet.users_columns, "label"])
        if column in rows and column not in fresh.get(name, ())
    ]
    keys = [*point, *RUN_TABLES[name].within_a_point]
    new, unplaced = _with_remarks(new, current[is_rerun], remarks, keys)
    unplaced = unplaced.assign(replaced_because=NO_PLACE)
    if name == "summary":
        longer = _longer_than(current[is_rerun], new, point).assign(replaced_because=SHORTER_RUN)
        twins = current[is_rerun & pd.Index(old_points).duplicated(keep=False)].assign(replaced_because=SEVERAL_ROWS)
        leaving = pd.concat([longer, twins, unplaced])
        displaced = stacked([outdated, leaving[~leaving.index.duplicated()]])
    else:  # these rows can be simulated again, but not what a user wrote in them
        displaced = stacked([outdated[_has_remarks(outdated, remarks)], unplaced])

    ours = in_order(stacked([new, current[~is_rerun]]), name, list(scenario.cases))
    table = stacked([ours, copies, sheet.users_rows])
    return table.drop(columns=_left_over(sheet, ours, fresh.get(name), name)), displaced


def _is_surplus(old: pd.DataFrame, new: pd.DataFrame, point: list[str], scenario: Scenario) -> np.ndarray:
    """The later instances of a point that was run again with fewer. Its pooled row would otherwise mix two runs."""
    keys = [key for key in point if key not in (INSTANCE, "load")]
    old_pools, new_pools = alike([old, new], keys)
    last = new[INSTANCE].groupby(new_pools).max().reindex(old_pools)
    is_later = old[INSTANCE].to_numpy(float) > last.to_numpy(float)
    old_loads, new_loads = alike([old, new], [*keys, "load"])
    has_own_load = ~np.isin(old_loads, old_loads[~is_later])  # a swept load is that of the first instances too
    is_load_swept = any("load" in grid for grid in scenario.grids)
    return is_later & (np.isin(old_loads, new_loads) | (has_own_load & (not is_load_swept)))


def rewritten(sheet: Sheet, new: pd.DataFrame, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A table that is written anew, with what a user added to the old one. Also returns the rows to set aside."""
    remarks = [column for column in sheet.users_columns if column not in new]
    keys = [*COORDINATES, *swept_paths(new), *TABLES[name].within_a_point]
    shared = [key for key in keys if key in sheet.rows and key in new]
    new, unplaced = _with_remarks(new, sheet.rows, remarks, shared)
    return stacked([new, sheet.users_rows]), unplaced.assign(replaced_because=NO_PLACE)


def _left_over(sheet: Sheet, ours: pd.DataFrame, fresh: pd.DataFrame | None, name: str) -> list[str]:
    """The empty columns of measures, groups and draws that the scenario no longer has."""
    if fresh is None or len(sheet.users_rows):
        return []
    gone = [
        column
        for column in sheet.rows
        if column not in (*sheet.users_columns, *fresh) and not Schema(name).is_ours(column)
    ]
    gone += [path for path in drawn_paths(sheet.rows) if path not in fresh]
    return [column for column in gone if column in ours and ours[column].replace("", None).isna().all()]


def _is_renamed_copy(rows: pd.DataFrame, scenario: Scenario) -> pd.Series:
    """The rows that a user copied and gave another `scenario`. If all rows differ, the folder was renamed."""
    is_named = rows["scenario"] == scenario.name
    return ~is_named & is_named.any()


def has_current_model(rows: pd.DataFrame, scenario: Scenario) -> np.ndarray:
    def model_of(case: str, policy: str) -> str | None:
        """A row that a user copied and gave another policy's name still speaks of the case's model."""
        return scenario.model_of(case, policy) or scenario.model_of(case, "mws")

    subjects = list(zip(rows["case"], rows["policy"], strict=True))
    models = {subject: model_of(*subject) for subject in set(subjects)}
    return np.array([models[subject] == model for subject, model in zip(subjects, rows["model"], strict=True)], bool)


def _with_paths(table: pd.DataFrame, paths: list[str], scenario: Scenario) -> pd.DataFrame:
    """Where a path was not swept, the case's own value held."""
    table = table.rename(columns={path: path + DRAWN for path in drawn_paths(table) if path in paths})
    for path in set(paths) - set(table):
        own = {name: case.value_at(path) for name, case in scenario.cases.items()}
        table.insert(0, path, table["case"].map(own).astype(float))
    return table


def _with_remarks(
    new: pd.DataFrame, old: pd.DataFrame, remarks: list[str], keys: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Copy the user's cells from the old rows to the new. Also returns the old rows that have no new one."""
    annotated = old[_has_remarks(old, remarks)]
    if annotated.empty:
        return new, annotated
    old_rows, new_rows = alike([annotated, new], keys)
    has_place = np.isin(old_rows, new_rows) & ~pd.Index(old_rows).duplicated()
    cells = annotated[remarks].set_axis(old_rows)[has_place].reindex(new_rows)
    return new.assign(**cells.set_axis(new.index)), annotated[~has_place]


def _has_remarks(rows: pd.DataFrame, remarks: list[str]) -> pd.Series:
    return (rows[remarks] != "").any(axis=1)


def _longer_than(old: pd.DataFrame, new: pd.DataFrame, point: list[str]) -> pd.DataFrame:
    """The old summary rows that measured more slots, over all replications, than the new rows of their points."""

    def total_slots(rows: pd.DataFrame) -> np.ndarray:
        return rows.reindex(columns=["slots", "replications"]).prod(axis=1).to_numpy(float)

    old_points, new_points = alike([old, new], point)
    new_slots = dict(zip(new_points, total_slots(new), strict=True))
    return old[total_slots(old) > np.array([new_slots[number] for number in old_points])]
