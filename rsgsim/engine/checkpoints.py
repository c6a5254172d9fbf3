"""A checkpoint is a lane's sums so far and its state, as one array of [link, quantity]. Two enclose a batch."""

from collections.abc import Mapping

import numpy as np

from rsgsim.engine.job import MEASURE, OF_FRAMES, STATE, Job
from rsgsim.engine.metrics import LINK_TALLIES, NETWORK_TALLIES
from rsgsim.engine.packets import SUMS
from rsgsim.engine.tallies import ROWS

OTHERS = ("Q", "T", *SUMS)  # these follow the tallies
FIXED_COLUMNS = ROWS + len(OTHERS)  # and then come the sums of frames and measures, and the watched state
# Two arrays of a snapshot, as [row, name]. The first is named like a measure, so that it restarts with them.
MEASURED, WATCHED = f"{MEASURE}sums by row", "watched state by row"
OWN_COLUMNS = (OF_FRAMES, MEASURED, WATCHED)  # which only some runs have


def with_own_columns(arrays: Mapping[str, np.ndarray], job: Job) -> dict[str, np.ndarray]:
    """The arrays of a snapshot, or of a pack, with the policy's own columns. A hop counts for its flow and its link."""
    lanes, found = arrays["Q"].shape[1:], dict(arrays)
    names = {
        MEASURED: [MEASURE + name for name, _ in job.policy.measures],
        WATCHED: [STATE + name for name in job.policy.watched],
    }
    for key in filter(names.get, names):
        by_hop = np.stack([arrays.get(name, np.zeros((len(job.links.link), *lanes))) for name in names[key]], axis=1)
        found[key] = by_row = np.zeros((job.rows, *by_hop.shape[1:]))
        np.add.at(by_row, job.links.source, by_hop)
        if job.routes:
            np.add.at(by_row[len(job.routes.entry) :], job.links.link, by_hop)
    return found


def checkpoint_of(arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    """The checkpoint of a snapshot, or of a whole pack, whose lanes stay the last axis."""
    links, *lanes = arrays["Q"].shape
    own = np.concatenate([arrays.get(key, np.zeros((links, 0, *lanes))) for key in OWN_COLUMNS], axis=1)
    checkpoint = np.zeros((links + 1, FIXED_COLUMNS + own.shape[1], *lanes))
    checkpoint[:, :ROWS] = arrays.get("tallies", 0)
    checkpoint[:links, ROWS], checkpoint[:links, ROWS + 1] = arrays["Q"], arrays["T"]
    checkpoint[:links, ROWS + 2 : FIXED_COLUMNS] = arrays.get("packet_sums", 0)
    checkpoint[:links, FIXED_COLUMNS:] = own
    return checkpoint


def by_name(checkpoints: np.ndarray) -> dict[str, np.ndarray]:
    """Each quantity of some checkpoints. Those of a link have the links as their last axis."""
    columns = {name: i for i, name in enumerate(LINK_TALLIES)} | {name: ROWS + i for i, name in enumerate(OTHERS)}
    on_links = {name: checkpoints[..., :-1, column] for name, column in columns.items()}
    return on_links | {name: checkpoints[..., -1, column] for column, name in enumerate(NETWORK_TALLIES)}


def own_columns(checkpoints: np.ndarray) -> np.ndarray:
    """The sums of the frames and of the measures, and then the watched state, along the first axis."""
    return np.moveaxis(checkpoints[..., :-1, FIXED_COLUMNS:], -1, 0)
