"""The command `table`."""

from pathlib import Path
from typing import Annotated

import typer

from rsgsim.cli.options import RESULTS, Pool, Show, Where, conditions, items
from rsgsim.errors import InputError, quoted, suggest
from rsgsim.progress.display import out_of_the_way

Names = list[str] | None


def table(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")] = RESULTS,
    form: Annotated[str, typer.Option("--format", metavar="NAME", help="latex, markdown or csv.")] = "markdown",
    rows: Annotated[
        Names, typer.Option(metavar="LIST", help="Columns that name the rows. Default: all that vary.")
    ] = None,
    columns: Annotated[Names, typer.Option(metavar="LIST", help="Columns whose values stand side by side.")] = None,
    metric: Annotated[Names, typer.Option(metavar="LIST", help="Such as queue_total,video.loss.")] = None,
    where: Where = None,
    show: Show = None,
    pool: Pool = None,
    heading: Annotated[Names, typer.Option(metavar="COLUMN=TEXT", help="Your own heading for a column.")] = None,
) -> None:
    """Print a table for a paper, with mean ± interval in each cell."""
    from rsgsim.present.markup import FORMATS
    from rsgsim.present.pivot import pivoted
    from rsgsim.present.selection import OF_POINTS
    from rsgsim.present.views import for_requests, presenters_under

    if form.lower() not in FORMATS:
        raise InputError(f"--format: {quoted(form)} is unknown; {suggest(form, FORMATS)}")
    down, across, metrics = (items(",".join(texts)) if texts else [] for texts in (rows, columns, metric))
    wanted = conditions(where)
    headings = {name: texts[-1] for name, texts in conditions(heading, "--heading", "loss_max=Loss").items()}
    tables = for_requests(presenters_under(folder, OF_POINTS, items(show), pool, wanted))
    wanted.pop(pool or "", None)
    text = FORMATS[form.lower()](pivoted(tables, down, across, metrics, wanted, headings))
    with out_of_the_way():
        print(text)
