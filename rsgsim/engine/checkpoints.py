"""A checkpoint is a lane's sums so far and its state, as one array of [link, quantity]. Two enclose a batch."""

from collections.abc import Mapping

import numpy as np

from rsgsim.engine.metrics import LINK_TALLIES, NETWORK_TALLIES
from rsgsim.engine.packets import SUMS
from rsgsim.engine.tallies import ROWS

OTHERS = ("Q", "T", *SUMS)  # these follow the tallies
FIXED_COLUMNS = ROWS + len(OTHERS)  # and then come the variables of the policy's state


def checkpoint_of(arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    """The checkpoint of a snapshot, or of a whole pack, whose lanes stay the last axis."""
    links, *lanes = arrays["Q"].shape
    watched = arrays.get("watched", np.zeros((links, 0, *lanes)))
    checkpoint = np.zeros((links + 1, FIXED_COLUMNS + watched.shape[1], *lanes))
    checkpoint[:, :ROWS] = arrays.get("tallies", 0)
    checkpoint[:links, ROWS], checkpoint[:links, ROWS + 1] = arrays["Q"], arrays["T"]
    checkpoint[:links, ROWS + 2 : FIXED_COLUMNS] = arrays.get("packet_sums", 0)
    checkpoint[:links, FIXED_COLUMNS:] = watched
    return checkpoint


def by_name(checkpoints: np.ndarray) -> dict[str, np.ndarray]:
    """Each quantity of some checkpoints. Those of a link have the links as their last axis."""
    columns = {name: i for i, name in enumerate(LINK_TALLIES)} | {name: ROWS + i for i, name in enumerate(OTHERS)}
    on_links = {name: checkpoints[..., :-1, column] for name, column in columns.items()}
    return on_links | {name: checkpoints[..., -1, column] for column, name in enumerate(NETWORK_TALLIES)}


def policy_state(checkpoints: np.ndarray) -> np.ndarray:
    """The variables that Policy.watched names, along the first axis."""
    return np.moveaxis(checkpoints[..., :-1, FIXED_COLUMNS:], -1, 0)
