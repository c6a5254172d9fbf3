"""One point's first replication, slot by slot."""

from pathlib import Path

import numpy as np
import pandas as pd

from rsgsim.engine.job import Job, Lane
from rsgsim.engine.metrics import LINK_TALLIES
from rsgsim.engine.pack import Pack
from rsgsim.errors import InputError
from rsgsim.model.network import Network
from rsgsim.scenario.points import Point
from rsgsim.tables.files import write_csv
from rsgsim.tables.lock import locked

MOST_ROWS = 2_000_000
SENT = list(LINK_TALLIES).index("sent")


def save_sample_path(out: Path, point: Point, slots: int) -> Path:
    path = out / point.scenario / "trace.csv"
    table = sample_path(point, slots)
    with locked(out):  # a run clears the folder of unfinished files
        write_csv(path, table)
    return path


def sample_path(point: Point, slots: int) -> pd.DataFrame:
    """A row for each slot and link: Q and T at the start of the slot, then its C, S and A.

    Where those do not tell what became of the packets, also how many were sent and dropped.
    """
    links = point.network.links
    if slots * links > MOST_ROWS:
        raise InputError(f"--slots: {slots:,} slots of {links:,} links pass the limit of {MOST_ROWS:,} rows")
    lane = Lane(point.policy.gamma or 0.0, point.run.seed, 0, {})
    pack = Pack(Job.of(point.network, point.policy), [lane], 0)
    path = {name: np.zeros((slots, links), np.int64) for name in "QTCSA"}
    sent_so_far = np.zeros((slots + 1, links), np.int64)
    for slot in range(slots):
        for name in "QT":
            path[name][slot] = getattr(pack.state, name)[:, 0]
        pack.run(slot, slot + 1)
        for name in "CSA":
            path[name][slot] = getattr(pack.state, name)[:, 0]
        sent_so_far[slot + 1] = pack.totals[:links, SENT, 0]
    if not point.network.as_in_the_paper:
        path |= _fates(point.network, path, pack.state.Q[:, 0], np.diff(sent_so_far, axis=0))
    slot_numbers, link_numbers = np.indices((slots, links)) + 1
    columns = {"slot": slot_numbers, "link": link_numbers} | path
    return pd.DataFrame(point.coordinates | {name: column.ravel() for name, column in columns.items()})


def _fates(network: Network, path: dict[str, np.ndarray], last: np.ndarray, tallied: np.ndarray) -> dict:
    """The packets sent and dropped. `last` is Q after the last slot; `tallied` is kept only where some may drop."""
    gone = path["Q"] + path["A"] - np.vstack([path["Q"][1:], last.astype(np.int64)])
    sent = np.where(network.bounded | network.saturated, tallied, gone)
    return {"sent": sent, "dropped": np.where(network.bounded, gone - sent, 0)}
