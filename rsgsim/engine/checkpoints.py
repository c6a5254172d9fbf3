"""A reading is a lane's sums so far and its state, as one array of [link, quantity]. Two of them enclose a batch."""

from collections.abc import Mapping

import numpy as np

from rsgsim.engine.metrics import LINK_TALLIES, NETWORK_TALLIES
from rsgsim.engine.packets import SUMS
from rsgsim.engine.tallies import ROWS

OTHERS = ("Q", "T", *SUMS)  # these follow the tallies


def checkpoint_of(arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    """From a snapshot's arrays, or from a pack's, whose axis of lanes stays last."""
    links, *lanes = arrays["Q"].shape
    reading = np.zeros((links + 1, ROWS + len(OTHERS), *lanes))
    reading[:, :ROWS] = arrays.get("tallies", 0)
    reading[:links, ROWS], reading[:links, ROWS + 1] = arrays["Q"], arrays["T"]
    reading[:links, ROWS + 2 :] = arrays.get("packet_sums", 0)
    return reading


def by_name(readings: np.ndarray) -> dict[str, np.ndarray]:
    """Each quantity of some readings. Those of a link have the links as their last axis."""
    columns = {name: i for i, name in enumerate(LINK_TALLIES)} | {name: ROWS + i for i, name in enumerate(OTHERS)}
    on_links = {name: readings[..., :-1, column] for name, column in columns.items()}
    return on_links | {name: readings[..., -1, column] for column, name in enumerate(NETWORK_TALLIES)}
