"""Tables of results that fit the terminal. A number is never cut short to make them fit."""

from collections.abc import Collection, Mapping, Sequence

from rich.cells import cell_len

from rsgsim.cli.output import OUT, show
from rsgsim.progress.terminal import safe

Columns = dict[str, list[str]]  # the cells, by heading
TEXTS = ("scenario", "case", "policy", "group", "flow", "against", "verdict", "status")  # these stand to the left
GAP = "  "


def without(columns: Columns, *headings: str) -> Columns:
    return {other: cells for other, cells in columns.items() if other not in headings}


def show_columns(layouts: Sequence[Columns], keys: Collection[str], sections: Mapping[int, str] | None = None) -> None:
    """The first layout that fits. If none does, the last, with each row's `keys` on a line above it.

    `sections` has the titles to put above some rows.
    """
    columns, above = next(filter(_fits, layouts), layouts[-1]), []
    if not _fits(columns) and keys:
        above = [_name(columns, keys, row) for row in range(len(next(iter(columns.values()))))]
        columns = without(columns, *keys)
    heading, *rows = _lines(columns)
    OUT.print(heading.rstrip(), style="bold", soft_wrap=True)
    OUT.print(("─" if OUT.encoding.startswith("utf") else "-") * min(cell_len(heading), OUT.width), soft_wrap=True)
    for row, line in enumerate(rows):
        if sections and row in sections:
            show(sections[row], "bold")
        if above and above[row]:
            show(above[row])
        OUT.print(line.rstrip(), soft_wrap=True)


def _name(columns: Columns, keys: Collection[str], row: int) -> str:
    cells = {key: columns[key][row] for key in keys if columns[key][row]}
    return ", ".join(cell if key in TEXTS else f"{key} {cell}" for key, cell in cells.items())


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
