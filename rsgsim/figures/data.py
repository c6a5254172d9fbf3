"""The stored tables of one scenario, and the names that figures give to their rows."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from rsgsim.scenario.bundled import BURST_SIZE
from rsgsim.tables.layout import swept_paths
from rsgsim.tables.store import read_table

TITLES = {"single_hop": "Single hop", "fading": "Single hop with fading", "switch3x3": "3 × 3 switch"}
POLICY_NAMES = {"rsg": "RSG", "mws": "MWS", "rsg-backlogged": "RSG variant"}
TABLES = ("summary", "links", "tails", "trace")
MOST_SERIES = 8
# The paper's studies have figures of their own. A case or column tells each from a user's scenario of the same name.
STUDIES = {"interservice": "halving rates", "two_links": "first", "burstiness": BURST_SIZE}


@dataclass(frozen=True)
class Stored:
    name: str
    summary: pd.DataFrame | None
    links: pd.DataFrame | None
    tails: pd.DataFrame | None
    trace: pd.DataFrame | None

    @classmethod
    def read(cls, folder: Path, only: Collection[str] = TABLES) -> Self:
        summary, links, tails, trace = (read_table(folder, name) if name in only else None for name in TABLES)
        if summary is not None and links is not None:
            keys = [name for name in ["case", "policy", "gamma", "load", *swept_paths(links)] if name in summary]
            links = links.merge(summary[[*keys, "status"]].drop_duplicates(keys), on=keys)
        named = next((t for t in (summary, trace) if t is not None and len(t)), None)
        name = folder.name if named is None else named["scenario"].iloc[0]
        return cls(name, summary, links if summary is not None else None, tails, trace)

    @property
    def title(self) -> str:
        return TITLES.get(self.name, self.name)

    @property
    def is_study(self) -> bool:
        return self.links is not None and STUDIES.get(self.name) in {*self.links, *self.links["case"]}


def general(stored: list[Stored]) -> Iterator[tuple[Stored, pd.DataFrame]]:
    """The scenarios for the figures that serve any scenario."""
    for one in stored:
        if one.summary is not None and not one.is_study:
            yield one, one.summary


def study(stored: list[Stored], name: str) -> pd.DataFrame | None:
    """The links table of one of the paper's studies."""
    return next((one.links for one in stored if one.name == name and one.is_study), None)


def groups(rows: pd.DataFrame, keys: list[str]) -> list[pd.DataFrame]:
    return [group for _, group in rows.groupby(keys, dropna=False, sort=False)]


def setting(rows: pd.DataFrame) -> list[str]:
    """The columns that say which network a row is about."""
    return ["case", *swept_paths(rows), "load"]


def gamma_text(gamma: float) -> str:
    if 0 < gamma < 0.2 and math.log2(gamma).is_integer():
        return "2" + str(int(math.log2(gamma))).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{gamma:.4g}"


def policy_name(row: Any) -> str:
    name = POLICY_NAMES.get(row["policy"], row["policy"])
    if row["gamma"] == 0 and row["policy"] != "formula":
        return "MWS"
    return name if math.isnan(row["gamma"]) else f"{name}, γ = {gamma_text(row['gamma'])}"


def names(series: list[pd.DataFrame], keys: list[str]) -> list[str]:
    """A name for each series, from those of the keys in which they differ. `gamma` brings the policy with it."""
    firsts = pd.DataFrame([rows.iloc[0] for rows in series])

    def differs(key: str, within: list[str]) -> bool:
        parts = groups(firsts, within) if within else [firsts]
        return any(part[key].nunique(dropna=False) > 1 for part in parts)

    shown = [key for i, key in enumerate(keys) if key == "gamma" or differs(key, keys[:i] if key == "load" else [])]

    def word(row: Any, key: str) -> str:
        if key == "gamma":
            return policy_name(row)
        if key == "policy":
            return POLICY_NAMES.get(row[key], row[key])
        return row[key] if key == "case" else f"{key} {row[key]:.4g}"

    return [", ".join(word(row, key) for key in shown) for _, row in firsts.iterrows()]


def thinned(series: list[pd.DataFrame], most: int = MOST_SERIES) -> list[pd.DataFrame]:
    """A few, evenly spread, since more cannot be told apart."""
    if len(series) <= most:
        return series
    return [series[round(i * (len(series) - 1) / (most - 1))] for i in range(most)]
