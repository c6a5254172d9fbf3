"""What `compare` and the report say below their tables of differences."""

import pandas as pd

from rsgsim.present.paired.differences import HIGHER, LOWER, NO_INTERVAL
from rsgsim.present.pooled.notes import caveats, taken_over


def notes_on_findings(findings: pd.DataFrame, points: pd.DataFrame) -> list[str]:
    """How to read them."""
    sure = findings["verdict"].isin([HIGHER, LOWER]).sum()
    notes = [
        f"{sure} of {len(findings)} differences are beyond chance: their 95% interval leaves out 0. "
        "That also happens to one in twenty where there is no true difference."
    ]
    if over := taken_over(points):
        notes.append(f"These are {over}, paired one by one.")
    return notes


def doubts_on_findings(findings: pd.DataFrame, points: pd.DataFrame) -> list[str]:
    """Why some of them may mislead."""
    doubts = [f"Note: {note}." for note in caveats(points, list(findings["metric"].unique()))]
    if (findings["verdict"] == NO_INTERVAL).any():
        cause = "two replications or more, a metric that replications.csv has, and rows that differ"
        doubts.append(f"An interval needs {cause} by more than a few rare events.")
    if (findings["status"] != "ok").any():
        doubts.append("* The row or its baseline is unsettled, so the difference may be biased. Run them for longer.")
    return doubts
