"""Rows that an earlier release stored under a hash of computed floats take today's hash.

Releases up to 1.2.0 hashed a Rayleigh channel's probabilities, the counts of an SNR log, and the running sums of
`per-input` rates. Their last bits depend on the platform, so such a hash cannot always be computed again.
"""

import math
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from rsgsim.errors import InputError
from rsgsim.model.network import Network
from rsgsim.model.processes import InputShare, Process, Trace
from rsgsim.model.radio import Clarke, Rayleigh
from rsgsim.scenario.case import Case
from rsgsim.scenario.points import point_at
from rsgsim.scenario.source import Scenario, load, read_tree
from rsgsim.tables.layout import is_path, swept_paths

RELEASES = ("1.1.0", "1.2.0")
WRITTEN_TOGETHER_SECONDS = 2  # a scenario.yaml that is this much newer than every table has been edited
SAME_RATE = 0.01  # a load that rests on a sample may differ by this share between releases

NewHashes = dict[tuple[str, str], str]  # by a case and its old hash


def cases_to_update(scenario: Scenario) -> list[str]:
    return [name for name, case in scenario.cases.items() if _had_a_hash_of_floats(case.network)]


def _had_a_hash_of_floats(network: Network) -> bool:
    channels = set(network.channels)
    if any(isinstance(channel, Clarke) for channel in channels):
        return False  # those rows are of a Markov chain, which is another model
    if not isinstance(network.drop, str):
        return False  # those releases applied one drop rule to every buffer
    has_shares = any(isinstance(arrivals, InputShare) for arrivals in network.arrivals)
    return has_shares or any(_as_it_was_hashed(channel) != channel for channel in channels)


def _as_it_was_hashed(channel: Process) -> Process:
    if isinstance(channel, Rayleigh):
        return channel.table
    return replace(channel, digest=Trace.of(channel.counts).digest) if isinstance(channel, Trace) else channel


def new_hashes(rows: pd.DataFrame, scenario: Scenario, cases: list[str], stored: "StoredScenario | None") -> NewHashes:
    """An old hash is recognised if this platform computes it too, or else by the scenario that was stored with it."""
    hashes: NewHashes = {}
    candidates = rows[rows["case"].isin(cases) & ~_has_swept_doppler(rows)]
    for _, row in candidates.drop_duplicates(["case", "policy", "model"]).iterrows():
        case = scenario.cases[row["case"]]
        old, new = row["model"], case.model_for(row["policy"])
        if old == new or (row["case"], old) in hashes:
            continue
        if old == _old_hash(case, row["policy"]) or (stored and stored.model_of(row) == new):
            hashes[row["case"], old] = new
    return hashes


def with_new_hashes(rows: pd.DataFrame, hashes: NewHashes) -> pd.DataFrame:
    new = [hashes.get(subject, subject[1]) for subject in zip(rows["case"], rows["model"], strict=True)]
    return rows.assign(model=rows["model"].where(_has_swept_doppler(rows), new))


def _has_swept_doppler(rows: pd.DataFrame) -> pd.Series:
    """Such rows are of the Markov chain too, although they have the hash of the case without the sweep."""
    return rows[[path for path in swept_paths(rows) if "doppler_hz" in path.split(".")]].notna().any(axis=1)


def _old_hash(case: Case, policy: str) -> str:
    """As those releases would compute it on this platform."""
    as_hashed = {channel: _as_it_was_hashed(channel) for channel in set(case.network.channels)}
    network = replace(case.network, channels=tuple(as_hashed[channel] for channel in case.network.channels))
    return replace(case, network=network).model_for(policy)


class StoredScenario:
    """A folder's scenario.yaml. Those releases kept only rows of its models in the tables beside it."""

    def __init__(self, folder: Path) -> None:
        self._file = folder / "scenario.yaml"

    @cached_property
    def _scenario(self) -> Scenario | None:
        """None if it cannot speak for the rows."""
        if not self._file.exists() or read_tree(self._file).get("rsgsim") not in RELEASES:
            return None
        tables = (self._file.with_name(f"{name}.csv") for name in ("summary", "links", "replications"))
        written = max(table.stat().st_mtime for table in tables if table.exists())
        return load(self._file) if self._file.stat().st_mtime <= written + WRITTEN_TOGETHER_SECONDS else None

    def model_of(self, row: pd.Series) -> str | None:
        """Today's hash for a summary row. None if its load or traffic shows that a data file has changed since."""
        place = row[[*filter(is_path, row.index), "load"]].dropna().to_dict()
        try:
            if not self._scenario or row["case"] not in self._scenario.cases:
                return None
            network = point_at(self._scenario, row["case"], "mws", place, self._file.name).network
        except InputError:  # as when a data file is gone
            return None
        has_the_traffic = math.isclose(network.rates.sum(), row["arrival_rate"], rel_tol=SAME_RATE)
        case, policy = self._scenario.cases[row["case"]], row["policy"]
        if policy == "rsg-quadratic" and policy in case.named and case.named[policy].values["type"] != policy:
            return None  # release 1.2.0 ran the built-in policy in place of the user's
        return case.model_for(policy) if has_the_traffic else None
