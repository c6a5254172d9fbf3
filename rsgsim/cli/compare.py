"""The command `compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rsgsim.cli.columns import show_table
from rsgsim.cli.options import RESULTS, Json, Pool, Show, items
from rsgsim.cli.output import print_json, show
from rsgsim.errors import InputError, quoted

if TYPE_CHECKING:
    import pandas as pd

    from rsgsim.present.paired.compare import Pairs

Against = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="What the baseline has. Default: policy=mws.")
]


def compare(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")] = RESULTS,
    against: Against = None,
    metrics: Show = None,
    pool: Pool = None,
    as_json: Json = False,
) -> None:
    """Print each row's paired difference from its baseline."""
    from rsgsim.api.compare import findings, pairs_under

    pairs = pairs_under(folder, items(metrics), pool)
    found = findings(pairs, _values(against) if against else None)
    if as_json:
        print_json(found.to_dict("records"))
    elif len(found):  # otherwise a warning has said why
        _report(found, pairs)


def _values(texts: list[str]) -> dict[str, str]:
    values = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not equals or column.strip() in values:
            raise InputError(f"--against: {quoted(text)} must be COLUMN=VALUE for a new column, as in policy=mws")
        values[column.strip()] = value
    return values


def _report(found: "pd.DataFrame", pairs: "Pairs") -> None:
    from rsgsim.present.paired.notes import doubts_on_findings, notes_on_findings
    from rsgsim.present.paired.report import of_the_chosen, tables_of

    shown = of_the_chosen(found, pairs.shows)
    for table in tables_of(shown, pairs.rows):
        show_table(table.columns, table.keys, table.title)
    for note in notes_on_findings(shown, pairs.rows):
        show(note)
    if len(shown) < len(found):
        which = "metrics of `show` that both rows have" if any(pairs.shows.values()) else "first groups or flows"
        show(f"These are the {which}. --show LIST chooses others; --json prints all.")
    for doubt in doubts_on_findings(shown, pairs.rows):
        show(doubt, "yellow")
