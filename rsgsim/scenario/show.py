"""The key `show`: the metrics that the terminal, the tables and the figures lead with."""

from collections.abc import Collection

from rsgsim.columns.registry import COLUMNS, Column
from rsgsim.errors import quoted, suggest
from rsgsim.scenario.case import Case, settings_for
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


def lacking_settings(show: Collection[str], case: Case) -> list[str]:
    """The keys of `run` that must be turned on for these metrics to be measured."""
    metrics = {name.rpartition(".")[2] for name in show if name in _columns_of(case)} - {*case.own.values["measure"]}
    return sorted({key for name in metrics for key in settings_for(name, case.network) if not getattr(case.run, key)})


def _columns_of(case: Case) -> dict[str, Column]:
    measures = {name: Column(name, name, is_measured=True) for name in case.tree.get("measure") or ()}
    columns = COLUMNS["summary"] | measures
    of_a_part = COLUMNS[f"{case.network.part_noun}s"] | measures
    columns |= {f"{part}.{name}": column for part, _ in case.groups for name, column in of_a_part.items()}
    return {name: column for name, column in columns.items() if column.dtype is not str}
