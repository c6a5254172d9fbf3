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
        str, typer.Option(metavar="LIST", help="Prices of the regularity, in packets of queue, or none.")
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
    prices = [] if price.strip().lower() == "none" else prices_of(items(price), "--price")
    if as_json:
        print_json(solved(scenario, prices, out))
    elif quiet:
        solved(scenario, prices, out)
    else:
        for case in solved(scenario, prices, out, on_least=_show_least):
            _show_frontier(case)
        table = out / scenario.name / "optimum.csv"
        show(f"Written to {table}, which `rsgsim plot` draws beside a sweep of γ.", wrap=False)


def _show_least(case: dict[str, Any]) -> None:
    from rsgsim.estimation.statistics import with_interval

    least = with_interval(case["least_regularity"], case["error"])
    show(f"{case['scenario']}, {case['case']}: no stable policy has a regularity below {least}", "bold")


def _show_frontier(case: dict[str, Any]) -> None:
    if not (points := case["frontier"]):
        return
    columns = {
        "price": [f"{point['price']:g}" for point in points],
        "total queue": [f"{point['queue_total']:.4f}" for point in points],
        "regularity": [f"{point['regularity']:.4f}" for point in points],
        "error": [f"{point['error']:.1g}" for point in points],
    }
    show_table(list(columns.items()), keys=1, title=f"{case['scenario']}, {case['case']}: the frontier")
    show("Each row is the policy with the least queue + price × regularity. The error is that of this sum.")
