"""The tables of some scenarios, with the rows along one coordinate pooled."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from rsgsim.columns.registry import INSTANCE, TABLES
from rsgsim.present import facts
from rsgsim.present.facts import OF_A_POINT, POOL, SCHEMA, Pooling, schema_of
from rsgsim.present.pooled import percentile
from rsgsim.present.pooled.means import PooledMeans
from rsgsim.present.pooled.pools import pool_numbers
from rsgsim.present.presenter import OF_ALL, Presenter, Samples, joined
from rsgsim.present.series import groups, of_a_point, owners
from rsgsim.tables.layout import FAILED, alike, drawn_paths, is_text
from rsgsim.tables.schema import Schema

ALL = "all"  # the name of the pooled cases, scenarios or policies
OWN_NOISE = (INSTANCE, "run.seed")  # the axes along which the random numbers differ
# Besides the metrics, these columns are averaged or summed. A mean of lower bounds is a lower bound on the mean.
AVERAGED = ("arrival_rate", "links", "slots", "exceeded", "regularity_lower", "regularity_lower_refined")
SUMMED = ("satisfied_links", "satisfied_unsure")
IF_ANY = (facts.SATURATED, facts.PRIORITIES, facts.HORIZON, facts.GROWING)
PERCENTILE = "throughput_p5"


class Pooled(Presenter):
    """A pooled row has the fact POOL. `kept` is a mask of the summary's rows that take part, if not all do."""

    def __init__(self, members: Sequence[Presenter], axis: str, kept: np.ndarray | None = None) -> None:
        super().__init__(members[0].stored)
        self.unpooled, self.axis = members, axis
        self.name = ALL if axis == "scenario" else members[0].name
        every = self._apart("summary")
        self._kept = np.arange(len(every)) if kept is None else np.flatnonzero(kept)
        self._rows = every.iloc[self._kept].reset_index(drop=True)
        self._numbers = pool_numbers(self._rows, axis)
        self._sizes = np.bincount(self._numbers)
        self._places = _positions(self._numbers)  # of each pool's members in `_rows`
        self._firsts = [places[0] for places in self._places.values()]
        self._is_pooled = (self._rows[axis].notna() & ~self._rows[facts.BY_HAND]).to_numpy()[self._firsts]

    @property
    def has_means(self) -> bool:
        """Whether any pool has several members."""
        return bool(self._sizes.max() > 1)

    @cached_property
    def schema(self) -> Schema:
        return replace(schema_of(self._rows), is_pooled=True)

    def _apart(self, table: str) -> pd.DataFrame:
        return joined(self.unpooled, [table]).get(table, pd.DataFrame())

    def _table(self, name: str) -> pd.DataFrame:
        if name == "summary":
            return self._summary
        if name == "tuned":  # whose rows are about all instances already
            return self._apart(name) if self.axis == INSTANCE else pd.DataFrame()
        if name in ("trace", "optimum") or (rows := self._apart(name)).empty:
            return pd.DataFrame()
        places = owners(rows, self._rows)
        rows, places = rows[places >= 0].reset_index(drop=True), places[places >= 0]
        if name in OF_ALL.values():
            return self._about_the_pools(rows, self._numbers[places])
        if name == "tails":
            rows, places = _on_shared_values(rows, places, self._numbers)
        rows = rows.drop(columns=drawn_paths(rows))
        keys = [key for key in TABLES[name].within_a_point if key in rows]
        numbers = alike([rows.assign(pool=self._numbers[places])], ["pool", *keys])[0]
        pools = self._numbers[places][np.unique(numbers, return_index=True)[1]]
        pooled = self._pooled(rows, numbers, pools)
        return self._about_the_pools(pooled, pools).assign(**{POOL: pooled[POOL]})

    @cached_property
    def _coordinates(self) -> pd.DataFrame:
        """Of each pool, with its facts. A load that differs between the members is their mean."""
        rows, axis = self._rows, self.axis
        about = rows.iloc[self._firsts][[*of_a_point(rows), *OF_A_POINT, "model"]].reset_index(drop=True)
        by_pool = rows.groupby(self._numbers)
        mean_load = np.bincount(self._numbers, rows["load"].to_numpy(float)) / self._sizes
        about["load"] = about["load"].where(self._has_one_load, mean_load)
        about["model"] = about["model"].where(by_pool["model"].nunique() == 1)
        about[list(IF_ANY)] = by_pool[list(IF_ANY)].any()
        about[facts.FROM_MWS] = by_pool[facts.FROM_MWS].all() & (axis not in ("gamma", "policy"))
        about[facts.WEIGHTS] = by_pool[facts.WEIGHTS].agg(lambda texts: "; ".join(map(str, texts)))
        if is_text(rows[axis]):
            named = [axis, facts.POLICY_NAME] if axis == "policy" else [axis]
            about.loc[self._is_pooled, named] = ALL
            return about
        return about.assign(**{axis: np.nan}) if axis in ("gamma", "load") else about.drop(columns=axis)

    @cached_property
    def _has_one_load(self) -> np.ndarray:
        return pd.Series(alike([self._rows], ["load"])[0]).groupby(self._numbers).nunique().to_numpy() == 1

    def _about_the_pools(self, rows: pd.DataFrame, pools: np.ndarray) -> pd.DataFrame:
        """The rows with the coordinates and the facts of their pools."""
        about = self._summary.filter([*self._coordinates, "load_basis"]).iloc[pools].set_axis(rows.index)
        own = rows.drop(columns=[*about, self.axis, INSTANCE], errors="ignore")
        if drawn_paths(rows):  # which would pass for swept ones in a table without this column
            about.insert(len(of_a_point(about)), INSTANCE, np.nan)
        return pd.concat([about, own], axis=1).assign(**{SCHEMA: replace(self.schema, table=schema_of(rows).table)})

    @cached_property
    def _summary(self) -> pd.DataFrame:
        rows, without_interval = self._with_percentiles
        pooled = self._pooled(rows, self._numbers, np.arange(len(self._sizes)))
        for name, pools in without_interval.items():
            pooled.loc[pools, f"{name}_ci"] = np.nan
        if "load_basis" in rows:
            bases = rows["load_basis"].groupby(self._numbers).agg(_basis_of_all)
            pooled["load_basis"] = bases.where(self._has_one_load, facts.MEAN_LOAD)
        about = self._coordinates.assign(**{POOL: pooled[POOL]})
        own = pooled.drop(columns=[*about, self.axis], errors="ignore")
        return pd.concat([about, own], axis=1).copy().assign(**{SCHEMA: self.schema})  # a copy is in one piece

    @cached_property
    def _with_percentiles(self) -> tuple[pd.DataFrame, dict[str, list[int]]]:
        """The members' rows with their pseudo-values of each percentile, and the pools where it has no interval."""
        rows = self._rows.assign(**{SCHEMA: self.schema})
        senders = pd.concat([self._apart(table) for table in OF_ALL.values()], ignore_index=True)
        if senders.empty or PERCENTILE in self.schema.measures:
            return rows, {}
        senders = senders[facts.has_traffic(senders)]
        places, throughputs = owners(senders, self._rows), senders["throughput"].to_numpy(float)
        masks = {PERCENTILE: np.ones(len(senders), bool)}
        for group in senders.get("group", pd.Series()).replace("", None).dropna().unique():
            masks[f"{group}.{PERCENTILE}"] = (senders["group"] == group).to_numpy()
        cells = {}
        without_interval: dict[str, list[int]] = {}
        for name, mask in masks.items():
            cells[name], without_interval[name] = np.full(len(rows), np.nan), []
            links_of = _positions(np.where(mask, places, -1))
            for pool, members in self._places.items():
                links = [throughputs[links_of.get(member, [])] for member in members]
                cells[name][members], has_interval = percentile.pseudo_values(links)
                without_interval[name] += [] if has_interval else [pool]
        stale = [f"{name}_ci" for name in cells]  # those of members that are pools themselves
        return rows.drop(columns=stale, errors="ignore").assign(**cells), without_interval

    def _pooled(self, rows: pd.DataFrame, numbers: np.ndarray, pools: np.ndarray) -> pd.DataFrame:
        """A row for each of the `numbers`, which `pools` gives the pool of. Other columns stay if the members agree."""
        sizes, schema = self._sizes[pools], schema_of(rows)
        means = PooledMeans(rows, numbers, sizes, share_noise=self.axis not in OWN_NOISE)
        firsts = rows.iloc[np.unique(numbers, return_index=True)[1]].reset_index(drop=True)
        cells: dict[str, object] = {**means.cells()}
        for name in rows.columns.difference([*cells, *OF_A_POINT, SCHEMA], sort=False):
            plain = name.removeprefix(f"{schema.column(name).part}.")
            if plain in (*AVERAGED, *SUMMED) and not is_text(rows[name]):
                cells[name] = means.mean(rows[name].to_numpy(float)) * (sizes if plain in SUMMED else 1)
            elif (rows[name].groupby(numbers).nunique(dropna=False) == 1).all():
                cells[name] = firsts[name]
        found = self._pools(rows, numbers, pools, means)
        for prefix in found[0].statuses:
            cells[f"{prefix}status"] = [pool.status(prefix) for pool in found]
            cells[f"{prefix}status_note"] = [pool.trouble(prefix) or None for pool in found]
        counts = {"instances": sizes, "instances_ok": [pool.statuses[""]["ok"] for pool in found]}
        pooled = pd.DataFrame(counts | cells | {POOL: found, SCHEMA: schema})
        if (is_alone := ~self._is_pooled[pools]).any():
            pooled = pd.concat([pooled[~is_alone], firsts[is_alone].filter(pooled.columns)]).sort_index()
        return pooled

    def _pools(self, rows: pd.DataFrame, numbers: np.ndarray, pools: np.ndarray, means: PooledMeans) -> list[Pooling]:
        """A member that has failed has no row here, unless this is the summary. Another may just lack that link."""
        parts = [part for part in schema_of(rows).parts if f"{part}.status" in rows]
        statuses = {prefix: rows[f"{prefix}status"].to_numpy() for prefix in ("", *(f"{part}." for part in parts))}
        skewed = {metric.name: means.skewed(metric.name) for metric in means.metrics if PERCENTILE not in metric.name}
        labels, has_failed = self._rows[self.axis].to_numpy(), (self._rows["status"] == FAILED).to_numpy()
        found = []
        for number, own in _positions(numbers).items():
            places = self._places[pools[number]]
            members, failed = frozenset(labels[places]), Counter([FAILED] * has_failed[places].sum())
            counts = {
                prefix: failed | Counter[str](filter(pd.notna, column[own])) for prefix, column in statuses.items()
            }
            found.append(Pooling(self.axis, members, counts, {name for name in skewed if skewed[name][number]}))
        return found

    def samples(self, metrics: list[str]) -> list[Samples]:
        """The members take the place of the replications."""
        apart = [sample for one in self.unpooled for sample in one.samples(metrics)]
        rows, without_interval = self._with_percentiles
        rows = rows.copy()
        for name, pools in without_interval.items():
            rows.loc[np.isin(self._numbers, pools), name] = np.nan
        values, labels = rows.reindex(columns=metrics).to_numpy(float), rows[self.axis].to_numpy()
        found = []
        for pool, is_pooled in enumerate(self._is_pooled):
            members = sorted(self._places[pool], key=labels.__getitem__)
            own = [apart[self._kept[member]] for member in members]
            shares_noise = self.axis not in OWN_NOISE and len({len(one.values) for one in own}) == 1
            noise = np.mean([one.values for one in own], axis=0) if shares_noise else np.zeros(0)
            found.append(Samples(values[members], noise) if is_pooled else own[0])
        return found


def _basis_of_all(bases: pd.Series) -> str | None:
    """A load that is exact in only some members is not exact."""
    return max(bases.dropna(), key=lambda basis: basis != "exact", default=None)


def _positions(numbers: np.ndarray) -> dict[int, np.ndarray]:
    """Where each number stands, from the least to the greatest."""
    return pd.Series(numbers).groupby(numbers).indices


def _on_shared_values(rows: pd.DataFrame, places: np.ndarray, pools: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    """The tails over all links, each at every x at which a member of its pool has it. It is interpolated there."""
    rows = rows.assign(place=places, pool=pools[places])
    curves = []
    for alike_curves in groups(rows[rows["link"] == 0], ["pool", "quantity"]):
        x = np.unique(alike_curves["x"])
        for own in groups(alike_curves, ["place"]):
            exceeded = np.interp(x, own["x"], own["exceeded"], right=0)
            curves.append(own.iloc[[0] * len(x)].assign(x=x, exceeded=exceeded))
    rows = pd.concat(curves or [rows[:0]], ignore_index=True)
    return rows.drop(columns=["place", "pool"]), rows["place"].to_numpy()
