"""What every view says beside pooled rows, and beside a share of satisfied links."""

from collections.abc import Sequence

import pandas as pd

from rsgsim.columns.registry import INSTANCE
from rsgsim.errors import first_few
from rsgsim.present.cells import RARE_NETWORKS
from rsgsim.present.facts import POOL, schema_of
from rsgsim.present.names import names
from rsgsim.present.series import groups, of_a_point

FEW_INSTANCES = 10


def taken_over(rows: pd.DataFrame, what: str = "means over") -> str:
    """As in `means over 20 instances`. It is empty if no row is pooled."""
    sizes = sorted({len(pool.members) for pool in rows[POOL] if pool})
    nouns = " or ".join(dict.fromkeys(pool.noun for pool in rows[POOL] if pool))
    counts = " to ".join(map(str, dict.fromkeys(sizes[:1] + sizes[-1:])))
    return counts and f"{what} {counts} {nouns}"


def notes_on_rows(rows: pd.DataFrame, metrics: Sequence[str]) -> list[str]:
    """For a table, whose cells have marks of their own."""
    return [*filter(None, [taken_over(rows)]), *_too_few(rows), *troubles(rows), *_close_calls(rows, metrics)]


def caveats(rows: pd.DataFrame, metrics: Sequence[str]) -> list[str]:
    """Besides the `troubles`, for a view that has no cells to mark."""
    return [*_too_few(rows), *_skews(rows, metrics), *_close_calls(rows, metrics)]


def troubles(rows: pd.DataFrame) -> list[str]:
    """How many members of each pooled row are not `ok`. Points with the same counts share a note."""
    if not any(pool and pool.trouble() for pool in rows[POOL]):
        return []
    points = groups(rows, of_a_point(rows))
    named: dict[str, list[str]] = {}
    for point, name in zip(points, names(points, of_a_point(rows), always=["policy"]), strict=True):
        worst = min((pool for pool in point[POOL] if pool), key=lambda pool: pool.statuses[""]["ok"], default=None)
        if worst and worst.trouble():
            named.setdefault(worst.trouble(), []).append(name)
    return [f"{trouble} ({first_few(points, separator='; ')})" for trouble, points in named.items()]


def _too_few(rows: pd.DataFrame) -> list[str]:
    if any(pool and pool.axis == INSTANCE and len(pool.members) < FEW_INSTANCES for pool in rows[POOL]):
        return [f"fewer than {FEW_INSTANCES} instances may miss a rare bad network, so the intervals may be too narrow"]
    return []


def _skews(rows: pd.DataFrame, metrics: Sequence[str]) -> list[str]:
    skewed = [name for name in metrics if any(pool and name in pool.skewed for pool in rows[POOL])]
    return [f"for {', '.join(skewed)}, {RARE_NETWORKS}"] if skewed else []


def _close_calls(rows: pd.DataFrame, metrics: Sequence[str]) -> list[str]:
    """The links whose interval holds their limit, in the row that has the largest share of them."""
    notes = []
    for name in metrics:
        counted = schema_of(rows).column(name).counted
        if counted in rows and (rows[f"{name}_unsure"] > 0).any():
            worst = rows.iloc[(rows[f"{name}_unsure"] / rows[counted]).argmax()]
            most = "up to " * (len(rows) > 1)
            notes.append(f"{name}: {most}{worst[f'{name}_unsure']:.0f} of {worst[counted]:.0f} links too close to call")
    return notes
