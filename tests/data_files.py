"""Sections that read the file `data`, and a short way to see what they make of it."""

from pathlib import Path

from helpers import hop, point_of

FRAMES = {"type": "trace", "file": "data", "format": "frames", "size_unit": "bytes"}
COUNTS = {"type": "trace", "file": "data", "format": "counts"}
LOG = {"type": "trace", "file": "data", "format": "throughput"}
MAHIMAHI = {"type": "trace", "file": "data", "format": "mahimahi"}
SNR = {"type": "trace", "file": "data", "format": "snr", "bandwidth": 1e6, "rate_holds": "after"}
RATES = {"type": "poisson"}
GRAPH = {"type": "conflict-graph", "file": "data"}
NETWORK = {"type": "network", "file": "data"}
POSITIONS = {"type": "geometric", "file": "data", "range": 5}


def network_of(content, section, **sections):
    path = Path(section["file"])
    path.unlink(missing_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    name = "topology" if section["type"] != "trace" else "channel" if section["format"] == "mahimahi" else "arrivals"
    return point_of(hop([0], arrivals={"type": "poisson", "rate": 0.01}) | {name: section} | sections).network


def read(content, section, **sections):
    """The counts of a trace, or the links and conflicts of a topology."""
    network = network_of(content, section, **sections)
    if section["type"] != "trace":
        return network.links, list(network.topology.conflicts)
    return (network.channels if section["format"] == "mahimahi" else network.arrivals)[0].counts.tolist()


def megabits(content, section):
    """The mean rate of a channel."""
    Path("data").write_text(content, encoding="utf-8")
    return 12 * point_of(hop([0.01], channel=section)).network.channels[0].mean


def rates(content, topology, **keys):
    """The rates that the file gives the links."""
    Path("data").write_text(content, encoding="utf-8")
    return point_of(
        {"topology": topology, "arrivals": RATES | {"rate": {"file": "data"} | keys}}
    ).network.rates.tolist()
