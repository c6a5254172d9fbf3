"""The application, which gathers the commands."""

import logging
from typing import Annotated

import typer

from rsgsim.cli import check, compare, init, optimum, plot, report, reproduce, run, table, trace, tune
from rsgsim.cli.options import with_progress
from rsgsim.cli.output import show_notices
from rsgsim.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.callback(invoke_without_command=True)
def start(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Simulate link scheduling that trades queue length for regular service."""
    show_notices()
    logging.basicConfig(handlers=[logging.NullHandler()])  # or Dask's logged tracebacks would bury our message
    if version:
        print(f"rsgsim {__version__}")
        raise typer.Exit


COMMANDS = (
    run.run,
    run.sweep,
    compare.compare,
    plot.plot,
    table.table,
    report.report,
    check.check,
    reproduce.reproduce,
    trace.trace,
    tune.tune,
    optimum.optimum,
    init.init,
)
for command in COMMANDS:
    app.command(short_help=(command.__doc__ or "").splitlines()[0])(with_progress(command))
