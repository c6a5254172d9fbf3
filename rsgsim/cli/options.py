"""The flags that several commands share, and their step into a scenario."""

import json
from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rsgsim.activity import activity
from rsgsim.cli.output import show_notices
from rsgsim.errors import InputError, quoted
from rsgsim.progress.display import progress

if TYPE_CHECKING:
    from rsgsim.scenario.source import Scenario


def _set_quiet(quiet: bool) -> bool:
    """Called as the flag is read, since loading a scenario already gives notices."""
    show_notices(quiet)
    return quiet


Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Scenario files, or names of bundled ones.")]
File = Annotated[str, typer.Argument(metavar="FILE", help="A scenario file, or the name of a bundled one.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for results and their cache.")]
Set = Annotated[
    list[str] | None, typer.Option("--set", metavar="PATH=VALUE", help="Change the scenario, as in policy.gamma=4.")
]
Slots = Annotated[str | None, typer.Option(metavar="N", help="Slots to measure in each replication.")]
Seed = Annotated[str | None, typer.Option(metavar="N", help="The seed of all random numbers.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", min=1, max=4096, help="Threads. Default: the usable CPUs.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Cache = Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the cache here. Default: .cache in --out.")]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Run this file for the functions that policies name."),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", callback=_set_quiet, help="Print only warnings and errors.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Formats = Annotated[str, typer.Option("--format", metavar="LIST", help="Any of png, pdf and svg.")]
Width = Annotated[str | None, typer.Option(metavar="SIZE", help="column (3.5 inches), page (7.16), or inches.")]
Range = Annotated[list[str] | None, typer.Option(metavar="RANGE", help="Such as 0,2^-7..2^7 or 0.1..0.9:0.1.")]
Single = Annotated[str | None, typer.Option(metavar="VALUE", help="Default: the scenario's own.")]
Where = Annotated[list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Keep only these rows.")]
Show = Annotated[
    str | None, typer.Option("--show", metavar="LIST", help="The metrics to show, such as video.loss,regularity.")
]
Pool = Annotated[str | None, typer.Option(metavar="AXIS", help="Average over this coordinate, such as case.")]
RESULTS = Path("results")


def scenarios(
    files: Sequence[str | Path],
    changes: list[str] | None,
    slots: str | None = None,
    seed: str | None = None,
    axes: dict[str, tuple[str, Any]] | None = None,
    plugins: list[Path] | None = None,
    show: str | None = None,
    **single: str | None,
) -> "list[Scenario]":
    """`axes` replaces the files' sweep. It gives each axis's flag and values. `single` sets axes in the files' own."""
    from rsgsim.scenario.document import Map, Text, from_python
    from rsgsim.scenario.plugins import functions_in
    from rsgsim.scenario.source import load

    typed = [Text.at(change, "--set") for change in changes or []]
    for name, value in (("slots", slots), ("seed", seed)):
        if value is not None:
            typed.append(Text.at(f"run.{name}={value}", f"--{name}"))
    for axis, value in single.items():
        if value is not None:
            typed.append(Text.at(f"sweep.{axis}={json.dumps(value, ensure_ascii=False)}", f"--{axis}"))
    sweep = None
    if axes is not None:
        grid = {from_python(axis, flag): from_python(values, flag) for axis, (flag, values) in axes.items()}
        sweep = Map(grid, "the command line")
    functions = functions_in(plugins or [])
    with activity("reading the scenario and its files"):
        return [load(file, typed, sweep, functions, items(show)) for file in files]


def items(text: str | None) -> list[str]:
    return [] if text is None else [item.strip() for item in text.split(",")]


def conditions(texts: list[str] | None, flag: str = "--where", example: str = "policy=rsg") -> dict[str, list[str]]:
    """The values that a flag gives each column. A column may be named twice."""
    values: dict[str, list[str]] = {}
    for text in texts or []:
        column, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag}: {quoted(text)} is not COLUMN=VALUE, as in {example}")
        values.setdefault(column.strip(), []).append(value)
    return values


def with_progress(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that it shows its progress, unless --quiet is given."""

    @wraps(command)
    def watched(**flags: Any) -> None:
        with progress(flags.get("quiet", False)):
            command(**flags)

    return watched
