"""Which columns of a stored table are rsgsim's. Any other column is a user's, and its cells outlive a rerun."""

import re
from collections.abc import Collection
from typing import NamedTuple, Self

from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS
from rsgsim.scenario.document import Map
from rsgsim.tables.layout import COORDINATES, RUN_COLUMNS, is_path

# What rsgsim may write besides the coordinates, the swept paths, `model` and the `_ci` of each.
_TOTALS = [*RUN_COLUMNS, *NETWORK_METRICS, "loss_upper"]
_BOUNDS = ["regularity_lower", "regularity_lower_refined", "regularity_upper", "queue_upper"]
_STATUS = ["status", "status_note"]
_SUMMARY = [*_TOTALS, *_BOUNDS, *_STATUS, "replications", "arrival_rate", "links", "load_basis", "solver"]
_SUMMARY += ["loss_max_link", "loss_max_flow", "policy_label"]
_LINKS = ["link", "label", "arrival_rate", "alpha", "beta", *LINK_METRICS, "interservice_max", "loss_upper", *_STATUS]
WRITTEN = {
    "summary": _SUMMARY,
    "links": [column for column in _LINKS if column != "hops_mean"],
    "replications": ["replication", *_TOTALS],
    "tails": ["link", "quantity", "x", "exceeded", "flow"],
    "groups": ["group", *_SUMMARY],
    "flows": ["flow", *_LINKS, *NETWORK_METRICS],
    "optimum": ["price", "queue_total", "regularity", "error"],
    "timeline": ["slot", "queue_total"],
    "replaced": [*_SUMMARY, "replaced_because"],
    "trace": ["slot", "link", "q", "t", "c", "s", "a", "w", "flow", "node", "q_next", "featured"],
}

# In a folder of an earlier release, a column of one of these names can only be a user's.
_QUANTILE_INTERVALS = {f"{name}_ci" for name in ("delay_p50", "delay_p99", "interservice_p99", "queue_p99")}
SINCE_1_2 = {"loss_max", "loss_max_ci", "loss_max_link", "loss_upper", "fairness", "fairness_ci", *_QUANTILE_INTERVALS}
SINCE_1_2 |= {"loss_max_flow", "policy_label", "packet_bytes", "flow"}
OF_TAILS = {"interservice_max", *(name for name, metric in LINK_METRICS.items() if metric.only_with_tails)}
# Only some scenarios have these, so a heading such as `Label` is more likely a user's than ours with a capital.
OPTIONAL = {"label", "group", "flow", "policy_label", "hops_mean", "packet_bytes", "slot_ms", *OF_TAILS}


class Ownership(NamedTuple):
    """What the run that last wrote a folder could have written."""

    is_before_1_2: bool = False
    measures: frozenset[str] = frozenset()
    parts: frozenset[str] = frozenset()  # the names of its groups and flows
    unused: frozenset[str] = frozenset()  # optional columns that it has not written

    @classmethod
    def of(cls, scenario: Map) -> Self:
        """From the folder's scenario.yaml."""
        cases = [case for case in _items(scenario.get("cases")).values() if isinstance(case, dict)]
        measures = frozenset(name for case in cases for name in _items(case.get("measure")))
        parts = frozenset(name for case in cases for kind in ("groups", "flows") for name in _items(case.get(kind)))
        policies = [one for case in cases for one in (case.get("policy"), *_items(case.get("policies")).values())]
        unused = frozenset(() if any(_items(policy).get("label") for policy in policies) else ["policy_label"])
        if not any(str(_items(case.get("run")).get("tails")).lower() == "true" for case in cases):
            unused |= OF_TAILS
        return cls(bool(re.match(r"1\.[01]\.", str(scenario.get("rsgsim")))), measures, parts, unused)

    def among(self, headings: Collection[str]) -> Self:
        """An earlier run may have had `tails`. Its columns then come with their intervals."""
        had_tails = any(f"{name}_ci" in headings for name in OF_TAILS)
        return self._replace(unused=self.unused - OF_TAILS) if had_tails else self

    def is_ours(self, column: str, table: str) -> bool:
        if self.is_before_1_2 and (column in SINCE_1_2 or (table == "links" and column in _STATUS)):
            return False
        if column.removesuffix("_ci") in self.unused:
            return False
        part, _, metric = column.removesuffix("_ci").rpartition(".")
        if part in self.parts and table == "replications":
            return metric in (*NETWORK_METRICS, *self.measures)
        if (not part and metric in self.measures) or (self.parts and (table, column) == ("links", "group")):
            return True
        return is_path(column) or column in (*COORDINATES, "model") or column.removesuffix("_ci") in WRITTEN[table]

    def restored(self, headings: list[str], table: str) -> list[str]:
        """The headings, with ours in lower case again where a spreadsheet has given them capitals."""
        headings = [heading.strip() for heading in headings]
        all_have_capitals = "scenario" not in headings

        def is_changed(heading: str) -> bool:
            holds_a_name = heading.startswith(("policies.", "policy.params."))
            if holds_a_name or heading.lower() in headings or not self.is_ours(heading.lower(), table):
                return False
            return all_have_capitals or heading.lower().removesuffix("_ci") not in OPTIONAL

        return [heading.lower() if is_changed(heading) else heading for heading in headings]


def _items(node: object) -> dict:
    return node if isinstance(node, dict) else {}
