"""A scenario's rows, shared out among the default figures. Every row of its summary is in at least one."""

from collections import Counter
from collections.abc import Iterable

import pandas as pd

from rsgsim.present.presenter import Presenter
from rsgsim.present.series import curves, groups, network, setting
from rsgsim.present.units import converted
from rsgsim.tables.layout import swept_paths


class Scene:
    """`scene[table]` gives the rows in the units in which they are shown."""

    def __init__(self, presenter: Presenter) -> None:
        self.presenter = presenter
        self.name = self.title = presenter.name
        self.over_load: list[pd.DataFrame] = []  # curves
        self.over_path: dict[str, list[pd.DataFrame]] = {}  # the curves along each swept path
        self.over_gamma: list[pd.DataFrame] = []  # the rows of each setting at which a policy has several γ
        self.over_policy: list[pd.DataFrame] = []  # those of each network that has several policies
        self.rest = summary = self["summary"]
        # What a title or legend must say even if all its rows agree in it.
        self.always_named = ["case"] if len(summary) and summary["case"].nunique() > 1 else []
        if len(summary):
            self._share_out(summary)

    def __getitem__(self, table: str) -> pd.DataFrame:
        return converted(self.presenter[table])

    def _share_out(self, summary: pd.DataFrame) -> None:
        self.over_load = [rows for rows in curves(summary, "load", singles=False) if rows["arrival_rate"].nunique() > 1]
        # The trade-off figure shows γ, but not with metrics that the user has chosen.
        for path in [*swept_paths(summary), *["gamma"] * bool(self.presenter.schema.show)]:
            if found := curves(summary.dropna(subset=path), path, singles=False):
                self.over_path[path] = found
        paths = (rows for path, found in self.over_path.items() for rows in found if path != "gamma")
        on_curves = _row_numbers([*self.over_load, *paths])
        self.over_gamma = _over_gamma(summary, on_curves)
        networks = groups(summary, network(summary)) if summary["policy"].nunique() > 1 else []
        self.over_policy = [rows for rows in networks if rows["policy"].nunique() > 1]
        self.rest = summary.drop(index=list(on_curves | _row_numbers([*self.over_gamma, *self.over_policy])))


def together(scenes: list[Scene], parts: list[list[pd.DataFrame]]) -> list[pd.DataFrame]:
    """The parts of each scene, with its title as their `scenario`, and all with the same columns."""
    found = [rows.assign(scenario=scene.title) for scene, own in zip(scenes, parts, strict=True) for rows in own]
    columns = list(dict.fromkeys(column for rows in found for column in rows))
    return [rows if rows.shape[1] == len(columns) else rows.reindex(columns=columns) for rows in found]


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
