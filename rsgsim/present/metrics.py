"""Which metrics are shown: those of `show`, or else those that the rows are about."""

from collections.abc import Iterable, Sequence

import pandas as pd

from rsgsim.columns.registry import COLUMNS, settings_needed
from rsgsim.errors import InputError, quoted, suggest
from rsgsim.present.facts import GROWING, OF_A_POINT, SATURATED, SCHEMA, schema_of
from rsgsim.present.series import has_values, sweeps_the_load
from rsgsim.tables.layout import is_text

TOTALS = ("queue_total", "regularity")
ROUNDING = 1e-9


def chosen(rows: pd.DataFrame, usual: Sequence[str] = ()) -> list[str]:
    """The metrics to show of these rows. `usual` are those that say something of any network."""
    schema = schema_of(rows)
    if schema.table == "tuned":
        return ["value"]
    asked = schema.show if schema.table == "summary" else [name.rpartition(".")[2] for name in schema.show]
    shown = [name for name in asked if name in rows]
    return list(dict.fromkeys(shown if shown and not schema.shows_more else [*shown, *_about(rows, usual)]))


def _about(rows: pd.DataFrame, usual: Sequence[str]) -> list[str]:
    schema, wanted = schema_of(rows), list(usual or _usual(rows))
    withheld = wanted[:1] if rows[GROWING].any() else []  # its cells say why there is no mean
    if rows[SATURATED].any():
        wanted.insert(1, "throughput")
    if sweeps_the_load(rows) and not {"delay_mean", "delay_p99"} & {*wanted}:
        wanted.append("delay_mean")
    declared = [schema.column(name) for name in COLUMNS[schema.table]]  # a user's column may have taken a name
    for loss in (column for column in declared if column.upper and not column.worst_of):
        if (rows.reindex(columns=[loss.name, loss.upper]) > 0).any(axis=None):  # packets are dropped, or may be
            wanted.append(_worst_if_it_differs(rows, loss.name) if schema.table == "summary" else loss.name)
    has_no_queue = rows[SATURATED] & rows["arrival_rate"].isna()
    if schema.is_about_age or has_no_queue.any() or (rows["policy"] == "max-age").any():
        wanted.append("age_mean")
    wanted += [column.name for column in declared if column.is_always_shown]
    names = dict.fromkeys([*wanted, *schema.measures])
    return [name for name in names if has_values(rows, name) or name in withheld] or wanted[:2]


def _usual(rows: pd.DataFrame) -> list[str]:
    """In a table. Where all rows lose packets, the total delay is only that of the packets that were lucky."""
    if schema_of(rows).table != "summary":
        return ["delay_mean", "tsls_mean" if "tsls_mean" in rows else "regularity"]
    return [*TOTALS] if "loss" in rows and (rows["loss"] > 0).all() else [*TOTALS, "delay_mean"]


def _worst_if_it_differs(rows: pd.DataFrame, loss: str) -> str:
    """A total must not hide a link that loses a larger share of its packets."""
    for column in COLUMNS["summary"].values():
        if column.worst_of == loss and column.name in rows and (rows[column.name] > rows[loss] * (1 + ROUNDING)).any():
            return column.name
    return loss


def check_known(option: str, name: str, tables: Iterable[pd.DataFrame]) -> None:
    """Raises InputError unless one of the tables has this column."""
    columns = [schema_of(rows).column(other) for rows in tables for other in rows if other not in (SCHEMA, *OF_A_POINT)]
    if any(column.name == name for column in columns):
        return
    keys = ["tails"] if name == "exceeded" else settings_needed(name.rpartition(".")[2])
    if keys:
        needs = " and ".join(f"run.{key}: true" for key in keys)
        raise InputError(f"{option}: no table has a column {quoted(name)}; it needs a run with {needs}")
    metrics = ", ".join(dict.fromkeys(column.name for column in columns if column.is_measured and not column.part))
    advice = suggest(name, [column.name for column in columns], otherwise=f"the metrics are {metrics}")
    raise InputError(f"{option}: no table has a column {quoted(name)}; {advice}")


def check_shown(name: str, summaries: Sequence[pd.DataFrame]) -> None:
    if name in COLUMNS["links"] and name not in COLUMNS["summary"] and not any(name in rows for rows in summaries):
        raise InputError(f"--show: only single links have a {name}; draw it with rsgsim plot --x link --y {name}")
    check_known("--show", name, summaries)
    if any(name in rows and is_text(rows[name]) for rows in summaries):
        raise InputError(f"--show: {name} holds text, and is no metric")
