"""Adding up the tallies that metrics.py declares. They are whole numbers, which doubles hold exactly below 2^53."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Lanes, rows, where
from rsgsim.engine.metrics import LINK_TALLIES, NETWORK_TALLIES, Tally
from rsgsim.engine.state import LinkSlot, NetworkSlot, State
from rsgsim.model.network import Network

ROWS = max(len(LINK_TALLIES), len(NETWORK_TALLIES))


@structure("on_links", "on_network", "fresh_arrivals", "fresh_channels")
class TallyFlags(NamedTuple):
    on_links: np.ndarray  # for each tally, whether this network needs it
    on_network: np.ndarray
    fresh_arrivals: np.ndarray  # for each link, whether they are random and independent from slot to slot
    fresh_channels: np.ndarray


class Tallies(NamedTuple):
    wanted: TallyFlags
    totals: np.ndarray  # doubles, as [link, tally, lane]. The whole network follows the links
    sums: np.ndarray  # where the links' terms are added: the totals, or a narrow array that is emptied into them
    origin: np.ndarray  # Q when the sums began


def flags_for(network: Network) -> TallyFlags:
    tables = (LINK_TALLIES, NETWORK_TALLIES)
    needed = (np.array([tally.needed(network) for tally in table.values()]) for table in tables)
    sides = ((), ()) if network.has_flows else (network.arrivals, network.channels)  # flows have no control variates
    fresh = (network.by_row([process.fresh for process in side], False) for side in sides)
    return TallyFlags(*needed, *fresh)


def _adder(tallies: list[Tally]) -> Callable:
    """Compiled code that adds tally i to row i of the sums, if it is wanted."""
    if not tallies:
        return inlined(lambda sums, wanted, seen: None)
    add_earlier, last, term = _adder(tallies[:-1]), len(tallies) - 1, inlined(tallies[-1].term)

    def add(sums: Any, wanted: np.ndarray, seen: Any) -> None:
        add_earlier(sums, wanted, seen)
        if wanted[last]:
            sums[last] += term(seen)

    return inlined(add)


_add_on_link = _adder(list(LINK_TALLIES.values()))
_add_on_network = _adder(list(NETWORK_TALLIES.values()))


@inlined
def nothing_yet(state: State) -> NetworkSlot:
    zero = rows(state.Q)[0] * 0  # of the lanes' own width
    return NetworkSlot(zero, zero, zero, zero)


@inlined
def excess_of(tallies: Tallies, l: int, Q: Lanes) -> Lanes:
    return Q - rows(tallies.origin)[l]


@inlined
def tally_link(tallies: Tallies, l: int, seen: LinkSlot, overall: NetworkSlot) -> NetworkSlot:
    """Count what link l saw. Returns `overall` with this link added."""
    link, wanted = np.uint64(l), tallies.wanted
    _add_on_link(rows(tallies.sums[link]), wanted.on_links, seen)
    return NetworkSlot(
        overall.excess + seen.excess,
        overall.C + seen.C if wanted.fresh_channels[link] else overall.C,
        overall.A + seen.A if wanted.fresh_arrivals[link] else overall.A,
        where(overall.best < seen.C, seen.C, overall.best),
    )


@inlined
def tally_network(tallies: Tallies, overall: NetworkSlot) -> None:
    """In doubles, since a product of two sums over many links would not fit into narrow lanes."""
    wide = NetworkSlot(1.0 * overall.excess, 1.0 * overall.C, 1.0 * overall.A, 1.0 * overall.best)
    _add_on_network(rows(tallies.totals[np.uint64(len(tallies.origin))]), tallies.wanted.on_network, wide)
