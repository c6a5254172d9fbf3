"""The scenarios of docs/known-values.md give the values that it names."""

import re
from pathlib import Path

import pytest
from helpers import ROOT, agrees

import rsgsim

PAGE = (ROOT / "docs" / "known-values.md").read_text(encoding="utf-8")
SCENARIOS = dict(re.findall(r"(?ms)^```yaml\n# (\w+)\.yaml\n(.*?)^```", PAGE))
N, P, RATE = 4, 0.5, 0.25

# For each row in turn: a column, its value, and the value's own error.
KNOWN = {
    "orders": [[("queue_total", value, 0.00005)] for value in (4.9526, 4.3074, 5.1074)],
    "buffer": [[("loss", 8 / 103, 0), ("queue_total", 94 / 103, 0)]],
    "ages": [[("age_mean", value, 0)] for value in ((N + 1) / (2 * P), N / P, 1 / RATE - 1 + N / P)],
    "one_iteration": [[("throughput", 8, 0)], [("throughput", 8 * (1 - (7 / 8) ** 8), 0)]],
    "three_hops": [[("delay_mean", 3.942, 0.0005)], [("delay_mean", 2.17 / 0.3, 0)]],
    "sixteen": [[("delay_mean", 2.11, 0.005)]],
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_known_value_comes_out(name):
    Path("known.yaml").write_text(SCENARIOS[name], encoding="utf-8")
    rows = rsgsim.run("known.yaml").summary.to_dict("records")
    for row, values in zip(rows, KNOWN[name], strict=True):
        assert row["status"] == "ok"
        for column, value, error in values:
            assert agrees(row, column, value, error), (row["case"], row[column])
            assert row[f"{column}_ci"] < 0.02 * value
