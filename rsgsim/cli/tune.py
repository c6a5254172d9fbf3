"""The command `tune`."""

from typing import Annotated

import typer

from rsgsim.cli import options
from rsgsim.cli.options import RESULTS, items, scenarios
from rsgsim.cli.output import print_json

NAMES = ("--max-queue", "--max-regularity", "--largest", "--smallest", "--minimize")


def tune(
    file: options.File,
    vary: Annotated[str, typer.Option(metavar="PATH", help="The number to search, such as arrivals.rate.")] = "gamma",
    require: Annotated[list[str] | None, typer.Option(metavar="LIMIT", help='Such as "video.loss <= 0.001".')] = None,
    largest: Annotated[
        bool, typer.Option("--largest", help="Find the largest that is stable and meets the limits.")
    ] = False,
    smallest: Annotated[bool, typer.Option("--smallest", help="Find the smallest.")] = False,
    minimize: Annotated[
        str | None, typer.Option(metavar="METRIC", help="Find the value with the least of this.")
    ] = None,
    within: Annotated[str | None, typer.Option(metavar="LOW..HIGH", help="Search only this range.")] = None,
    policy: Annotated[list[str] | None, typer.Option(metavar="LIST", help="Default: those of the sweep.")] = None,
    max_queue: Annotated[
        str | None, typer.Option(metavar="X", help="Find the best regularity within this total queue.")
    ] = None,
    max_regularity: Annotated[
        str | None, typer.Option(metavar="X", help="Find the least queue within this regularity.")
    ] = None,
    load: options.Single = None,
    as_json: options.Json = False,
    out: options.Out = RESULTS,
    changes: options.Set = None,
    plugins: options.Plugins = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    cache: options.Cache = None,
    quiet: options.Quiet = False,
) -> None:
    """Search one number, gamma by default, against limits on the metrics."""
    from rsgsim.api import tune as tuning
    from rsgsim.api.session import opened
    from rsgsim.cli import answers
    from rsgsim.tuning.goal import Goal
    from rsgsim.tuning.question import Question, aim_of

    budget = Goal.of_a_budget({"--max-queue": max_queue, "--max-regularity": max_regularity})
    aim = aim_of(largest, smallest, minimize, budget, NAMES)
    policies = [name for text in policy or [] for name in items(text)]
    (scenario,) = scenarios([file], changes, slots, seed, plugins=plugins, load=load)
    with opened(out, jobs, scheduler, quiet, cache) as session:
        found = tuning.answers(session, scenario, Question(vary, require or [], aim, within, policies, budget))
    if as_json:
        print_json([answer.row.to_dict("records")[0] for answer in found])
    else:
        answers.report(scenario, found)
    raise typer.Exit(0 if all(answer.outcome == tuning.MET for answer in found) else 1)
