"""The kinds of value in a scenario, and the step from Pydantic's errors to messages that name file, line and field."""

import math
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, WrapValidator

from rsgsim.errors import printable, quoted, suggest
from rsgsim.model import limits
from rsgsim.readers import units
from rsgsim.scenario.document import Drawn, List, Map, Repeated, Text, child, fail, refused_at
from rsgsim.scenario.numbers import parse_number

SUM_TOLERANCE = 1e-6  # of probabilities that are typed as decimals
AXIS_OF = {"policy.gamma": "gamma", "policy.type": "policy"}  # the short names that a sweep has for these paths
MOST_QUOTED = 5  # values of a list, in a message
DISTRIBUTIONS = {"uniform": "[low, high]", "normal": "[mean, deviation]", "choice": "[a, b, ...]"}


class NotSingleError(ValueError):
    """A list or a mapping stands where one value is needed."""


def keyword(text: Any) -> str:
    """`Single_Hop` and `single hop` are both `single-hop`."""
    return re.sub(r"[\s_]+", "-", str(text).strip().lower())


def _scalar(value: Any) -> str:
    if value is None:
        raise ValueError("is empty")
    if isinstance(value, dict) and not DISTRIBUTIONS.keys().isdisjoint(value):
        raise ValueError("cannot be drawn at random; only a number that may be given for each link can")
    if isinstance(value, list | dict):
        raise NotSingleError(f"must be a single value, not a {'list' if isinstance(value, list) else 'mapping'}")
    return str(value)


def _number(value: Any) -> float:
    return parse_number(value if isinstance(value, str) else _scalar(value))


def whole(value: Any) -> int:
    number = value.settle_on_whole() if isinstance(value, Drawn) else _number(value)
    if not number.is_integer():
        raise ValueError(f"must be a whole number, not {quoted(value)}")
    return int(number)


def choice(value: Any, choices: Collection[str]) -> str:
    word = keyword(_scalar(value))
    if word not in choices:
        raise ValueError(f"{quoted(value)} is unknown; {suggest(word, choices)}")
    return word


def one_of(*choices: str) -> BeforeValidator:
    return BeforeValidator(partial(choice, choices=choices))


def rate_unit_or(*others: str, advice: str) -> BeforeValidator:
    """A unit of rate in its standard spelling, or one of the other words. Case matters: Mb/s is an eighth of MB/s."""

    def spelt(value: Any) -> str:
        text = str(value).strip()
        unit = units.rate_unit(text) if units.RATE.fullmatch(text) else text.lower()
        if unit not in (*units.RATES, units.PACKET_RATE, *others):
            raise ValueError(f"{quoted(value)} is unknown; {advice}")
        return unit

    return BeforeValidator(spelt)


def at_most(count: int) -> BeforeValidator:
    """A limit on a list's length that holds before any of its items is looked at."""

    def check(value: Any) -> Any:
        if isinstance(value, list) and len(value) > count:
            raise ValueError(f"has more values than the limit of {count:,}")
        return value

    return BeforeValidator(check)


def _each_value_once(value: Any, check_list: Callable) -> tuple:
    """Check each distinct value of a long list once. If one is bad, check the whole list to find its place."""
    if isinstance(value, list) and set(map(type, value)) == {Text}:
        distinct = list(set(value))
        with suppress(ValidationError):
            checked = dict(zip(distinct, check_list(distinct), strict=True))
            return tuple(map(checked.__getitem__, value))
    return check_list(value)


def _pairs(value: Any) -> tuple[tuple[str, str], ...]:
    if not isinstance(value, dict):
        raise ValueError("must be a mapping: {column: value, ...}")
    return tuple((str(column), _scalar(cell)) for column, cell in value.items())


def _distribution(probabilities: tuple[float, ...]) -> tuple[float, ...]:
    total = math.fsum(probabilities)
    if abs(total - 1) > SUM_TOLERANCE:
        raise ValueError(f"must sum to 1, not {total:.8g}; fractions such as 1/3 are exact")
    return tuple(probability / total for probability in probabilities)


Word = Annotated[str, BeforeValidator(_scalar)]
Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(whole)]
Positive = Annotated[Number, Field(gt=0)]
Weight = Annotated[Number, Field(ge=0, le=limits.WEIGHT)]
Rate = Annotated[Number, Field(ge=0, le=limits.PACKETS)]
Packets = Annotated[Whole, Field(ge=0, le=limits.PACKETS)]
Bandwidth = Annotated[Number, Field(gt=0, le=1e15)]  # Hz
Decibels = Annotated[Number, Field(ge=-60, le=100)]
CqiTable = Annotated[Whole, Field(ge=1, le=2)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Phase = Probability  # a share of a period
Counts = Annotated[tuple[Packets, ...], Field(min_length=1), WrapValidator(_each_value_once)]
Distribution = Annotated[tuple[Probability, ...], WrapValidator(_each_value_once), AfterValidator(_distribution)]
Rows = Annotated[tuple[tuple[str, str], ...], BeforeValidator(_pairs)]  # of a table: those with these values
Link = Annotated[Whole, Field(ge=1, le=limits.LINKS)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


S = TypeVar("S", bound=Section)

CAUSES = {
    "missing": "is missing",
    "greater_than": "must be above {gt:,.15g}, not {input}",
    "greater_than_equal": "must be at least {ge:,.15g}, not {input}",
    "less_than": "must be below {lt:,.15g}, not {input}",
    "less_than_equal": "is {input}, above the limit of {le:,.15g}",
    "too_short": "needs at least {min_length} values",
    "too_long": "has more values than the limit of {max_length:,}",
    "tuple_type": "must be a list",
    "dict_type": "must be a mapping: {{name: value, ...}}",
    "bool_parsing": "must be true or false, not {input}",
    "value_error": "{error}",
}


def mapping(node: Any, path: str, parent: Any = None) -> Map:
    if not isinstance(node, Map):
        cause = "is missing" if node is None else "must be a mapping: {key: value, ...}"
        if path == "policy" and isinstance(node, Text):
            cause = f"must be a mapping, as in policy: {{type: {quoted(node)}}}"
        elif path in ("policy", "policies"):
            cause += sweep_advice(node, "policy.type")
        elif path == "topology" and isinstance(node, List):
            cause += "; to run several, write `cases`"
        fail(parent if node is None else node, path, cause)
    return node


def subsection(parent: Map, key: str, path: str = "") -> Map:
    """The mapping under a key, or an empty one. `path` is the parent's."""
    return mapping(parent.get(key) or Map({}, parent.where), f"{path}.{key}".lstrip("."))


def known_keys(node: Map, path: str, choices: Collection[str], hint: Callable = suggest) -> None:
    for key in node:
        if key not in choices:
            field = quoted(f"{path}.{key}" if path else key)
            advice = "put a space after the colon" if ":" in key else hint(key, choices)
            fail(key if isinstance(key, Text) else node[key] or node, field, f"is unknown; {advice}")


def _hint(key: str, choices: Collection[str]) -> str:
    return suggest(key, choices) if list(choices) != ["type"] else "this type takes no parameters"


def validate(section: type[S], node: Map, path: str) -> S:
    known_keys(node, path, [field.alias or key for key, field in section.model_fields.items()], _hint)
    try:
        return section.model_validate(node)
    except ValidationError as errors:
        error = errors.errors()[0]
        culprit, field = _follow(node, path, error["loc"])
        shown = f"{culprit.number:g}" if isinstance(culprit, Drawn) else quoted(culprit).strip("'")
        cause = CAUSES.get(error["type"], "is not valid: " + error["msg"]).format(**error.get("ctx", {}), input=shown)
        if error["type"] == "bool_type" or isinstance(error.get("ctx", {}).get("error"), NotSingleError):
            cause += sweep_advice(culprit, field)
        if error.get("ctx", {}).get("le") == 1 and isinstance(culprit, Text) and culprit.isdecimal():
            cause += f"; if it is a percentage, write {parse_number(culprit) / 100:g}" * (parse_number(culprit) <= 100)
        fail(culprit, field, cause)


def sweep_advice(node: Any, path: str) -> str:
    """The end of a message about a list that may be meant as a run for each value. Only numbers and policies sweep."""
    if not isinstance(node, List) or len(node) < 2 or not all(isinstance(item, Text) for item in node):
        return ""
    if path != "policy.type" and any(item[:1].isalpha() for item in node):
        return "; to run each in turn, write `cases`"
    values = ", ".join(printable(item[:20]) for item in node[:MOST_QUOTED]) + ", ..." * (len(node) > MOST_QUOTED)
    return f"; to run each in turn, write sweep: {{{AXIS_OF.get(path, path)}: [{values}]}}"


def _follow(node: Any, path: str, steps: tuple[int | str, ...]) -> tuple[Any, str]:
    """The last node that exists on the way of Pydantic's steps, and the field's name as the user wrote it."""
    for step in steps:
        name = str(step + 1 if isinstance(step, int) else step)  # users count from 1
        if not isinstance(node, Repeated):
            path = f"{path}.{name}".lstrip(".")
        if (inner := child(node, name)) is not None:
            node = inner
    return node, path


def typed(types: dict[str, type[S]], node: Map, path: str, common_keys: tuple[str, ...] = ()) -> type[S]:
    """The section that a mapping's `type` names. `common_keys` are those that every type takes beside its own."""
    if "type" not in node:
        of_any_type = {key for section in types.values() for key in section.model_fields}
        known_keys(node, path, [*sorted(of_any_type), *common_keys])
        fail(node, f"{path}.type", f"is missing; choose from {', '.join(types)}")
    with refused_at(node["type"] or node, f"{path}.type"):
        section = types[choice(node["type"], types)]
    known_keys(node, path, [*section.model_fields, *common_keys], _hint)
    return section
