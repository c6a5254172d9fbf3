"""The first replication of some points, slot by slot."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from rsgsim.engine.job import Job, Lane, first_snapshot
from rsgsim.engine.pack import Pack
from rsgsim.engine.policies.function import packs_of
from rsgsim.engine.wiring import Wiring
from rsgsim.errors import InputError, log, quoted
from rsgsim.model.flows import FlowNetwork
from rsgsim.readers.reading import counted
from rsgsim.scenario.points import Point
from rsgsim.tables.files import write_together
from rsgsim.tables.lock import locked
from rsgsim.tables.sheets import csv_bytes
from rsgsim.theory.scopes import TIMING

MOST_ROWS = 2_000_000


def save_sample_paths(
    out: Path, points: Sequence[Point], slots: int, link: int | None = None, flow: str | None = None
) -> Path:
    """`link` and `flow` are those for the figure. An earlier trace.csv that differs is kept as trace.previous.csv."""
    path = out / points[0].scenario / "trace.csv"
    if link and link > (links := points[0].network.links):
        raise InputError(f"--link: is {link}, but the network has {counted(links, 'link')}")
    table = pd.concat([sample_path(point, slots) for point in points], ignore_index=True)
    if flow is not None:
        table["featured"] = 1 * (table.get("flow") == flow)
        if not table["featured"].any():
            raise InputError(f"--flow: the scenario has no flow {quoted(flow)}")
    if link is not None:
        table["featured"] = table.get("featured", 1) * (table["link"] == link)
        if not table["featured"].any():
            raise InputError(f"--link: no hop of {f'flow {quoted(flow)}' if flow else 'any flow'} is on link {link}")
    contents = {path: csv_bytes(table)}
    with locked(out):  # a run clears the folder of unfinished files
        if path.is_file() and (earlier := path.read_bytes()) != contents[path]:
            contents = {path.with_name("trace.previous.csv"): earlier} | contents
            log.info(f"{path} is replaced, and the earlier trace is now trace.previous.csv")
        write_together(contents)
    return path


def sample_path(point: Point, slots: int) -> pd.DataFrame:
    """A row for each slot and link, or hop: Q and T at the start of the slot, then its C, S and A, and the weight W.

    Where those do not tell what became of the packets, also how many were sent and dropped.
    With blocks, C and S are means over them, W is that of the first, and `granted` is the slot's whole grant.
    """
    network, job = point.network, Job.of(point.network, point.policy)
    links = len(job.links.link)
    if slots * links > MOST_ROWS:
        raise InputError(f"--slots: {slots:,} slots of {links:,} links pass the limit of {MOST_ROWS:,} rows")
    packs = packs_of(job, [Lane(point.policy.gamma or 0.0, point.stream_seed, 0, first_snapshot(network))])
    pack, rows = packs if isinstance(packs, Pack) else packs.stepper.packs[0], []
    for slot in range(slots):
        wiring, before = pack.wiring, _at_the_start(pack, slot)  # a pack that makes room gets new arrays
        packs.run(slot, slot + 1)
        rows.append(before | _what_happened(job, wiring, before))
    path = {name: np.ravel([row[name] for row in rows]) for name in rows[0]}
    fractions = ("W", "C", "S", "granted") if network.blocks > 1 else ("W",)
    path = {name: values if name in fractions else values.astype(np.int64) for name, values in path.items()}

    delivers_all = network.features <= TIMING and not network.saturated.any()
    unwanted = ["sent", "dropped"] if delivers_all else []
    about = {"slot": np.arange(slots).repeat(links) + 1, "link": np.tile(job.links.link + 1, slots)}
    if isinstance(network, FlowNetwork):
        about["flow"] = np.tile(np.take([flow.name for flow in network.flows], network.hops.flow), slots)
        about["node"] = np.tile(np.take(network.nodes, network.hops.queue_node[network.hops.sender]), slots)
    table = pd.DataFrame(point.coordinates | about | path).drop(columns=unwanted)
    return table.assign(W=table.pop("W") if point.policy.uses_solver else np.nan)


def _at_the_start(pack: Pack, slot: int) -> dict[str, np.ndarray]:
    saved = pack.memory.saved
    if routes := pack.job.routes:
        queues = saved["queues"][:, 0]
        return {"Q": queues[routes.sender], "Q_next": queues[routes.receiver], "T": slot - saved["served in"][:, 0]}
    return {name: saved[name][:, 0].copy() for name in ("Q", "T")}


def _what_happened(job: Job, wiring: Wiring, before: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    state = wiring.state
    C, S, sent = (array[job.links.link, 0] for array in (state.C, state.S, state.sent))
    if routes := job.routes:
        W = wiring.weights[:, 0].copy()
        is_chosen = wiring.flows.chosen[job.links.link, 0] == np.arange(len(W))
        A = wiring.flows.nodes.A[routes.sender, 0]
        return {"C": C, "S": S * is_chosen, "A": A, "sent": sent * is_chosen, "W": W}
    A = state.A[:, 0].copy()
    dropped = np.where(job.queues.saturated, 0, before["Q"] + A - sent - state.Q[:, 0])
    granted = {"granted": wiring.blocks.grants[:, 0] / job.blocks} if wiring.blocks else {}
    return {"C": C, "S": S, "A": A, **granted, "sent": sent, "dropped": dropped, "W": state.W[:, 0].copy()}
