"""The command `tune`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from rsgsim.cli import options
from rsgsim.cli.options import RESULTS, scenarios, session
from rsgsim.cli.output import print_json, show

if TYPE_CHECKING:
    from rsgsim.tuning.budget import Budget


def tune(
    file: options.File,
    max_queue: Annotated[str | None, typer.Option(metavar="X", help="A budget on the total mean queue.")] = None,
    max_regularity: Annotated[str | None, typer.Option(metavar="X", help="A target for the regularity.")] = None,
    load: options.Single = None,
    as_json: options.Json = False,
    out: options.Out = RESULTS,
    changes: options.Set = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    cache: options.Cache = None,
    quiet: options.Quiet = False,
) -> None:
    """Find each case's best gamma within a budget."""
    from rsgsim.api import tune as tuning
    from rsgsim.tuning.budget import Budget

    budget = Budget.parse({"--max-queue": max_queue, "--max-regularity": max_regularity})
    (scenario,) = scenarios([file], changes, slots, seed, load=load)
    with session(out, jobs, scheduler, cache, quiet) as opened:
        found = tuning.best_gammas(opened, scenario, budget)
    rows = found.astype(object).where(found.notna(), None).to_dict("records")
    if as_json:
        print_json([{key: row[key] for key in row if key != "advice"} for row in rows])
    else:
        _report(rows, budget)
    raise typer.Exit(0 if all(row["outcome"] == tuning.MET for row in rows) else 1)


def _report(rows: list[dict[str, Any]], budget: "Budget") -> None:
    from rsgsim.api.tune import IMPOSSIBLE, MET, NOT_REACHED
    from rsgsim.tables.cells import metric_text

    for row in rows:
        lower = row["regularity_lower_refined"] or row["regularity_lower"]
        verdict = {
            MET: f"γ = {row['gamma']:.4g}",
            NOT_REACHED: f"not reached by any γ that was tried; the nearest is γ = {row['gamma']:.4g}",
            IMPOSSIBLE: "impossible for any stable policy, since "
            + (f"the lower bound is {lower:.5g}" if lower else "the load is 1 or more"),
        }[row["outcome"]]
        setting = row["policy"] + (f" at load {row['load']:.4g}" if row["load"] else "")
        show(f"{row['scenario']}, {row['case']} ({setting}): {verdict}", "bold")
        if row["status"] == "unstable":
            continue
        if row["outcome"] == IMPOSSIBLE:
            show(f"  the nearest is γ = {row['gamma']:.4g}")
        for metric, label in (("queue_total", "total queue"), ("regularity", "regularity")):
            mws = row[f"mws_{metric}"]
            change = f"{row[metric] / mws - 1:+.1%} from MWS's {mws:.4g}" if mws else "MWS has 0"
            limit = f"; at most {budget.most:g} asked" if metric == budget.limited else ""
            show(f"  {label:<12} {metric_text(row, metric)} ({change}{limit})")
        if lower:
            show(f"  {'lower bound':<12} {lower:.5g} (the regularity is {row['regularity'] / lower - 1:.1%} above it)")
        if row["status"] != "ok":
            show(f"  {row['status']} ({row['status_note']}). {row['advice']}", "yellow")
