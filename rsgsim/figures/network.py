"""A drawing of a network: its nodes and links with the flows, or else its conflict graph."""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise

import networkx as nx
from matplotlib.axes import Axes

from rsgsim.errors import InputError
from rsgsim.figures.drawing.layout import FigureSpec, Panel
from rsgsim.figures.drawing.style import COLOURS
from rsgsim.figures.drawing.text import SIZE
from rsgsim.model.flows import Flow, FlowNetwork
from rsgsim.model.network import Network
from rsgsim.model.topology import ConflictGraph, SingleHop, Switch

MOST_LINKS = 500
MOST_NUMBERED = 40  # links
MOST_NETWORKS = 6
MOST_FLOWS = len(COLOURS)


def spec(name: str, networks: Mapping[str, Network]) -> FigureSpec:
    """Cases that have the same topology and flows share a panel."""
    cases: dict[tuple, list[str]] = {}
    for case, network in networks.items():
        if network.links > MOST_LINKS:
            raise InputError(f"--draw: {name}, {case} has {network.links:,} links; a drawing takes {MOST_LINKS}")
        cases.setdefault((network.topology, getattr(network, "flows", ())), []).append(case)
    panels = []
    for alike in list(cases.values())[:MOST_NETWORKS]:
        graph, what = _graph_of(networks[alike[0]])
        title = f"{', '.join(alike)}: {what}" if len(cases) > 1 else what
        panels.append(
            [Panel(partial(_draw, graph, networks[alike[0]]), "", title=title, height=4 / min(len(cases), 2))]
        )
    notes = [f"Drawn: {MOST_NETWORKS} of {len(cases)} networks."] if len(cases) > MOST_NETWORKS else []
    return FigureSpec("network", panels, name, notes, least=3.55)


def _graph_of(network: Network) -> tuple[nx.Graph, str]:
    """Its edges have the number of their `link`, and its nodes a `name` and perhaps a `place`."""
    topology, graph = network.topology, nx.Graph()
    if isinstance(topology, Switch):
        for port in range(topology.size):
            graph.add_node(port, name=f"in {port + 1}", place=(0, -port))
            graph.add_node(topology.size + port, name=f"out {port + 1}", place=(1, -port))
        ends = [(l // topology.size, topology.size + l % topology.size) for l in range(topology.links)]
        what = "Ports and links"
    elif isinstance(topology, SingleHop):
        graph.add_nodes_from((node, {"name": f"user {node}" if node else "base"}) for node in range(topology.links + 1))
        ends = [(0, l + 1) for l in range(topology.links)]
        what = f"Links, of which {topology.servers} may send at once"
    elif isinstance(topology, ConflictGraph) and topology.nodes:
        graph = nx.DiGraph() if topology.directed else graph
        names = network.nodes if isinstance(network, FlowNetwork) else topology.nodes  # flows may use the labels
        graph.add_nodes_from((node, {"name": name}) for node, name in enumerate(names))
        nx.set_node_attributes(graph, dict(enumerate(topology.places)), "place")
        ends, what = list(topology.ends), "Nodes and links"
        if isinstance(network, FlowNetwork) and len(network.flows) > MOST_FLOWS:
            what += f", with the heaviest {MOST_FLOWS} of {len(network.flows):,} flows"
    else:
        together = nx.empty_graph(topology.links)
        if topology.neighbours is None:  # the schedules were given one by one
            together.add_edges_from((a, b) for one in topology.schedules or () for a in one for b in one if a < b)
        graph = nx.Graph(dict(enumerate(topology.neighbours))) if topology.neighbours else nx.complement(together)
        nx.set_node_attributes(graph, {l: str(l + 1) for l in graph}, "name")
        return graph, "Conflicts: links that are joined never send at once"
    graph.add_edges_from((a, b, {"link": str(l + 1)}) for l, (a, b) in enumerate(ends))
    return graph, what


def _heaviest_flows(network: FlowNetwork) -> list[Flow]:
    """In the scenario's order."""
    by_traffic = sorted(range(len(network.flows)), key=lambda row: -network.rates[row])
    return [network.flows[row] for row in sorted(by_traffic[:MOST_FLOWS])]


def _draw(graph: nx.Graph, network: Network, axes: Axes) -> None:
    undirected = graph.to_undirected()
    layout = nx.kamada_kawai_layout if nx.is_connected(undirected) else partial(nx.spring_layout, seed=1)
    places = nx.get_node_attributes(graph, "place") or layout(undirected)
    nx.draw_networkx_edges(graph, places, ax=axes, edge_color="0.55")
    for i, flow in enumerate(_heaviest_flows(network) if isinstance(network, FlowNetwork) else ()):
        colour = COLOURS[i]
        way = nx.DiGraph(pairwise(flow.route or (flow.source, flow.destination)))
        look = {"style": "-" if flow.route else "--", "connectionstyle": f"arc3,rad={0.15 + 0.08 * (i % 4)}"}
        nx.draw_networkx_edges(way, places, ax=axes, edge_color=colour, width=1.5, node_size=500, **look)
        axes.plot([], [], look["style"], color=colour, label=flow.name + ("" if flow.route else " (any route)"))
    if network.links <= MOST_NUMBERED:
        links = nx.get_edge_attributes(graph, "link")
        nx.draw_networkx_edge_labels(
            graph, places, links, ax=axes, font_size=SIZE - 1, font_color="0.35", label_pos=0.3, rotate=False
        )
    if len(graph) <= 2 * MOST_NUMBERED:
        box = {"boxstyle": "round", "facecolor": "white", "edgecolor": "0.3", "linewidth": 0.6}
        nx.draw_networkx_labels(graph, places, nx.get_node_attributes(graph, "name"), ax=axes, font_size=SIZE, bbox=box)
    else:
        nx.draw_networkx_nodes(graph, places, ax=axes, node_size=8, node_color="0.2")
    axes.margins(0.08)
    axes.set_axis_off()
