"""A scenario's folder of results. New rows replace their older selves, and the rest stay."""

import logging
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from filelock import FileLock

from rsgsim.scenario.points import identity, value_in
from rsgsim.scenario.source import FORMAT, Scenario, check_format, read_tree
from rsgsim.tables.files import cache_folder, read_csv, write_csv, write_whole
from rsgsim.tables.layout import COORDINATES, RUN_COLUMNS, TABLES, in_order, swept_paths
from rsgsim.version import __version__

log = logging.getLogger("rsgsim")

NEEDED = {
    "summary": ["status", "links", "arrival_rate", "queue_total", "queue_total_ci", "regularity", "regularity_ci"],
    "links": ["link", "arrival_rate", "unused_service", "queue_mean", "queue_std", "tsls_mean", "interservice_var"],
    "replications": ["replication", *RUN_COLUMNS],
    "tails": ["link", "quantity", "x", "exceeded"],
    "trace": ["slot", "link", "q", "t", "c", "s", "a"],
}


def read_table(folder: Path, name: str) -> pd.DataFrame | None:
    """One of the folder's tables, or None if it has none. Refuses results in a newer format."""
    if not (folder / f"{name}.csv").exists():
        return None
    if (folder / "scenario.yaml").exists():
        check_format(read_tree(folder / "scenario.yaml"))
    return read_csv(folder / f"{name}.csv", [*COORDINATES, *NEEDED[name], *([] if name == "trace" else ["model"])])


def save(out: Path, scenario: Scenario, tables: dict[str, pd.DataFrame]) -> None:
    folder = out / scenario.name
    with FileLock(cache_folder(out) / "tables.lock"):
        merged = {}
        for name in reversed(TABLES):
            old = read_table(folder, name)
            if old is not None:
                new = tables.get(name, old[:0])
                merged[name] = _merge(old, new, tables["summary"], scenario, folder / f"{name}.csv")
            elif name in tables:
                merged[name] = tables[name]
        write_whole(folder / "scenario.yaml", _resolved(scenario, folder).encode())
        for name, table in merged.items():
            write_csv(folder / f"{name}.csv", in_order(table, list(scenario.cases)))


def _merge(old: pd.DataFrame, new: pd.DataFrame, points: pd.DataFrame, scenario: Scenario, path: Path) -> pd.DataFrame:
    current = old["model"] == old["case"].map({name: case.model for name, case in scenario.cases.items()})
    if not current.all() and path.stem == "summary":
        log.warning(
            f"{path}: {(~current).sum()} rows of a model that the scenario no longer describes were removed; "
            "going back to that model finds them in the cache"
        )
    old, new, points = old[current].copy(), new.copy(), points.copy()
    paths = sorted({*swept_paths(old), *swept_paths(points)})
    for table in (old, new, points):
        for column in set(paths) - set(table):  # where a path was not swept, the case's own value held
            own = {name: value_in(case, column) for name, case in scenario.cases.items()}
            table[column] = table["case"].map(own).astype(float)
    old_keys, new_keys = ([identity(row) for row in t[COORDINATES[1:] + paths].to_numpy()] for t in (old, points))
    replaced = set(new_keys)
    kept = old.loc[[key not in replaced for key in old_keys]]
    return pd.concat([part for part in (new, kept) if len(part)] or [new], ignore_index=True)


def _resolved(scenario: Scenario, folder: Path) -> str:
    """The scenario as it was run, with every case written out. It can be run again from where it lies."""

    def plain(node: Any, key: str = "") -> Any:
        if isinstance(node, dict):
            return {str(name): plain(item, name) for name, item in node.items()}
        if isinstance(node, list):
            return [plain(item, key) for item in node]
        if key == "file":
            with suppress(ValueError):  # on another drive there is no relative path
                return Path(os.path.relpath((scenario.folder / node).resolve(), folder.resolve())).as_posix()
        for kind in (int, float):
            with suppress(ValueError, TypeError):
                if str(kind(node)) == node:
                    return kind(node)
        return node and str(node)

    cases = {}
    for name, case in scenario.cases.items():
        run = case.run.model_dump() | {"max_slots": case.run.max_slots or "auto"}
        cases[name] = plain(case.tree) | {"run": run | {"warmup": "auto" if run["warmup"] is None else run["warmup"]}}
    whole = {"format": FORMAT, "rsgsim": __version__, "name": scenario.name, "cases": cases}
    options: dict[str, Any] = {"sort_keys": False, "default_flow_style": None, "allow_unicode": True, "width": 110}
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(whole | {"sweep": plain(scenario.grids)}, Dumper=dumper, **options)
