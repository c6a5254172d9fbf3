"""A summary's rows, shared out among the figures that serve any scenario. Every row is in at least one part."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import pandas as pd

from rsgsim.figures.data.series import curves, groups, network, setting, totals
from rsgsim.tables.layout import swept_paths

FEW_GAMMAS = 4


@dataclass(frozen=True)
class RowGroups:
    over_load: list[pd.DataFrame]  # curves
    over_path: dict[str, list[pd.DataFrame]]  # the curves along each swept path
    over_gamma: list[pd.DataFrame]  # the rows of each setting at which a policy has several γ
    over_policy: list[pd.DataFrame]  # the rows of each network that has several policies, unless curves show them
    rest: pd.DataFrame

    @classmethod
    def of(cls, summary: pd.DataFrame) -> Self:
        over_load = [rows for rows in curves(summary, "load", singles=False) if rows["arrival_rate"].nunique() > 1]
        over_path = {path: curves(summary.dropna(subset=path), path, singles=False) for path in swept_paths(summary)}
        on_curves = _row_numbers([*over_load, *(rows for found in over_path.values() for rows in found)])
        over_gamma = _over_gamma(summary, on_curves)
        compared = groups(summary, network(summary)) if summary["policy"].nunique() > 1 else []
        traded = _row_numbers(rows for rows in over_gamma if _is_a_full_trade_off(rows))
        over_policy = [
            rows for rows in compared if rows["policy"].nunique() > 1 and set(rows.index) - on_curves - traded
        ]
        rest = summary.drop(index=list(on_curves | _row_numbers([*over_gamma, *over_policy])))
        return cls(over_load, over_path, over_gamma, over_policy, rest)


def _is_a_full_trade_off(rows: pd.DataFrame) -> bool:
    """Whether the trade-off figure says all that bars would."""
    return _most_gammas(rows) > FEW_GAMMAS and totals(rows) == ["queue_total", "regularity"]


def _row_numbers(parts: Iterable[pd.DataFrame]) -> set[int]:
    return {number for rows in parts for number in rows.index}


def _over_gamma(summary: pd.DataFrame, on_curves: set[int]) -> list[pd.DataFrame]:
    """The γ sweeps. The few γ of a load or path sweep are skipped if their case has a fuller γ sweep."""
    found = [(rows, rows["case"].iloc[0], _most_gammas(rows)) for rows in groups(summary, setting(summary))]
    fullest: Counter[str] = Counter()
    for _, case, count in found:
        fullest[case] = max(fullest[case], count)
    return [
        rows for rows, case, count in found if count > 1 and (count == fullest[case] or set(rows.index) - on_curves)
    ]


def _most_gammas(rows: pd.DataFrame) -> int:
    """A policy has a row for each γ, or a single one."""
    return max(Counter(rows["policy"].tolist()).values())
