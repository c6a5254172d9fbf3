"""The `policy`, `queue` and `run` sections, and the single values beside them."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from rsgsim.engine.policies import POLICIES
from rsgsim.model import formula, limits
from rsgsim.model.network import DROP_RULES, SLOT_ORDERS
from rsgsim.model.policy import SOLVERS, TIE_BREAKS
from rsgsim.scenario.schema import Number, Probability, Section, Weight, Whole, Word, keyword, one_of

MOST_PYTHON_SLOTS = 2_000_000  # by default, which takes a Python function about a minute

Slots = Annotated[Whole, Field(ge=1, le=limits.SLOTS)]
Blocks = Annotated[Whole, Field(ge=1, le=limits.BLOCKS)]


def _none_if(*words: str) -> BeforeValidator:
    def convert(value: Any) -> Any:
        return None if isinstance(value, str) and keyword(value) in words else value

    return BeforeValidator(convert)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _valid_formula(text: str) -> str:
    formula.parse(text)
    return text


Formula = Annotated[Word, AfterValidator(_valid_formula)]


class PolicySection(Section):
    """Every type of policy accepts every key, so that a sweep over policies can share one section."""

    type: Annotated[str, one_of(*POLICIES)] = "rsg"
    gamma: Weight = 1.0
    alpha: tuple[Annotated[Weight, Field(gt=0)], ...] = (1.0,)
    beta: tuple[Weight, ...] = (1.0,)
    tie_break: Annotated[str, one_of(*TIE_BREAKS)] = "random"
    solver: Annotated[str, one_of(*SOLVERS)] = "exact"
    weight: Formula | None = None
    params: dict[Word, tuple[Number, ...]] = Field(default_factory=dict)
    state: dict[Word, Formula] = Field(default_factory=dict)
    window: Annotated[Number, Field(ge=1, le=limits.SLOTS)] = 100.0
    iterations: Annotated[Whole, Field(ge=1, le=limits.PORTS)] = 1
    idle: bool = False
    bias: Weight = 0.0
    function: Word | None = None
    version: Word | None = None
    label: Word | None = None


class RunSettings(Section):
    slots: Slots = 100_000
    warmup: Annotated[Annotated[Whole, Field(ge=0, le=limits.SLOTS)] | None, _none_if("auto")] = None
    replications: Annotated[Whole, Field(ge=1, le=limits.HORIZON_REPLICATIONS)] = 8
    seed: Annotated[Whole, Field(ge=0, le=10**15)] = 1
    precision: Annotated[Annotated[Number, Field(gt=0, lt=1)] | None, _none_if("none", "null", "off")] = None
    precision_of: Annotated[tuple[Word, ...], BeforeValidator(_listed), Field(min_length=1)] = (
        "queue_total",
        "regularity",
    )
    max_slots: Annotated[Slots | None, _none_if("auto", "null")] = None
    tails: bool = False
    frames: bool = False  # a case with periodic arrivals has them by default
    variance_reduction: bool = True
    bounds: bool = True
    horizon: Annotated[Slots | None, _none_if("none", "null", "off")] = None
    instances: Annotated[Whole, Field(ge=1, le=limits.POINTS)] | None = None  # a case that draws has some by default

    @property
    def is_transient(self) -> bool:
        return self.horizon is not None

    def most_slots(self, links: int, is_python: bool = False, blocks: int = 1) -> int:
        """The limit on the measured slots, and separately on an automatic warm-up."""
        decisions = MOST_PYTHON_SLOTS if is_python else 10**9 // links
        return max(self.slots, self.max_slots or max(10 * self.slots, decisions // blocks))


NO_LIMIT = _none_if("none", "null", "off", "inf", ".inf", "infinite")


class QueueSection(Section):
    """With a value for each link."""

    buffer: tuple[Annotated[Annotated[Whole, Field(ge=1, le=limits.QUEUE)] | None, NO_LIMIT], ...]
    deadline: tuple[Annotated[Annotated[Whole, Field(ge=0, le=limits.QUEUE)] | None, NO_LIMIT], ...]
    initial: tuple[Annotated[Whole, Field(ge=0, le=limits.QUEUE)], ...]
    drop: tuple[Annotated[str, one_of(*DROP_RULES)], ...]


class ChannelKeys(Section):
    """Those that every type of channel takes."""

    success: Annotated[Probability, Field(gt=0)] = 1.0
    subbands: Blocks = 1


class SlotKeys(Section):
    slot_ms: Annotated[Number, Field(ge=1e-9, le=1e9)] = 1.0
    packet_bytes: Annotated[Number, Field(ge=1e-3, le=1e12)] = 1500.0
    slot_order: Annotated[str, one_of(*SLOT_ORDERS)] = "paper"
    blocks: Blocks = 1
