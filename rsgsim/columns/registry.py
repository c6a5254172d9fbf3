"""The tables and their columns. A metric's columns follow from its declaration in engine/metrics.py."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from rsgsim.engine.metrics import HIGHEST, LINK_METRICS, NETWORK_METRICS, Metric
from rsgsim.model.kinds import Kind

COORDINATES = ["scenario", "case", "policy", "gamma", "load"]  # with the swept paths, they say what a row is about
INSTANCE = "instance"  # the last coordinate, in a scenario that draws anything
RUN_COLUMNS = ["slots", "warmup", "seed"]  # how a point was run, in both the summary and the replications
OLDEST = (1, 1)  # the columns of this release count as having always been there


class TableKeys(NamedTuple):
    within_a_point: tuple[str, ...] = ()  # the columns that tell the rows of one point apart
    needed: tuple[str, ...] = ()  # further columns, without which the table cannot be read
    along: str = ""  # the one of `within_a_point` that has many values, as the x axis of a curve does


RUN_TABLES = {
    "summary": TableKeys(
        (), ("status", "links", "arrival_rate", "queue_total", "queue_total_ci", "regularity", "regularity_ci")
    ),
    "links": TableKeys(
        ("link",), ("arrival_rate", "unused_service", "queue_mean", "queue_std", "tsls_mean", "interservice_var")
    ),
    "replications": TableKeys(("replication",), tuple(RUN_COLUMNS)),
    "tails": TableKeys(("quantity", "link", "x"), ("exceeded",), along="x"),
    "groups": TableKeys(("group",), ("status",)),
    "flows": TableKeys(("flow",), ("status",)),
    "timeline": TableKeys(("slot",), ("queue_total",), along="slot"),
}
TABLES = RUN_TABLES | {
    "optimum": TableKeys(("price",), ("queue_total", "regularity")),
    "replaced": TableKeys(),
    "trace": TableKeys(("slot", "link"), ("q", "t", "c", "s", "a")),
    "pooled": TableKeys((), ("instances_ok",)),  # the means over the instances
    "tuned": TableKeys(("question",), ("value", "outcome")),  # the answers of `tune`
}
TOTALS = ("summary", "groups", "replaced", "pooled", "tuned")  # the tables with totals over links
EACH = ("links", "flows")  # and those with a row for each link or flow
WITH_MEASURES = (*TOTALS, *EACH, "replications")  # each measure of a scenario adds a column to these
# present/metrics.py decides when to show these and the losses. Any other metric with a heading is always shown.
CHOSEN_BY_THE_ROWS = ("queue_total", "queue_mean", "regularity", "tsls_mean", "delay_mean", "throughput", "age_mean")


class Column(NamedTuple):
    """The fields from `heading` on are as in Metric."""

    name: str
    label: str
    kind: Kind = Kind.NUMBER
    unit: str = ""
    dtype: type = float  # or int, or str
    is_measured: bool = False  # if so, NAME_ci is the half-width of its interval
    is_optional: bool = False  # only some scenarios have the column
    may_be_none: bool = False  # in Python, an empty cell of this text is None
    part: str = ""  # the group or flow, where a name such as video.loss picks one
    heading: str = ""
    is_always_shown: bool = False
    only_with_tails: bool = False
    only_with_frames: bool = False
    best: int = 0
    upper: str = ""
    worst_of: str = ""
    counted: str = ""  # of a share of the links, the column that has their number
    only_if: str = ""  # a field of Schema. Unless it is true, a column of this name is a user's
    since: tuple[int, int] = OLDEST


COLUMNS: dict[str, dict[str, Column]] = {table: {} for table in TABLES}  # by table and name


def declare(name: str, tables: Iterable[str], label: str = "", kind: Kind = Kind.NUMBER, **fields: Any) -> None:
    fields = {"unit": kind.unit, "heading": name} | {field: value for field, value in fields.items() if value}
    for table in tables:
        COLUMNS[table][name] = Column(name, label or name, kind, **fields)


def settings_needed(name: str) -> list[str]:
    """The keys of `run` without which no table has this column."""
    declared = [columns[name] for columns in COLUMNS.values() if name in columns]
    return [key for key in ("frames", "tails") if any(getattr(column, f"only_with_{key}") for column in declared)]


def _declare_metric(name: str, metric: Metric, tables: Iterable[str]) -> None:
    only_with = {field: getattr(metric, field) for field in ("only_with_tails", "only_with_frames")}
    only_with["is_optional"] = any(only_with.values()) or metric.only_with_flows
    only_with["only_if"] = "has_frames" if metric.only_with_frames else ""
    shared = only_with | {field: getattr(metric, field) for field in ("unit", "since")}
    own = {field: getattr(metric, field) for field in ("heading", "best", "upper", "worst_of")}
    own["heading"] = metric.heading or NETWORK_METRICS.get(name, metric).heading
    own["upper"] = f"{name}_upper" if metric.worst_of else metric.upper  # the greatest of the links' limits
    own["is_always_shown"] = bool(metric.heading) and metric.kind != Kind.LOSS and name not in CHOSEN_BY_THE_ROWS
    declare(name, tables, metric.label, metric.kind, is_measured=True, **shared | own)
    declare(f"{name}_ci", tables, f"{metric.label}, half-width", metric.kind, **shared)
    since = max(metric.since, (1, 2))
    if metric.upper:
        declare(metric.upper, tables, f"{metric.label}, upper limit", since=since, **only_with)
    if metric.worst_of:
        declare(f"{name}_link", TOTALS, "worst link", since=since)
        declare(f"{name}_flow", TOTALS, "worst flow", dtype=str, may_be_none=True, since=since)


# The metrics

for _name, _metric in NETWORK_METRICS.items():
    _declare_metric(_name, _metric, (*TOTALS, "replications", "flows"))
for _name, _metric in LINK_METRICS.items():
    _declare_metric(_name, _metric, ["flows"] if _metric.only_with_flows else EACH)
_declare_metric("queue_total", NETWORK_METRICS["queue_total"], ["timeline", "optimum"])
_declare_metric("regularity", NETWORK_METRICS["regularity"], ["optimum"])
declare("interservice_max", EACH, "longest inter-service time", Kind.TIME, only_with_tails=True, is_optional=True)
for _name in ("delay_p50_ci", "delay_p99_ci", "interservice_p99_ci", "queue_p99_ci"):  # younger than their metrics
    for _columns in (columns for columns in COLUMNS.values() if _name in columns):
        _columns[_name] = _columns[_name]._replace(since=(1, 2))
declare("unused_service_ci", TOTALS, "unused service, half-width", Kind.RATE, since=(1, 2))

# Over the links, and over the instances

_IF_SATISFIED: dict[str, Any] = {"only_if": "has_satisfied", "is_optional": True, "since": (1, 3)}
_IF_POOLED: dict[str, Any] = _IF_SATISFIED | {"only_if": "is_pooled"}
_HIGHEST: dict[str, Any] = {"is_measured": True, "best": HIGHEST}
_SHARE = _HIGHEST | {"counted": "satisfied_links", "is_always_shown": True}
declare("satisfied", TOTALS, "share satisfied", Kind.SHARE, **_SHARE, **_IF_SATISFIED)
declare("satisfied_ci", TOTALS, "share satisfied, half-width", Kind.SHARE, **_IF_SATISFIED)
declare("satisfied_links", TOTALS, "links that have a limit", **_IF_SATISFIED)
declare("satisfied_unsure", TOTALS, "links too close to call", **_IF_SATISFIED)
declare("throughput_p5", TOTALS, "throughput, 5th percentile", Kind.RATE, **_HIGHEST, **_IF_POOLED)
declare("throughput_p5_ci", TOTALS, "throughput, 5th percentile, half-width", Kind.RATE, **_IF_POOLED)
declare("instances", TOTALS, dtype=int, **_IF_POOLED)
declare("instances_ok", TOTALS, dtype=int, **_IF_POOLED)

# What a row is about

for _name in ("scenario", "case", "policy", "model"):
    declare(_name, TABLES, dtype=str)
declare("gamma", TABLES, "γ", heading="γ")
declare("load", TABLES, unit="share of capacity")
declare("slot_ms", TABLES, is_optional=True)
declare("packet_bytes", TABLES, is_optional=True, since=(1, 2))
declare("blocks", TABLES, "blocks in a slot", is_optional=True, since=(1, 3))
declare(INSTANCE, TABLES, dtype=int, is_optional=True, only_if="has_instances", since=(1, 3))
declare("link", (*EACH, "tails", "trace"), dtype=int)
declare("label", EACH, "link", dtype=str, is_optional=True)
declare("group", ("groups", "links"), dtype=str, is_optional=True)
declare("flow", ("flows", "tails", "trace"), dtype=str, is_optional=True, since=(1, 2))
declare("links", TOTALS, "number of links", dtype=int)
declare("arrival_rate", (*TOTALS, *EACH), "arrival rate", Kind.RATE)
declare("alpha", EACH, "α")
declare("beta", EACH, "β")
declare("load_basis", TOTALS, dtype=str, may_be_none=True)
declare("solver", TOTALS, dtype=str, may_be_none=True)
declare("policy_label", TOTALS, dtype=str, is_optional=True, since=(1, 2))

# How it was run, and how that ended

declare("slots", (*TOTALS, "replications"), "measured time", unit="slots", dtype=int)
declare("warmup", (*TOTALS, "replications"), "warm-up", unit="slots", dtype=int)
declare("seed", (*TOTALS, "replications"), dtype=int)
declare("replications", TOTALS, dtype=int)
declare("replication", ["replications"], dtype=int)
for _tables, _since in ((TOTALS, OLDEST), (EACH, (1, 2))):
    declare("status", _tables, dtype=str, since=_since)
    declare("status_note", _tables, dtype=str, may_be_none=True, since=_since)

# Theory

declare("regularity_lower", TOTALS, "Proposition 3 bound on the regularity")
declare("regularity_lower_refined", TOTALS, "refined bound on the regularity")
declare("regularity_upper", TOTALS, "upper bound on the regularity")
declare("queue_upper", TOTALS, "upper bound on the queue", Kind.SIZE)

# The columns of single tables

declare("quantity", ["tails"], dtype=str)
declare("x", ["tails"], kind=Kind.TIME, dtype=int)
declare("exceeded", ["tails"], "P(X > x)", Kind.SHARE)
declare("slot", ["timeline", "trace"], "time", Kind.TIME, dtype=int)
declare("node", ["trace"], dtype=str)
for _name in ("q", "q_next", "t", "c", "s", "a", "w", "featured"):
    declare(_name, ["trace"])
declare("granted", ["trace"], is_optional=True, since=(1, 3))
declare("price", ["optimum"])
declare("error", ["optimum"])
declare("replaced_because", ["replaced"], dtype=str)
declare("question", ["tuned"], dtype=str)
declare("varied", ["tuned"], dtype=str)
declare("value", ["tuned"])
declare("outcome", ["tuned"], dtype=str)
