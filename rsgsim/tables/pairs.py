"""Which row is the baseline of which: the one that has the values asked for, and is otherwise alike."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rsgsim.errors import InputError, quoted, suggest
from rsgsim.scenario.numbers import parse_number
from rsgsim.tables.layout import COORDINATES, TEXT_COLUMNS, alike, swept_paths
from rsgsim.tables.mws import is_mws

MWS = {"policy": "mws"}
SOURCE = "source of the row"  # keeps two folders of one scenario apart; no table has such a heading
TYPED = 1e-6  # the relative error of a number that is typed with seven digits
MOST_LISTED = 20
NOT_OF_THE_NETWORK = ("policy.", "policies.", "run.")


def baselines(rows: pd.DataFrame, against: Mapping[str, Any]) -> dict[int, list[int]]:
    """For each row that is not a baseline itself, by position, the rows that could be its baseline."""
    is_baseline = _has_all(rows, against)
    named_mws = (rows["policy"] == "mws").to_numpy()

    def numbered(*columns: str) -> np.ndarray:
        """Rows get the same number if they agree in these columns. MWS is RSG at γ = 0."""
        return alike([rows.assign(policy=rows["policy"].mask(named_mws, "rsg"))], columns)[0]

    paths = swept_paths(rows)
    keys = _must_agree(rows, against, is_baseline)
    kind = numbered(*keys) if keys else np.zeros(len(rows), int)
    load, gamma, every_path = numbered("load"), numbered("gamma"), numbered(SOURCE, *paths)
    network = numbered(SOURCE, "case", *(path for path in paths if not path.startswith(NOT_OF_THE_NETWORK)))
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
        found[int(row)] = fitting.tolist()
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
    kept = np.ones(len(rows), bool)
    for column, value in against.items():
        if column not in columns:
            raise InputError(f"against: {quoted(column)} does not tell rows apart; {suggest(str(column), columns)}")
        has = _has_text(rows, column, str(value)) if column in TEXT_COLUMNS else _has_number(rows[column], value)
        kept &= has.to_numpy(bool)
    if not kept.any():
        raise InputError(f"against: no row has all of {described(against)}")
    return kept


def _has_text(rows: pd.DataFrame, column: str, text: str) -> pd.Series:
    has = rows[column] == text
    if not has.any():
        has = rows[column].str.casefold() == text.strip().casefold()
    if column == "policy" and text.strip().casefold() == "mws":
        has |= is_mws(rows)
        if not has.any():
            remedy = f"Run one, or name a baseline, as in {described(_some_baseline(rows))}"
            raise InputError(f"against: no row is of mws, or of rsg at gamma 0 with equal alpha. {remedy}")
    if not has.any():
        raise InputError(f"against: no row has {column} = {quoted(text)}; {suggest(text, rows[column].unique())}")
    return has


def _some_baseline(rows: pd.DataFrame) -> dict[str, Any]:
    """A column in which the rows differ, with its first value."""
    columns = ["policy", "gamma", "case", "scenario", *swept_paths(rows), "load"]
    column = next((column for column in columns if rows[column].nunique() > 1), "policy")
    return {column: rows[column].dropna().iloc[0]}


def _has_number(column: pd.Series, value: Any) -> pd.Series:
    try:
        number = parse_number(str(value))
    except ValueError as error:
        raise InputError(f"against: {column.name}: {error}") from None
    distance = (column - number).abs()
    if not distance.min() <= TYPED * abs(number):
        values = sorted(column.dropna().unique())
        listed = ", ".join(f"{cell:.7g}" for cell in values[:MOST_LISTED]) + " and more" * (len(values) > MOST_LISTED)
        hint = f"choose from {listed}" if values else "its cells are empty"
        raise InputError(f"against: no row has {column.name} = {number:.7g}; {hint}")
    (names,) = alike([column.to_frame()], [str(column.name)])
    return pd.Series(names == names[distance.argmin()], column.index)


def described(values: Mapping[str, Any]) -> str:
    """As in `policy=rsg, gamma=8`."""
    texts = {column: f"{value:.7g}" if isinstance(value, float) else value for column, value in values.items()}
    return ", ".join(f"{column}={text}" for column, text in texts.items())
