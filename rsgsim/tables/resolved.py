"""The scenario.yaml that lies beside the tables."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from rsgsim.scenario.source import FORMAT, Scenario
from rsgsim.version import __version__


def as_run(scenario: Scenario, folder: Path) -> str:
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
