"""How a data file was interpreted, in words that are shown to the user."""

from pathlib import Path
from typing import NamedTuple


class Reading(NamedTuple):
    file: Path
    format: str
    taken: tuple[str, ...] = ()  # the rows, columns and units that were used
    warnings: tuple[str, ...] = ()  # guesses that the user should confirm
    found: str = ""  # the size of the result, such as "5 links and 5 conflicts"
    ids: tuple[tuple[str, ...], ...] = ()  # the columns by which a file of positions may name its nodes
    labels: tuple[str, ...] = ()  # of the nodes of GraphML or GML, beside their ids

    def __str__(self) -> str:
        taken = f" ({'; '.join(self.taken)})" if self.taken else ""
        return f"{self.file}: {self.format}{taken}: {self.found}"


def counted(count: float, noun: str) -> str:
    number = f"{count:,.0f}" if count > 100 else f"{count:.3g}"
    return f"{number} {noun}{'' if count == 1 else 's'}"
