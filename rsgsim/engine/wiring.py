"""Wiring a pack's arrays to the steps of a slot."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rsgsim.compiler.formula import SLOT, Operand
from rsgsim.compiler.lanes import LANES, aligned
from rsgsim.compiler.steps import Step
from rsgsim.engine import blocks, hops, kernel, packets, random, reports, streams, tallies, transmit, width
from rsgsim.engine.choice import Choice, choose
from rsgsim.engine.formulas import ON_LINKS, WAITS, FormulaSteps, of_the_kernel, step_of
from rsgsim.engine.hop_packets import OnTheWay
from rsgsim.engine.memory import Memory
from rsgsim.engine.policies.base import KernelPolicy, Setup, WeightPolicy
from rsgsim.engine.solvers.base import NarrowSolver, Ties, solve
from rsgsim.model.formula import Expression, parse, substituted
from rsgsim.model.network import Service

ON_HOPS = of_the_kernel(
    {name: name for name in ("Q", "Q_next", "C", "U", "held", "slot")}
    | WAITS
    | {"T": "slot - served_in", "arrived": "A", "S": "(chosen == hop) * S", "sent": "(chosen == hop) * sent"}
    | {"served": "(chosen == hop) * (service > 0)", "block": "0", "granted": "(chosen == hop) * reported_C * S"}
)
# With several blocks, these take the place of the usual meanings: in all formulas, and while the policy decides.
WITH_BLOCKS = of_the_kernel({"block": "block", "granted": "grants / blocks"})
IN_A_BLOCK = of_the_kernel({name: f"seen_{name}" for name in "QTC"} | {"D": f"where(seen_Q > 0, {WAITS['D']}, 0)"})
HELD = parse("where(S > 0, held + 1, 0)")  # after a slot


class Exchange(NamedTuple):
    """The arrays through which Python sees a pack, and decides for it."""

    shown: Mapping[str, np.ndarray]  # by the name of a variable
    W: np.ndarray
    is_given: np.ndarray  # one flag: W is the schedule itself
    outcomes: Sequence[tuple[Expression, np.ndarray]]  # each is evaluated after the slot


class Wiring:
    """`state` has the links' C, W and S. `weights` are the policy's own, and `arrivals` those of each source.

    The policy decides on the state that is `seen`. With one block and no late reports, the two are the same.
    """

    def __init__(
        self, memory: Memory, specialised: bool, may_be_narrow: bool, most_counted: int, exchange: Exchange | None
    ) -> None:
        job = self._job = memory.job
        assert isinstance(job.policy, KernelPolicy)
        self._policy, self._memory = job.policy, memory
        self._specialised = specialised
        self._most_counted = most_counted
        self._exchange = exchange
        gamma = np.array([lane.gamma for lane in memory.lanes], float)
        self._setup: Setup = Setup(job.prepared, job.links, gamma, memory.used, memory.keys, memory.kept)
        self.totals = memory.kept("tallies", job.rows + 1, tallies.ROWS)
        self.narrow: width.Narrow | None = None
        may_be_narrow = may_be_narrow and job.blocks == 1 and job.is_ideal
        own_steps = self._for_flows(job.routes) if job.routes else self._for_links(may_be_narrow)
        begin_slot, weigh_links, end_slot = own_steps
        state = self.state
        channel_rates = aligned(job.subbands.sum()) if job.blocks > 1 else state.C
        told = self._for_reports(channel_rates)
        self.blocks = self._for_blocks(told) if job.blocks > 1 else None
        seen = self.seen = self.blocks.seen if self.blocks else self._reported
        true_C = self.blocks.true_C if self.blocks else state.C
        count_held = self._for_held()
        offer = Step() if self.blocks else Step(transmit.offer, transmit.Offer(true_C, seen.S, seen.service))

        uniforms, draw_uniforms = aligned(len(self.weights)), Step()
        if "U" in job.policy.names:
            draw_uniforms = Step(streams.draw_uniforms, (memory.keys(random.FORMULAS, len(uniforms)), uniforms))
        each_slot, before, after = self._formulas(self._arrays | {"U": Operand(uniforms), "W": Operand(self.weights)})
        succeeds, draw_successes = aligned(len(state.S), dtype=state.service.dtype.type), Step()
        if job.successes:
            draw_successes = Step(streams.draw, memory.stream(job.successes, random.FAILURES, succeeds))
        self.steps = kernel.Steps(
            channels=Step(streams.draw, memory.stream(job.channels, random.CHANNELS, channel_rates)),
            arrivals=Step(streams.draw, memory.stream(job.arrivals, random.ARRIVALS, self.arrivals)),
            successes=draw_successes,
            uniforms=draw_uniforms,
            begin_slot=begin_slot,
            report=Step(reports.report, told) if job.channel_delay or job.queue_delay else Step(),
            prepare_formulas=each_slot,
            blocks=job.blocks,
            begin_block=Step(blocks.begin, self.blocks) if self.blocks else Step(),
            formulas_before=before,
            rule=job.policy.rule(self._setup, seen),
            weigh_links=weigh_links,
            choose=self._choice(job.policy) if isinstance(job.policy, WeightPolicy) else Step(),
            offer=self._offer_by_formula(job.service, true_C) if job.service else offer,
            grant=Step(blocks.grant, self.blocks) if self.blocks else Step(),
            combine_blocks=Step(blocks.combine, self.blocks) if self.blocks else Step(),
            fail=Step(transmit.fail, transmit.Failures(succeeds, state.service), needed=bool(job.successes)),
            end_slot=end_slot,
            count_held=count_held,
            formulas_after=after,
        )

    def _for_links(self, may_be_narrow: bool) -> tuple[Step, Step, Step]:
        job, memory, links = self._job, self._memory, self._job.rows
        heaviest = self._policy.heaviest_whole(self._setup) if may_be_narrow else None
        limits = self._narrow_limits(heaviest) if heaviest else None
        if may_be_narrow and not limits:  # the weights alone may need doubles
            heaviest, limits = None, self._narrow_limits(0)
        number = np.int32 if limits else np.float64
        weight_type = np.int32 if heaviest else np.float64
        self.weights = self._exchange.W if self._exchange else aligned(links, dtype=weight_type)
        given = {name: memory.kept(name, links, dtype=number) for name in "QT"}
        given |= {name: memory.times(name, links) for name in ("oldest", "newest")}
        state = self.state = memory.state(links, number, **given, W=self.weights if job.blocks == 1 else aligned(links))
        state.Q[job.queues.saturated] = 1
        self.arrivals = state.A

        sums = aligned(links, tallies.ROWS, dtype=number) if limits else self.totals
        tallied = tallies.Tallies(job.wanted, self.totals, sums, memory.kept("origin", links, dtype=number))
        self.narrow = width.Narrow(limits, memory.used_bits, state, tallied) if limits else None
        timed = memory.lay_out_packets(links, self._most_counted)
        self._arrays = {name: Operand(array) for name, array in state._asdict().items()}
        self._arrays["head"] = Operand(timed.heads if timed else aligned(links))
        self._arrays["saturated"] = Operand(job.queues.saturated.astype(float))
        record = kernel.Links(state, job.queues, timed)
        has_beginning = job.tails or job.queues.order == kernel.ARRIVE_FIRST
        on_packets = (Step(part, record) if timed else Step() for part in (kernel.tally_waits, kernel.move_packets))
        end_slot = Step(kernel.end_slot, kernel.SlotEnd(state, job.queues, tallied, *on_packets))
        return Step(kernel.begin_slot, record) if has_beginning else Step(), Step(), end_slot

    def _for_reports(self, channel_rates: np.ndarray) -> reports.Reports:
        """The delay lines, and their ends as the state that is `_reported` and as the formulas' late arrays."""
        job, arrays, kept = self._job, self._arrays, self._memory.kept
        is_read = {"Q": True, "oldest": job.policy.needs_times, "head": "head" in job.policy.names}
        of_queues = {
            name: reports.DelayLine.of(name, arrays.get(name, arrays["Q"]).array, job.queue_delay * is_read[name], kept)
            for name in is_read
        }
        told = reports.Reports(reports.DelayLine.of("rates", channel_rates, job.channel_delay, kept), **of_queues)
        for name, line in (of_queues | {"Q_next": told.Q}).items():
            if line.delay and name in arrays:
                arrays[f"late {name}"] = arrays[name]._replace(array=line.reported)
        C = self.state.C
        if job.channel_delay:
            C = told.rates.reported if job.blocks == 1 else aligned(len(C))  # blocks.py fills in their mean
            arrays["late C"] = arrays["C"]._replace(array=C)
        arrays["reported_C"] = arrays["C"]._replace(array=C)
        self._reported = self.state._replace(C=C, Q=self.state.Q if job.routes else told.Q.reported)
        return told

    def _for_held(self) -> Step:
        """It is counted only if something reads it."""
        job, S = self._job, self.state.S
        is_read = "held" in job.policy.names or (job.service and "held" in job.service.names)
        held = self._memory.kept("slots held", len(S)) if is_read else aligned(len(S))
        self._arrays["held"] = self._arrays["S"]._replace(array=held)
        return step_of({"held": HELD} if is_read else {}, {"held": Operand(held), "S": Operand(S)})

    def _offer_by_formula(self, service: Service, true_C: np.ndarray) -> Step:
        job, memory, seen = self._job, self._memory, self.seen
        self.service_values, uniforms = aligned(len(seen.S)), aligned(len(seen.S))
        arrays = {"C": seen.C, "C_true": true_C, "S": seen.S, "U": uniforms, "held": self._arrays["held"].array}
        arrays |= {"is scheduled": seen.S, "the service": self.service_values}
        arrays |= {name: np.array(values, float) for name, values in service.params}
        formula = substituted(service.formula, {"slot": SLOT}) if "slot" in service.names else service.formula
        operands = {name: Operand(array) for name, array in arrays.items()}
        record = transmit.FormulaOffer(
            Step(streams.draw_uniforms, (memory.keys(random.SERVICES), uniforms), needed="U" in service.names),
            step_of({"the service": ("where", "is scheduled", formula, 0.0)}, operands),
            self.service_values,
            job.most_service.astype(float),
            memory.used_bits,
            is_whole_slot=job.blocks == 1,
            rounding_keys=memory.keys(random.ROUNDINGS),
            service=seen.service,
        )
        return Step(transmit.offer_by_formula, record)

    def _for_blocks(self, told: reports.Reports) -> blocks.DividedSlot:
        job, links = self._job, self._job.rows
        own = {name: aligned(links) for name in ("Q", "T", "C", "S", "service")}
        record = blocks.DividedSlot(
            job.blocks,
            job.blocks // int(np.lcm.reduce(job.subbands)),
            job.queues.saturated,
            job.subbands,
            first_subband=job.subbands.cumsum() - job.subbands,
            rates=told.rates.present,
            whole=self.state,
            has_late_channels=job.channel_delay > 0,
            reported_rates=told.rates.reported,
            reported=self._reported,
            seen=self.state._replace(W=self.weights, **own),
            true_C=aligned(links) if job.channel_delay else own["C"],
            has_service_formula=job.service is not None,
            grants=aligned(links),
            number=np.zeros(1),
            rounding_keys=self._memory.keys(random.ROUNDINGS),
        )
        self._arrays |= {f"seen_{name}": Operand(array) for name, array in own.items()}
        self._arrays |= {"grants": Operand(record.grants), "blocks": Operand(np.full(links, float(job.blocks)))}
        self._arrays["block"] = Operand(record.number, np.zeros(links, np.int64))
        return record

    def _narrow_limits(self, heaviest: float) -> width.Limits | None:
        limits = width.limits_for(self._job.rows, self._job.step, heaviest, self.totals)
        level = max(np.max(lane.snapshot.get(name, 0)) for lane in self._memory.lanes for name in ("Q", "T", "origin"))
        return limits if limits and level <= limits.level else None

    def _for_flows(self, routes: hops.Routes) -> tuple[Step, Step, Step]:
        job, memory = self._job, self._memory
        flows = len(routes.entry)
        links = len(routes.first_hop) - 1
        queues = len(routes.queue_flow) + 1
        count = len(routes.flow)
        self.weights, self.arrivals = self._exchange.W if self._exchange else aligned(count), aligned(flows)
        self.state = memory.state(links)
        Q, T = memory.kept("Q", job.rows), memory.kept("T", job.rows)
        tallied = memory.state(job.rows, Q=Q, T=T, newest=memory.times("newest", job.rows))
        nodes = memory.state(queues, Q=memory.kept("queues", queues), oldest=memory.times("oldest", queues))
        timed = memory.lay_out_packets(queues, self._most_counted, routes.most_forwarded)
        way = OnTheWay(
            job.keeps_times,
            routes.most_forwarded,
            np.zeros(routes.most_sent if job.keeps_times else 1, packets.BURST),
            filled=np.zeros(1, np.int64),
            starts=np.zeros(links, np.int64),
            stops=np.zeros(links, np.int64),
            earliest=memory.times("earliest", queues),
            newest=aligned(flows),
        )
        record = hops.Flows(
            routes,
            job.queues,
            timed,
            tallies.Tallies(job.wanted, self.totals, self.totals, memory.kept("origin", job.rows)),
            breaks_ties=job.policy.tie_break != "first",
            used=memory.used,
            tallied=tallied,
            links=self.state,
            nodes=nodes,
            A=self.arrivals,
            chosen=aligned(links),
            hop_W=self.weights,
            tie_keys=memory.keys(random.HOP_TIES, links),
            served_in=memory.kept("served in", count),
            active=np.zeros((LANES, links), np.uint64),
            actives=np.zeros(LANES, np.uint64),
            order=np.zeros(links, np.uint64),
            on_the_way=way,
            packet_sums=timed.sums if timed else memory.kept("packet_sums", job.rows, len(packets.SUMS)),
        )
        link = job.links.link
        self.flows = record
        self._arrays = {name: Operand(getattr(nodes, name), routes.sender) for name in ("Q", "A", "oldest")}
        self._arrays |= {name: Operand(getattr(self.state, name), link) for name in ("C", "S", "service", "sent")}
        self._arrays |= {"Q_next": Operand(nodes.Q, routes.receiver), "newest": Operand(tallied.newest, routes.flow)}
        self._arrays |= {"chosen": Operand(record.chosen, link), "hop": Operand(np.arange(count, dtype=float))}
        self._arrays["served_in"] = Operand(record.served_in)
        return Step(hops.begin_flow_slot, record), Step(hops.weigh_links, record), Step(hops.end_flow_slot, record)

    def _formulas(self, arrays: Mapping[str, Operand]) -> tuple[Step, Step, Step]:
        job, exchange = self._job, self._exchange
        meanings = ON_HOPS if job.routes else ON_LINKS | WITH_BLOCKS if self.blocks else ON_LINKS
        seen = IN_A_BLOCK if self.blocks else {"granted": 0.0}
        formulas = FormulaSteps(job.policy, job.links, self._setup.gamma, meanings, seen, arrays, self._memory.kept)
        for name, out in exchange.shown.items() if exchange else ():
            formulas.show(name, out)
        for formula, out in exchange.outcomes if exchange else ():
            formulas.show_afterwards(formula, out)
        return formulas.steps()

    def _choice(self, policy: WeightPolicy) -> Step:
        state, memory = self.seen, self._memory
        solver = policy.new_solver(self._setup)
        if state.W.dtype == np.int32 and isinstance(solver, NarrowSolver):
            solver = solver.narrowed()
        ties = Ties.of(policy.tie_break, memory.keys(random.TIES), memory.used)
        never_given = None if self._specialised else np.zeros(1, bool)  # one general code serves both cases
        choice = Choice(
            Step(solve, (solver, state.W, state.C, ties, state.S)),
            state.W,
            state.S,
            idle=policy.idle or bool(self._job.routes),
            is_users=policy.is_users,
            used=memory.used_bits,
            penalised=memory.kept("penalised", 1),
            is_given=self._exchange.is_given if self._exchange else never_given,
        )
        return Step(choose, choice)
