"""The command `table`."""

from pathlib import Path
from typing import Annotated

import typer

from rsgsim.cli.options import RESULTS, Where, conditions, items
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
) -> None:
    """Print a table for a paper, with mean ± interval in each cell."""
    from rsgsim.figures import tables_under
    from rsgsim.figures.data.pivot import pivoted
    from rsgsim.tables.markup import FORMATS

    if form.lower() not in FORMATS:
        raise InputError(f"--format: {quoted(form)} is unknown; {suggest(form, FORMATS)}")
    down, across, metrics = (items(",".join(texts)) if texts else [] for texts in (rows, columns, metric))
    text = FORMATS[form.lower()](pivoted(tables_under(folder), down, across, metrics, conditions(where)))
    with out_of_the_way():
        print(text)
