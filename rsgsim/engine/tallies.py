"""Adding up the tallies that metrics.py declares. Doubles hold their whole numbers exactly below 2^53."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Integer, Lanes, rows, where
from rsgsim.engine.metrics import LINK_TALLIES, NETWORK_TALLIES, PACKET_TALLIES, Seen, Term
from rsgsim.engine.state import Delivery, LinkSlot, NetworkSlot, State
from rsgsim.model.network import Network

ROWS = max(len(LINK_TALLIES), len(NETWORK_TALLIES))


@structure("on_links", "on_network", "on_packets", "fresh_arrivals", "fresh_channels")
class TallyFlags(NamedTuple):
    on_links: np.ndarray  # for each tally, whether this run needs it
    on_network: np.ndarray
    on_packets: np.ndarray
    fresh_arrivals: np.ndarray  # for each link, whether they are random and independent from slot to slot
    fresh_channels: np.ndarray


class Tallies(NamedTuple):
    wanted: TallyFlags
    totals: np.ndarray  # doubles, as [link, tally, lane]. The whole network follows the links
    sums: np.ndarray  # where narrow tallies are added: the totals, or a narrow array that is emptied into them
    origin: np.ndarray  # Q when the sums began


def flags_for(network: Network, tails: bool) -> TallyFlags:
    needed = (
        np.array([tally.needed(network) and (tails or not tally.only_with_tails) for tally in table.values()])
        for table in (LINK_TALLIES, NETWORK_TALLIES, PACKET_TALLIES)
    )
    sides = ((), ()) if network.has_flows else (network.arrivals, network.channels)  # flows have no control variates
    fresh = (network.by_row([process.fresh for process in side], False) for side in sides)
    return TallyFlags(*needed, *fresh)


def _adder(terms: list[tuple[int, Term[Seen]]]) -> Callable[[Any, np.ndarray, Seen], None]:
    """Compiled code that adds each term to its row of the sums, if that row is wanted."""
    if not terms:
        return inlined(lambda sums, wanted, seen: None)
    add_earlier, row, term = _adder(terms[:-1]), terms[-1][0], inlined(terms[-1][1])

    def add(sums: Any, wanted: np.ndarray, seen: Seen) -> None:
        add_earlier(sums, wanted, seen)
        if wanted[row]:
            sums[row] += term(seen)

    return inlined(add)


def _of_a_burst(term: Term[Delivery]) -> Term[tuple[Integer, Delivery]]:
    of_a_packet = inlined(term)
    return lambda burst: float(burst[0]) * of_a_packet(burst[1])


_add_narrow = _adder([(row, tally.term) for row, tally in enumerate(LINK_TALLIES.values()) if tally.narrow])
_add_wide = _adder([(row, tally.term) for row, tally in enumerate(LINK_TALLIES.values()) if not tally.narrow])
_add_on_network = _adder([(row, tally.term) for row, tally in enumerate(NETWORK_TALLIES.values())])
tally_burst = _adder([(row, _of_a_burst(tally.term)) for row, tally in enumerate(PACKET_TALLIES.values())])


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
    Q, excess, T, C, A, service, sent = seen
    wide = LinkSlot(1.0 * Q, 1.0 * excess, 1.0 * T, 1.0 * C, 1.0 * A, 1.0 * service, 1.0 * sent)
    _add_narrow(rows(tallies.sums[link]), wanted.on_links, seen)
    _add_wide(rows(tallies.totals[link]), wanted.on_links, wide)
    return NetworkSlot(
        overall.excess + excess,
        overall.C + C if wanted.fresh_channels[link] else overall.C,
        overall.A + A if wanted.fresh_arrivals[link] else overall.A,
        where(overall.best < C, C, overall.best),
    )


@inlined
def tally_network(tallies: Tallies, overall: NetworkSlot) -> None:
    """In doubles, since a product of two sums over many links would not fit into narrow lanes."""
    wide = NetworkSlot(1.0 * overall.excess, 1.0 * overall.C, 1.0 * overall.A, 1.0 * overall.best)
    _add_on_network(rows(tallies.totals[np.uint64(len(tallies.origin))]), tallies.wanted.on_network, wide)
