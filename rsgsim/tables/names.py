"""How policies and values of γ are written for a reader."""

import math
from collections.abc import Iterable

import pandas as pd

POLICY_NAMES = {
    "mws": "MWS",
    "rsg": "RSG",
    "rsg-backlogged": "RSG variant",
    "rsg-quadratic": "RSG-quadratic",
    "m-lwdf": "M-LWDF",
    "exp-rule": "EXP rule",
    "islip": "iSLIP",
    "pim": "PIM",
}


def number_text(value: float, digits: int = 6) -> str:
    """Written out, as 0.0001 or 10,000, as far as a reader can count the zeros."""
    if value != 0 and not 1e-6 <= abs(value) < 1e9:
        return f"{value:.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    decimals = digits - 1 - math.floor(math.log10(abs(value) or 1))
    text = f"{value:,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def gamma_texts(gammas: Iterable[float]) -> dict[float, str]:
    """One notation for all: fractions if the small values are halvings with long decimals, and else decimals."""
    values = {gamma for gamma in gammas if pd.notna(gamma)}
    small = {gamma for gamma in values if 0 < gamma < 1}
    texts = {gamma: number_text(gamma) for gamma in values}
    # A table keeps twelve digits, so a small power of two does not come back exactly.
    if small and min(small) < 0.25 and all(round(math.log2(gamma), 6).is_integer() for gamma in small):
        texts |= {gamma: f"1/{1 / gamma:.0f}" for gamma in small}
    return texts


def policy_name(policy: str, gamma: str = "", weighted: bool = False) -> str:
    """RSG at γ = 0 is MWS, unless it is `weighted` by an α that differs between links."""
    if policy == "mws" or (policy, gamma, weighted) == ("rsg", "0", False):
        return "MWS"
    name = POLICY_NAMES.get(policy, policy)
    return f"{name}, γ = {gamma}" if gamma else name


def with_labels(rows: pd.DataFrame, summary: pd.DataFrame | None) -> pd.DataFrame:
    """The rows with each policy's `label` for its name. A label that would merge two policies is not used."""
    if summary is None or "policy_label" not in summary:
        return rows
    labels = summary["policy_label"].where(summary["policy_label"].fillna("") != "").groupby(summary["policy"]).last()
    labels = labels.dropna().drop_duplicates(keep=False)
    labels = labels[~labels.isin(summary["policy"])]
    return rows.assign(policy=rows["policy"].map(labels).fillna(rows["policy"]))
