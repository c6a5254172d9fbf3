"""The default figures, as presets of the general plot and of bars: the rows of each, and how they are split."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from rsgsim.figures import cdf, general
from rsgsim.figures.default import panels
from rsgsim.figures.default.scene import Scene
from rsgsim.figures.drawing import bars
from rsgsim.figures.drawing.layout import FigureSpec
from rsgsim.figures.general import charts_of
from rsgsim.present.facts import GROWING, POOL
from rsgsim.present.metrics import TOTALS, chosen
from rsgsim.present.names import names
from rsgsim.present.presenter import OF_ALL, PARTS
from rsgsim.present.series import coordinates, curves, each_row, groups, has_values, network, owners, setting

MOST_CASES = 10 * bars.MOST_BARS


def policies(scene: Scene) -> Iterator[FigureSpec]:
    """Side by side, on each network on which several were run."""
    if compared := scene.over_policy:
        rows, keys = pd.concat(compared), network(scene["summary"])
        yield _side_by_side(f"policies_{scene.name}", scene, compared, keys, chosen(rows, TOTALS))
        if not any(len(scene[table]) for table in PARTS):  # which have a figure of their own
            yield from _links(f"policies_{scene.name}_links", scene, rows, keys)


def cases(scene: Scene) -> Iterator[FigureSpec]:
    """The points that lie on no curve and in no comparison of policies: as a rule, one for each case."""
    if (rows := scene.rest).empty:
        return
    # Among rows that other figures show, these need their whole names.
    whole = ["policy", "gamma"] if len(rows) < len(scene["summary"]) or len(rows) == 1 else []
    bar_names, columns = names(each_row(rows), coordinates(rows), ["case", *whole]), chosen(rows, TOTALS)
    notes = general.beyond_the_limit(bar_names, "case", columns[0], MOST_CASES)
    drawn = bars.panels([rows[:MOST_CASES]], [""], bar_names, columns)
    spec = FigureSpec(f"cases_{scene.name}", drawn, scene.title, notes, least=bars.LEAST_WIDTH)
    yield general.with_pools(spec, rows, columns)
    yield from _links(f"cases_{scene.name}_links", scene, rows, ["links"])


def sweeps(scene: Scene) -> Iterator[FigureSpec]:
    """The chosen metrics against each swept path."""
    for path, series in scene.over_path.items():
        splits = [[], ["case"], [key for key in setting(scene["summary"]) if key != path]]
        charts, columns = charts_of(series, splits, scene.always_named), chosen(pd.concat(series), TOTALS)
        yield general.figure(f"sweep_{scene.name}_{path}", charts, path, columns, scene.title)


def parts(scene: Scene) -> Iterator[FigureSpec]:
    """What each group or flow gets: curves along a swept load or path, and otherwise bars."""
    axes = [*scene.over_path, *["load"] * bool(scene.over_load)]
    for table, part in PARTS.items():
        if (rows := scene[table]).empty:
            continue
        stem, columns = f"{table}_{scene.name}", chosen(rows)
        if axes:
            split = [part, *(key for key in network(rows) if key not in (*axes, "load"))]
            charts = charts_of(curves(rows, axes[0]), [split], [part])
            yield general.figure(stem, charts, axes[0], columns, scene.title, least=2)
        else:
            keys = [*network(rows), part]
            yield _side_by_side(stem, scene, groups(rows, keys), keys, columns)


def tails(scene: Scene) -> Iterator[FigureSpec]:
    """P(X > x) for the packets' delay and for the gaps between services, over all links."""
    summary, rows = scene["summary"], scene["tails"]
    if rows.empty or (rows := rows[rows["link"] == 0]).empty:
        return
    points = groups(rows, coordinates(summary))
    has_one_policy = len(rows.drop_duplicates(["policy", "gamma"])) == 1
    splits = [[], ["case"], network(summary)] if has_one_policy else [network(summary)]
    charts = charts_of(points, splits, scene.always_named)
    title = f"{scene.title}: all {'flows' if len(scene['flows']) else 'links'} pooled"
    spec = general.figure(f"tails_{scene.name}", charts, "x", ["exceeded"], title, least=3)
    is_lacking = pd.Series(owners(summary, rows) < 0, summary.index)
    notes = [*spec.notes, *general.growing(summary, is_lacking)]
    if count := (is_lacking & ~summary[GROWING]).sum():
        notes.append(f"Not drawn: {count} of {len(summary)} points, which were run without run.tails.")
    yield replace(spec, groups=[panels.of_the_tails(chart) for chart in charts[: general.MOST_CHARTS]], notes=notes)


def timeline(scene: Scene) -> Iterator[FigureSpec]:
    """The mean total queue over time, from a run with a horizon."""
    if len(rows := scene["timeline"]):
        charts = charts_of(groups(rows, coordinates(rows)), [[], ["case"], network(rows)], scene.always_named)
        yield general.figure(f"timeline_{scene.name}", charts, "slot", ["queue_total"], scene.title, panels.linear)


def _side_by_side(
    stem: str, scene: Scene, compared: list[pd.DataFrame], keys: list[str], columns: list[str]
) -> FigureSpec:
    """A bar for each row, and a row of panels for each of `compared`, which `keys` tell apart."""
    rows = pd.concat(compared)
    others = [key for key in coordinates(rows) if key not in keys]
    bar_names = names(each_row(rows), others, ["policy", "gamma"], told=keys)
    titles = names(compared, keys, [*scene.always_named, *PARTS.values()])
    drawn = bars.panels(compared[: general.MOST_CHARTS], titles, bar_names, columns)
    notes = general.beyond_the_limit(titles, "policy", columns[0])
    return general.with_pools(FigureSpec(stem, drawn, scene.title, notes, bars.LEAST_WIDTH), rows, columns)


def _links(stem: str, scene: Scene, points: pd.DataFrame, split: Sequence[str]) -> Iterator[FigureSpec]:
    """What each link gets at these points: its waits and gaps in service, or their tails if all have them."""
    if points[POOL].any():
        yield from _distributions(stem, scene, points, [key for key in split if key != "links"])
        return
    places = owners(scene["links"], points)
    if (places < 0).all():
        return
    rows = scene["links"].assign(links=points["links"].to_numpy()[places])[places >= 0]
    series = groups(rows, coordinates(points))
    has_tails = all(has_values(point, "interservice_p99") for point in series)
    columns = chosen(rows, ["delay_p99", "interservice_p99"] if has_tails else ["queue_mean", "tsls_mean"])
    charts = charts_of(series, [split], scene.always_named)
    spec = general.figure(stem, charts, "link", columns, scene.title, panels.by_link, least=3)
    yield replace(spec, notes=[*spec.notes, *general.unstable(rows[rows["links"] > panels.MOST_NUMBERED])])


def _distributions(stem: str, scene: Scene, points: pd.DataFrame, split: Sequence[str]) -> Iterator[FigureSpec]:
    """Over the links of all members. Link 3 of one network has nothing in common with link 3 of another."""
    rows = scene[OF_ALL["links"]]
    if len(rows := rows[owners(rows, points) >= 0]):
        columns = chosen(rows, ["throughput", "queue_mean", "tsls_mean"])
        yield cdf.figure(stem, rows, columns, [split], scene.always_named, scene.title)


def answers(scene: Scene) -> Iterator[FigureSpec]:
    """Those of `tune`: a panel for each question."""
    if len(rows := scene["tuned"]):
        asked = groups(rows, ["question"])
        bar_names = names(each_row(pd.concat(asked)), ["case", "policy"], ["policy"], told=["question"])
        drawn = bars.panels(asked, [own["question"].iloc[0] for own in asked], bar_names, ["value"])
        yield FigureSpec(f"tuned_{scene.name}", drawn, scene.title, least=bars.LEAST_WIDTH)


PRESETS = (policies, cases, sweeps, parts, tails, timeline)
