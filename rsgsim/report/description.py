"""What was simulated, in words. It reads only scenario.yaml and the tables, and so needs no data file or plugin."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from rsgsim.columns.registry import INSTANCE
from rsgsim.errors import first_few
from rsgsim.present import names
from rsgsim.present.cells import number_text
from rsgsim.present.facts import HORIZON, POLICY_NAME, schema_of
from rsgsim.present.series import groups
from rsgsim.present.units import DisplayUnits
from rsgsim.scenario.units import PHYSICAL_KEYS, has_unit, kind_at
from rsgsim.tables.layout import is_text, swept_paths

MOST_LISTED = 8  # values in a list, or groups, flows or policies in a case

SECTIONS = {
    "topology": "Network",
    "arrivals": "Traffic",
    "channel": "Channel",
    "queue": "Queues",
    "knowledge": "The scheduler's view",
    "service": "A link really sends",
    "satisfied": "A link is satisfied if",
    "measure": "Own measures",
    "blocks": "Blocks in a slot",
    "slot_order": "Order in a slot",
    "policy": "Policies' settings",
}
NAMED = {"groups": "Group", "flows": "Flow", "policies": "Policy"}
# A type, key or unit that is not listed here is written as in the scenario.
TYPES = {
    "single-hop": "a single hop, whose links take turns",
    "switch": "an input-queued switch",
    "conflict-graph": "a conflict graph",
    "schedules": "links with listed schedules",
    "network": "a graph whose edges are the links",
    "geometric": "nodes that are linked within a range",
    "bernoulli": "Bernoulli",
    "poisson": "Poisson",
    "markov": "a Markov chain",
    "rayleigh": "Rayleigh fading",
    "periodic": "a burst in each period",
    "saturated": "saturated, so that a packet is always waiting",
    "joint": "joint states of all links",
    "trace": "a recorded trace",
}
KEYS = {
    "count": "links",
    "groups.part.links": "link numbers",
    "servers": "links that send at once",
    "hops": "hops of interference",
    "size": "burst size",
    "p_on": "chance of being on",
    "success": "chance of success",
    "snr_db": "mean SNR",
    "gap_db": "SNR gap",
    "doppler_hz": "Doppler shift",
    "channel_delay": "delay of the channel reports",
    "queue_delay": "delay of the queue reports",
    "alpha": "α",
    "beta": "β",
    "gamma": "γ",
}
UNITS = {"snr_db": "dB", "gap_db": "dB", "doppler_hz": "Hz", "bandwidth": "Hz"}
UNITS |= dict(zip(PHYSICAL_KEYS, ["ms", "bytes", "ms"], strict=True))
DRAWS = {"uniform": "drawn uniformly from {} to {}", "normal": "drawn normally, with the mean {} and the deviation {}"}
LOAD_BASES = {"estimated": "estimated", "ideal": "with ideal knowledge and service"}
OWN_NAMES = ("measure", "params", "state")  # the keys of these are the user's


def listed(texts: Sequence[str]) -> str:
    return first_few(texts, MOST_LISTED)


def described_cases(cases: dict, points: pd.DataFrame) -> dict[str, dict[str, str]]:
    """For each case that has rows, its facts by their headings. What all cases share comes first, under ""."""
    facts = {}
    for rows in groups(points, ["case"]) if len(points) else ():
        name = rows["case"].iloc[0]
        case = cases.get(name)
        marks = {path: "swept" for path in swept_paths(rows) if rows[path].notna().all()}
        for path, mark in (marks | dict.fromkeys(rows.get("varied", ()), "tuned")).items():
            case = _marked(case, path.split("."), mark)
        facts[name] = dict(_settings(case, set(rows["policy"]))) | dict(_as_run(rows))
    first = next(iter(facts.values()), {})
    shared = {key: text for key, text in first.items() if all(own.get(key) == text for own in facts.values())}
    rest = {name: {key: text for key, text in own.items() if key not in shared} for name, own in facts.items()}
    return {name: own for name, own in ({"": shared} | rest).items() if own}


def _marked(node: Any, steps: list[str], mark: str) -> Any:
    """With the mark in place of the scenario's own value, which may never have run."""
    if not steps:
        return mark
    key, *rest = steps
    if isinstance(node, list):
        return [_marked(item, rest, mark) if str(place) == key else item for place, item in enumerate(node, 1)]
    return {**node, key: _marked(node[key], rest, mark)} if isinstance(node, dict) and key in node else node


def _without(node: Any, *keys: str) -> Any:
    return {key: value for key, value in node.items() if key not in keys} if isinstance(node, dict) else node


def _settings(case: Any, policies_run: set[str]) -> Iterator[tuple[str, str]]:
    """The tables tell which policies ran, and at which γ."""
    if not isinstance(case, dict):
        return
    case = {**case, "policy": _without(case.get("policy"), "type", "gamma")}
    if isinstance(named := case.get("policies"), dict):
        settings = {name: _without(own, "gamma") for name, own in named.items() if name in policies_run}
        case["policies"] = {name: own for name, own in settings.items() if own}
    for key, heading in SECTIONS.items():
        if case.get(key):
            yield heading, _in_words(case[key], key)
    for key, noun in NAMED.items():
        parts = list(case[key].items()) if isinstance(case.get(key), dict) else []
        for name, part in parts[:MOST_LISTED]:
            yield f"{noun} {name}", _in_words(part, f"{key}.part")
        if len(parts) > MOST_LISTED:
            yield f"Further {key}", f"{len(parts) - MOST_LISTED:,}, which the scenario lists"


def _in_words(node: Any, path: str) -> str:
    """A part of a scenario, with the unit of each number."""
    if isinstance(node, dict):
        return "; ".join(_item(key, node[key], path) for key in sorted(node, key=lambda key: key != "type"))
    if isinstance(node, list) and any(isinstance(item, dict) for item in node):
        return listed([f"link {link} ({_in_words(item, path)})" for link, item in enumerate(node, 1)])
    kind = kind_at(path)
    unit = UNITS.get(path.rpartition(".")[2]) or (kind.unit if kind else "")
    texts = [_plain(item) for item in (node if isinstance(node, list) else [node])]
    if texts == ["1"]:
        unit = unit.replace("packets", "packet").replace("slots", "slot")
    if any(has_unit(text, path) or text.isalpha() for text in texts):  # then each of the bare numbers needs its unit
        return listed([text if text[-1:].isalpha() else f"{text} {unit}".rstrip() for text in texts])
    return f"{listed(texts)} {unit}".rstrip()


def _item(key: str, value: Any, path: str) -> str:
    if path.rpartition(".")[2] in OWN_NAMES:
        return f"{key} = {_in_words(value, '')}"
    if key == "type":
        return TYPES.get(str(value), str(value))
    if key in DRAWS and isinstance(value, list) and len(value) == 2:
        return DRAWS[key].format(*(_in_words(end, path) for end in value))
    if key == "choice":
        return f"drawn from {_in_words(value, path)}"
    words = KEYS.get(f"{path}.{key}") or KEYS.get(key, key.replace("_", " "))
    text = _in_words(value, f"{path}.{key}")
    return f"{words} ({text})" if isinstance(value, dict) else f"{words}: {text}"


def _plain(node: Any) -> str:
    return f"[{listed([_plain(item) for item in node])}]" if isinstance(node, list) else str(node or "none")


def _as_run(rows: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """What the rows of a case tell. Instances are apart."""
    policies = []
    for own in groups(rows, ["policy"]):
        gammas = [text for _, text in sorted(names.gamma_texts(own["gamma"][own["policy"] != "mws"]).items())]
        policies.append(own[POLICY_NAME].iloc[0] + f" at γ = {listed(gammas)}" * bool(gammas))
    basis = "".join(f", {words}" for name, words in LOAD_BASES.items() if name in list(rows.get("load_basis", ())))
    is_transient = bool(rows[HORIZON].any())
    swept = {path: _values(rows, path) for path in swept_paths(rows)}
    slot, packet = swept.pop("slot_ms", ""), swept.pop("packet_bytes", "")
    instances = swept.pop(INSTANCE, "") and str(rows[INSTANCE].nunique())
    facts = {
        "Length of a slot": slot,
        "Size of a packet": packet,
        "Policies compared": "; ".join(policies),
        "Links": _span(rows, "links"),
        "Traffic in all": _span(rows, "arrival_rate"),
        "Load": _span(rows, "load") and f"{_span(rows, 'load')} of the capacity{basis}",
        "Swept": "; ".join(f"{path}: {text}" for path, text in swept.items() if text),
        "Random networks": instances or (_span(rows, "instances") if schema_of(rows).is_pooled else ""),
        "Replications": _span(rows, "replications"),
        "Measured in each": _length(rows, "slots") + ", over a horizon and not in a steady state" * is_transient,
        "Warm-up before that": _length(rows, "warmup"),
        "Seed": listed([f"{seed:.0f}" for seed in rows["seed"].dropna().unique()]) if "seed" in rows else "",
    }
    yield from ((heading, text) for heading, text in facts.items() if text)


def _shown(rows: pd.DataFrame, name: str) -> tuple[pd.Series, str]:
    """A column's distinct numbers, in order, and their unit."""
    if name not in rows or is_text(rows[name]):
        return pd.Series(dtype=float), ""
    units, kind = DisplayUnits.of(rows), schema_of(rows).column(name).kind
    numbers = (rows[name] * units.factor(kind)).dropna().drop_duplicates().sort_values()
    return numbers, UNITS.get(name.rpartition(".")[2]) or units.unit(kind) or kind.unit


def _values(rows: pd.DataFrame, path: str) -> str:
    if is_text(rows[path]):
        return listed([text for text in rows[path].dropna().unique() if text])
    numbers, unit = _shown(rows, path)
    return f"{listed(list(map(number_text, numbers)))} {unit}".rstrip() if len(numbers) else ""


def _span(rows: pd.DataFrame, name: str) -> str:
    return _ends(*_shown(rows, name))


def _length(rows: pd.DataFrame, name: str) -> str:
    slots, slot_ms = _ends(_shown(rows, name)[0], "slots"), DisplayUnits.of(rows).slot_ms
    return f"{_ends(rows[name] * slot_ms / 1000, 's')} ({slots})" if slots and slot_ms is not None else slots


def _ends(numbers: pd.Series, unit: str) -> str:
    ends = dict.fromkeys(number_text(end, 4) for end in (numbers.min(), numbers.max()))
    return f"{' to '.join(ends)} {unit}".rstrip() if len(numbers) else ""
