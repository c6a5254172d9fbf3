"""The command `optimum`."""

from typing import Annotated, Any

import typer

from rsgsim.cli import options
from rsgsim.cli.columns import show_table
from rsgsim.cli.options import RESULTS, items, scenarios
from rsgsim.cli.output import print_json, show


def optimum(
    file: options.File,
    price: Annotated[
        str, typer.Option(metavar="LIST", help="Prices of the regularity, in packets of queue.")
    ] = "1,4,16",
    load: options.Single = None,
    as_json: options.Json = False,
    out: options.Out = RESULTS,
    changes: options.Set = None,
    plugins: options.Plugins = None,
    quiet: options.Quiet = False,
) -> None:
    """Find the best that any scheduler can do on a small network."""
    from rsgsim.api.optimum import prices_of, solved

    (scenario,) = scenarios([file], changes, plugins=plugins, load=load)
    found = solved(scenario, prices_of(items(price), "--price"), out)
    if as_json:
        print_json(found)
    elif not quiet:
        _report(found)
        show(
            f"Written to {out / scenario.name / 'optimum.csv'}, which `rsgsim plot` draws beside a sweep of γ.",
            wrap=False,
        )


def _report(found: list[dict[str, Any]]) -> None:
    from rsgsim.estimation.statistics import with_interval

    for case in found:
        least = with_interval(case["least_regularity"], case["error"])
        show(f"{case['scenario']}, {case['case']}: no stable policy has a regularity below {least}", "bold")
        if points := case["frontier"]:
            formats = {"price": "g", "queue_total": ".4f", "regularity": ".4f", "error": ".1g"}
            columns = {
                name.replace("queue_total", "total queue"): [f"{point[name]:{form}}" for point in points]
                for name, form in formats.items()
            }
            show_table(list(columns.items()), keys=1)
            show("Each row is the policy with the least queue + price × regularity. The error is that of this sum.")
