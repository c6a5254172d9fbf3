"""The `model` column: a hash of all that a stored row's own columns do not say.

Rows whose hash no longer matches their scenario are displaced, so it must never change for a scenario that an earlier
release could run. Hence the rule: what format 1 had is always written, under the names and in the order below, and
anything newer is written only where it differs from its default.
A field holds what the user gave, or the result of +, −, · and / in a fixed order. It never holds the result of a
library's function, which may vary with the platform. tests/model/test_fingerprint.py pins the hashes of release 1.0.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from rsgsim.digests import digest
from rsgsim.model import formula

FORMAT_1_FIELDS = {
    "Network": ("topology", "arrivals", "channels"),
    "SingleHop": ("links",),
    "Switch": ("links", "size"),
    "Explicit": ("links", "given"),
    "ConflictGraph": ("links", "conflicts"),
    "Bernoulli": ("rate", "size"),
    "Poisson": ("rate",),
    "Constant": ("rate",),
    "Discrete": ("values", "probabilities", "joint"),
    "Markov": ("scale", "values", "transitions"),
    "Trace": ("scale", "digest"),
}
FORMAT_1_KEYS = ("alpha", "beta", "tie_break", "solver", "weight", "window")  # of the `policy` section
COLUMN_KEYS = ("type", "gamma", "label")  # these have columns of their own


def written(value: Any) -> str:
    """A record as `Name(field=value, ...)`, and numbers, text and tuples as Python writes them."""
    if is_dataclass(value):
        name = type(value).__name__
        shown = [*FORMAT_1_FIELDS.get(name, ()), *_newer_fields(value)]
        return f"{name}({', '.join(f'{field}={written(getattr(value, field))}' for field in shown)})"
    if isinstance(value, tuple) and value and is_dataclass(value[0]):
        texts = {id(item): item for item in value}
        texts = {key: written(item) for key, item in texts.items()}  # links often share one record
        return "(" + ", ".join(texts[id(item)] for item in value) + ("," if len(value) == 1 else "") + ")"
    return repr(value)


def _newer_fields(record: Any) -> list[str]:
    """In alphabetical order. A field that is left out of comparisons, such as a label, does not count."""
    first = FORMAT_1_FIELDS.get(type(record).__name__, ())
    newer = [field for field in fields(record) if field.compare and field.name not in first]
    return sorted(field.name for field in newer if getattr(record, field.name) != field.default)


def network_digest(network: Any) -> str:
    return digest(written(network).encode())


def model_name(network: str, policy: Mapping[str, Any], defaults: Mapping[str, Any], named: bool = False) -> str:
    """From a network's digest, and a checked `policy` section with the defaults of its keys.

    The `policy` column does not give the type of a `named` policy, so the hash does.
    """
    values = {**policy, "weight": policy["weight"] and formula.parse(policy["weight"])}
    values["params"] = tuple(sorted(policy["params"].items()))
    values["state"] = tuple((name, formula.parse(text)) for name, text in sorted(policy["state"].items()))
    values["measure"] = tuple((name, formula.parse(text)) for name, text in sorted(policy.get("measure", {}).items()))
    newer = sorted(key for key in policy if key not in FORMAT_1_KEYS + COLUMN_KEYS and policy[key] != defaults[key])
    parts = [values[key] for key in FORMAT_1_KEYS] + [(key, values[key]) for key in newer]
    if named:
        parts.append(("type", policy["type"]))
    return "m" + digest(network, *parts)[:11]
