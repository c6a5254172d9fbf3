"""The key `show`: the metrics that the terminal, the tables and the figures lead with."""

from collections.abc import Collection

from rsgsim.columns.registry import COLUMNS, Column
from rsgsim.errors import quoted, suggest
from rsgsim.scenario.case import Case, is_measured_with_tails
from rsgsim.scenario.document import List, Text, fail


def shown_metrics(node: object, cases: Collection[Case]) -> tuple[str, ...]:
    """Each must be a number in the tables of some case."""
    names = node if isinstance(node, List) else [] if node is None else [node]
    known = {name: column for case in cases for name, column in _columns_of(case).items()}
    for name in names:
        if not isinstance(name, Text):
            fail(name or node, "show", "needs names of metrics, as in [video.loss, regularity]")
        if name in known:
            continue
        if name.rpartition(".")[2] in COLUMNS["links"].keys() - COLUMNS["summary"].keys():
            fail(name, "show", f"names {quoted(name)}, which only single links have; draw it with plot --x link")
        metrics = ", ".join(other for other, column in known.items() if column.is_measured and "." not in other)
        fail(name, "show", f"names {quoted(name)}; {suggest(name, known, otherwise=f'the metrics are {metrics}')}")
    return tuple(dict.fromkeys(map(str, names)))


def needs_tails(show: Collection[str], case: Case) -> bool:
    return any(
        is_measured_with_tails(name.rpartition(".")[2], case.network) for name in show if name in _columns_of(case)
    )


def _columns_of(case: Case) -> dict[str, Column]:
    measures = {name: Column(name, name, is_measured=True) for name in case.tree.get("measure") or ()}
    columns = COLUMNS["summary"] | measures
    of_a_part = COLUMNS[f"{case.network.part_noun}s"] | measures
    columns |= {f"{part}.{name}": column for part, _ in case.groups for name, column in of_a_part.items()}
    return {name: column for name, column in columns.items() if column.dtype is not str}
