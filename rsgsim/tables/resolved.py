"""The scenario.yaml that lies beside the tables."""

import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from rsgsim.digests import digest
from rsgsim.scenario.schema import whole
from rsgsim.scenario.source import FORMAT, Scenario
from rsgsim.version import __version__

MOST_COUNTS_IN_PLACE = 1_000  # a longer trace gets a file, as its copies could pass a scenario's limits of size


def as_run(scenario: Scenario, folder: Path) -> dict[Path, bytes]:
    """The scenario as it was run, with every case written out. It can be run again from where it lies."""
    files: dict[Path, bytes] = {}

    def filed(counts: list) -> Any:
        """The name of a file with these counts, or a name for each link's."""
        if isinstance(counts[0], list):
            return [filed(own) for own in counts]
        content = "".join(f"{whole(count)}\n" for count in counts).encode()
        name = f"counts-{digest(content)[:12]}.csv"
        files[folder / name] = content
        return name

    def plain(node: Any, key: str = "") -> Any:
        if isinstance(node, dict):
            if key in ("arrivals", "channel") and _size(node.get("counts")) > MOST_COUNTS_IN_PLACE:
                others = {name: item for name, item in node.items() if name != "counts"}
                return plain(others) | {"file": filed(node["counts"])}
            return {str(name): plain(item, name) for name, item in node.items()}
        if isinstance(node, list):
            return [plain(item, key) for item in node]
        if key == "file" and node is not None:
            with suppress(ValueError):  # on another drive there is no relative path
                return Path(os.path.relpath((scenario.folder / node).resolve(), folder.resolve())).as_posix()
        for kind in (int, float):
            with suppress(ValueError, TypeError):
                if str(kind(node)) == node and math.isfinite(kind(node)):  # a policy may be named inf
                    return kind(node)
        return node and str(node)

    cases = {}
    for name, case in scenario.cases.items():
        run = case.run.model_dump(mode="json") | {"max_slots": case.run.max_slots or "auto"}
        is_used = {"horizon": run["horizon"], "frames": run["frames"] or "frames" in case.tree["run"]}
        is_used["instances"] = case.is_random
        run = {key: value for key, value in run.items() if is_used.get(key, True)}
        cases[name] = plain(case.tree) | {"run": run | {"warmup": "auto" if run["warmup"] is None else run["warmup"]}}
    top = {"format": FORMAT, "rsgsim": __version__, "name": scenario.name, "cases": cases}
    top |= {"show": list(scenario.show)} if scenario.show else {}
    options: dict[str, Any] = {"sort_keys": False, "default_flow_style": None, "allow_unicode": True, "width": 110}
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text = yaml.dump(top | {"sweep": plain(scenario.grids)}, Dumper=dumper, **options)
    return files | {folder / "scenario.yaml": text.encode()}


def _size(counts: Any) -> int:
    return sum(map(_size, counts)) if isinstance(counts, list) else 1
