"""Which row is the baseline of which: the one that has the values asked for, and is otherwise alike."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rsgsim.columns.registry import COORDINATES
from rsgsim.errors import InputError, quoted, suggest
from rsgsim.present.facts import is_mws
from rsgsim.present.selection import described, matching
from rsgsim.present.series import POLICY_PATH
from rsgsim.tables.layout import alike, swept_paths

MWS = {"policy": "mws"}
SOURCE = "source of the row"  # keeps two folders of one scenario apart; no table has such a heading


def baselines(rows: pd.DataFrame, against: Mapping[str, Any]) -> dict[int, list[int]]:
    """For each row that is not a baseline itself, the rows that could be its baseline. Rows go by their index."""
    is_baseline = _has_all(rows, against)
    named_mws = (rows["policy"] == "mws").to_numpy()

    def numbered(*columns: str) -> np.ndarray:
        """Rows get the same number if they agree in these columns. MWS is RSG at γ = 0."""
        return alike([rows.assign(policy=rows["policy"].mask(named_mws, "rsg"))], columns)[0]

    paths = swept_paths(rows)
    keys = _must_agree(rows, against, is_baseline)
    kind = numbered(*keys) if keys else np.zeros(len(rows), int)
    load, gamma, every_path = numbered("load"), numbered("gamma"), numbered(SOURCE, *paths)
    of_the_network = (path for path in paths if not (POLICY_PATH.match(path) or path.startswith("run.")))
    network = numbered(SOURCE, "case", *of_the_network)
    has_one_load = pd.Series(load).groupby(network).transform("nunique").to_numpy() == 1

    candidates = defaultdict(list)
    for row in np.flatnonzero(is_baseline):
        candidates[kind[row]].append(row)
    found = {}
    for row in np.flatnonzero(~is_baseline):
        fitting = np.array(candidates[kind[row]], int)
        if "load" not in against:  # a load that is not swept follows from the network, and so may differ
            fitting = fitting[(load[fitting] == load[row]) | (has_one_load[fitting] & has_one_load[row])]
        for trait, preferred in ((gamma, gamma[row]), (every_path, every_path[row]), (named_mws, True)):
            if (trait[fitting] == preferred).any():
                fitting = fitting[trait[fitting] == preferred]
        found[int(rows.index[row])] = rows.index[fitting].tolist()
    return found


def _must_agree(rows: pd.DataFrame, against: Mapping[str, Any], is_baseline: np.ndarray) -> list[str]:
    """The columns in which a row and its baseline must agree, apart from the load and γ."""
    keys = ["scenario", "case", "policy", *swept_paths(rows), *([] if "scenario" in against else [SOURCE])]
    if "policy" in against:
        its_own = tuple(f"policies.{name}." for name in rows["policy"][is_baseline].unique())
        keys = [key for key in keys if not key.startswith("policies.") or key.startswith(its_own)]
    return [key for key in keys if key not in against]


def _has_all(rows: pd.DataFrame, against: Mapping[str, Any]) -> np.ndarray:
    if not isinstance(against, Mapping) or not against:
        raise InputError(f"against: needs a column and its value, as in {MWS}")
    columns = [*COORDINATES, *swept_paths(rows)]
    for column in (column for column in against if column not in columns):
        raise InputError(f"against: {quoted(column)} does not tell rows apart; {suggest(str(column), columns)}")
    if str(against.get("policy")).strip().casefold() == "mws" and not is_mws(rows).any():
        column = next((column for column in ("policy", "gamma", *columns) if rows[column].nunique() > 1), "policy")
        raise InputError(
            "against: no row is of mws, or of rsg at gamma 0 with equal alpha and no bias. "
            f"Run one, or name a baseline, as in {described({column: rows[column].dropna().iloc[0]})}"
        )
    return matching(rows, against, "against")
