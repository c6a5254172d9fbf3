"""Numbers and rows as a person reads them, in the terminal and in a notebook."""

from collections.abc import Collection, Iterator
from typing import Any

import pandas as pd

from rsgsim.engine.metrics import NETWORK_METRICS
from rsgsim.estimation.statistics import with_interval
from rsgsim.estimation.verdict import TRANSIENT
from rsgsim.scenario.case import UNIT_KEYS
from rsgsim.tables.display_units import NO_UNITS, DisplayUnits
from rsgsim.tables.layout import swept_paths
from rsgsim.tables.names import gamma_texts
from rsgsim.tables.parts import measure_names

FIRST = ("queue_total", "regularity", "delay_mean")
HEADINGS = {name: heading for name in (*FIRST, *NETWORK_METRICS) if (heading := NETWORK_METRICS[name].heading)}
OTHER_HEADINGS = {"queue_mean": "queue", "tsls_mean": "mean T"}
LOSSES = ("loss", "loss_max")
FEW_ROWS = 3  # cases with at most this many rows share one table


def heading_of(column: str, units: DisplayUnits = NO_UNITS) -> str:
    """As in `video delay (ms)`. A measure, and a metric without a heading, go by their names."""
    part, _, metric = column.rpartition(".")
    unit = f" ({units.unit(column)})" if units.unit(column) else ""
    return f"{part} {(OTHER_HEADINGS | HEADINGS).get(metric, metric)}{unit}".lstrip()


def number(value: Any, digits: int = 4) -> str:
    return "" if pd.isna(value) else f"{value:.{digits}g}"


def load_text(row: Any, digits: int = 4) -> str:
    return ("~" if row.get("load_basis") == "estimated" else "") + number(row["load"], digits)


def metric_text(row: Any, name: str) -> str:
    if pd.isna(row[name]):
        return ""
    if row["status"] == "unstable":
        return "-"
    text = with_interval(row[name], row.get(f"{name}_ci"))
    if name.rpartition(".")[2] in LOSSES and pd.isna(row.get(f"{name}_ci")):  # too few drops for an interval
        limit = row.get(f"{name}_upper")
        text = f"~{row[name]:.1g}" if row[name] else f"< {limit:.1g}" if pd.notna(limit) else "none seen"
    return f"{text} ({loser_of(row)})" if name == "loss_max" and loser_of(row) else text


def loser_of(row: Any) -> str:
    """The link or flow whose loss is the row's `loss_max`."""
    if isinstance(flow := row.get("loss_max_flow"), str) and flow:
        return flow
    return f"link {row['loss_max_link']:.0f}" if pd.notna(row.get("loss_max_link")) else ""


def footnotes(summary: pd.DataFrame) -> list[str]:
    """What the marks in these rows mean, and which intervals were withheld."""
    rows = summary[summary["status"] == "ok"]
    measured = [name for name in NETWORK_METRICS if f"{name}_ci" in rows]
    lacking = [name for name in measured if (rows[name].notna() & rows[f"{name}_ci"].isna()).any()]
    is_transient = summary["status_note"].fillna("").astype(str).str.startswith(TRANSIENT).any()
    notes = ["With a `horizon`, the means are over the first slots, and are no steady state."] * bool(is_transient)
    if not lacking:
        return notes
    marks = " A loss with ~ is rough, and one with < is a 95% upper limit." if set(LOSSES) & set(lacking) else ""
    return [
        *notes,
        f"Too few events for an interval in some rows: {', '.join(lacking)}.{marks} See `run.precision_of`.",
    ]


def signed(value: float, half_width: float) -> str:
    return "" if pd.isna(value) else with_interval(value, half_width, "+")


def by_case(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Split the rows into those of each printed table. The index tells the points apart."""
    points = rows[~rows.index.duplicated()]["case"].value_counts()
    is_small = rows["case"].map(points) <= FEW_ROWS
    if is_small.any():
        yield rows[is_small]
    for _, case in rows[~is_small].groupby("case", sort=False):
        yield case


def identifying(rows: pd.DataFrame) -> tuple[str, dict[str, list[str]]]:
    """A title with what the rows share, and the columns that tell them apart, by heading."""
    gammas, units = gamma_texts(rows["gamma"]), DisplayUnits.of(rows)
    columns = {
        "case": rows["case"].tolist(),
        "policy": rows["policy"].tolist(),
        "γ": [gammas.get(gamma, "") for gamma in rows["gamma"]],
        "load": [load_text(row) for row in rows.to_dict("records")],
    }
    paths = [path for path in swept_paths(rows) if path not in UNIT_KEYS or rows[path].nunique() > 1]
    endings = [path.split(".")[-1] for path in paths]
    for path, ending in zip(paths, endings, strict=True):
        is_clear = endings.count(ending) == 1 and ending not in (*columns, *HEADINGS.values(), "slots", "status")
        unit = f" ({units.unit(path)})" if units.unit(path) else ""
        columns[(ending if is_clear else path) + unit] = [number(value, 6 if value % 1 else 15) for value in rows[path]]
    shared = {heading: cells[0] for heading, cells in columns.items() if len(set(cells)) == 1}
    shared |= {"case": ""} if shared.get("case") == "default" else {}
    words = [cell if heading in ("case", "policy") else f"{heading} {cell}" for heading, cell in shared.items() if cell]
    title = ", ".join([rows["scenario"].iloc[0], *words])
    return title, {heading: cells for heading, cells in columns.items() if heading not in shared}


def main_metrics(rows: pd.DataFrame, subjects: Collection[str] = ()) -> list[str]:
    """The metrics worth printing for these rows, including those `subjects` that have values."""
    has = rows.reindex(columns=list(HEADINGS)).notna()
    queued, lossy = has["queue_total"], rows.reindex(columns=["loss"])["loss"] > 0
    wanted = {
        "queue_total": queued,
        "throughput": ~queued & has["throughput"],
        "regularity": has["regularity"],
        "delay_mean": has["delay_mean"] & ~lossy,
        "loss": lossy,
        "loss_max": lossy,
        "age_mean": ~queued & has["age_mean"],
    }
    wanted |= {metric: has[metric] for metric in HEADINGS if metric in subjects or metric not in wanted}
    wanted["loss_max"] = hides_a_loss(rows)
    wanted["loss"] = wanted["loss"] & ~wanted["loss_max"].any()
    return [metric for metric, where in wanted.items() if where.any()] + measure_names(rows)


def hides_a_loss(rows: pd.DataFrame) -> pd.Series:
    """Where some link loses a larger share of its packets than the network does."""
    losses = rows.reindex(columns=list(LOSSES))
    return losses["loss_max"] > losses["loss"] * (1 + 1e-9)
