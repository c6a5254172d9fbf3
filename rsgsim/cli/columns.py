"""Tables in the terminal. One that is too wide is printed in several parts, and no number is cut short."""

from collections.abc import Sequence

from rich.cells import cell_len

from rsgsim.cli.output import OUT, show
from rsgsim.progress.terminal import safe

GAP = "  "


def show_table(columns: Sequence[tuple[str, Sequence[str]]], keys: int, title: str = "") -> None:
    """`columns` has each heading with its cells. The first `keys` name the rows, and stand in each part."""
    padded = [_padded([heading, *cells], to_the_left=i < keys) for i, (heading, cells) in enumerate(columns)]
    parts = [padded[:keys]]
    for column in padded[keys:]:
        if len(parts[-1]) > keys and cell_len(_lines([*parts[-1], column])[0]) > OUT.width:
            parts.append(padded[:keys])
        parts[-1].append(column)
    if title:
        show(title, "bold")
    for part in parts:
        heading, *rows = _lines(part)
        OUT.print(heading.rstrip(), style="bold", soft_wrap=True)
        rule = safe("─") * min(cell_len(heading), OUT.width)
        OUT.print("\n".join([rule, *(row.rstrip() for row in rows), ""]), soft_wrap=True)


def _padded(cells: list[str], to_the_left: bool) -> list[str]:
    texts = [safe(cell) for cell in cells]
    width = max(map(cell_len, texts))
    pads = [" " * (width - cell_len(text)) for text in texts]
    return [text + pad if to_the_left else pad + text for text, pad in zip(texts, pads, strict=True)]


def _lines(columns: list[list[str]]) -> list[str]:
    return [GAP.join(cells) for cells in zip(*columns, strict=True)]
