"""The schedules that the solver would pick, for a Python function that then decides whether to take one.

The kernel's own steps are played before their turn. Their draws depend only on the clock, so none is used up.
"""

from typing import NamedTuple, cast

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import aligned, rows, where
from rsgsim.compiler.steps import Step
from rsgsim.engine.choice import Choice, choose
from rsgsim.engine.pack import Pack


class Proposal(NamedTuple):
    weights: np.ndarray  # as [simulation, link]
    schedule: np.ndarray
    solver_states: list[np.ndarray]  # what a distributed solver would remember, for each pack


class Solving(NamedTuple):
    weigh_links: Step
    choose: Step
    S: np.ndarray  # by link
    chosen: np.ndarray  # each link's heaviest hop
    link: np.ndarray  # of each hop
    schedule: np.ndarray  # by hop


@inlined
def _solve(solving: Solving, clock: int, _: int) -> int:
    solving.weigh_links.play(clock, 0)
    outcome = solving.choose.play(clock, 0)
    for hop in range(len(solving.link)):
        link = solving.link[hop]
        rows(solving.schedule)[hop] = where(rows(solving.chosen)[link] == hop, rows(solving.S)[link], 0.0)
    return outcome


def solving_step(pack: Pack, schedule: np.ndarray) -> Step:
    """From the pack's weights to `schedule`. Without flows, each link is its own only hop."""
    wiring, link = pack.wiring, pack.job.links.link
    choice = cast(Choice, wiring.steps.choose.arguments)._replace(penalised=aligned(1))  # nothing is scheduled yet
    chosen = wiring.flows.chosen if pack.job.routes else aligned(len(link))
    if not pack.job.routes:
        chosen += link[:, None]
    return Step(_solve, Solving(wiring.steps.weigh_links, Step(choose, choice), choice.S, chosen, link, schedule))
