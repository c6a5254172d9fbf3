"""Tables of results that fit the terminal. A number is never cut short to make them fit."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from rich.cells import cell_len

from rsgsim.cli.output import OUT
from rsgsim.progress.terminal import safe

Columns = dict[str, list[str]]  # the cells, by heading
TEXTS = ("scenario", "case", "policy", "against", "verdict", "status")  # these stand to the left
GAP = "  "


def without(columns: Columns, heading: str) -> Columns:
    return {other: cells for other, cells in columns.items() if other != heading}


def show_columns(layouts: Sequence[Columns], keys: Collection[str], sections: Mapping[int, str] | None = None) -> None:
    """The first layout that fits, or else the first in pieces that each repeat the keys.

    `sections` has the titles to put above some rows.
    """
    fitting = next(filter(_fits, layouts), None)
    for number, columns in enumerate([fitting] if fitting else _pieces(layouts[0], keys)):
        heading, *rows = _lines(columns)
        OUT.print("\n" * (number > 0) + heading.rstrip(), style="bold", soft_wrap=True)
        OUT.print(("─" if OUT.encoding.startswith("utf") else "-") * cell_len(heading), soft_wrap=True)
        for row, line in enumerate(rows):
            if sections and row in sections:
                OUT.print(sections[row], style="bold")
            OUT.print(line.rstrip(), soft_wrap=True)


def _pieces(columns: Columns, keys: Collection[str]) -> Iterator[Columns]:
    """Split the columns into tables that fit. If the keys alone are too wide, keep one long table."""
    front = {heading: columns[heading] for heading in keys}
    rest = [{heading: cells} for heading, cells in columns.items() if heading not in keys]
    if not all(_fits(front | column) for column in rest):
        yield columns
        return
    piece = front
    for column in rest:
        if not _fits(piece | column):
            yield piece
            piece = front
        piece = piece | column
    yield piece


def _fits(columns: Columns) -> bool:
    return cell_len(_lines(columns)[0]) <= OUT.width


def _lines(columns: Columns) -> list[str]:
    padded = []
    for heading, cells in columns.items():
        texts = [safe(text) for text in [heading, *cells]]
        width = max(map(cell_len, texts))
        pads = [" " * (width - cell_len(text)) for text in texts]
        padded.append([text + pad if heading in TEXTS else pad + text for text, pad in zip(texts, pads, strict=True)])
    return [GAP.join(cells) for cells in zip(*padded, strict=True)]
