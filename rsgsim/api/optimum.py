"""The exact optimum of each case of a scenario."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from rsgsim.activity import activity
from rsgsim.errors import InputError, log, refused_as
from rsgsim.mdp.choices import UnsolvedError
from rsgsim.mdp.frontier import Frontier
from rsgsim.mdp.iteration import Report
from rsgsim.mdp.problem import Problem, prefixed
from rsgsim.mdp.regularity import least_regularity
from rsgsim.progress import display
from rsgsim.scenario.numbers import parse_range
from rsgsim.scenario.points import Point, own_points
from rsgsim.scenario.source import Scenario, load
from rsgsim.tables.files import write_csv
from rsgsim.tables.lock import locked
from rsgsim.tables.store import update_hashes
from rsgsim.theory.scopes import OPTIMUM

PRICES = (1, 4, 16)
MOST_PRICE = 1e6
LONG_FRONTIER = (
    "the frontier may take from minutes to hours, and nothing is saved until it ends. "
    "For the least regularity alone, give `--price none`, or `price=[]` in Python"
)

Row = dict[str, Any]


def optimum(
    scenario: str | os.PathLike | Mapping,
    *,
    price: float | Iterable[float] = PRICES,
    out: str | os.PathLike | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Find the best that any scheduler can do. Returns a row for each case.

    Args:
        scenario, progress: As for `run`.
        price: One or several prices of the regularity, in packets of queue.
        out: A folder for optimum.csv. Without it, nothing is written.

    A row has the `least_regularity` of any stable policy, with its `error`. Its `frontier` is a list with the
    `queue_total`, `regularity` and `error` of the best policy at each `price`. It ends at a price that is too hard.
    Raises InputError for a case that cannot be solved.

    >>> hop = {"topology": {"type": "single-hop", "links": 2}, "arrivals": {"type": "bernoulli", "rate": 0.2}}
    >>> rsgsim.optimum(hop, price=[])["least_regularity"].round(3).tolist()
    [0.2]
    """
    given = price if isinstance(price, Iterable) and not isinstance(price, str) else [price]
    prices = prices_of(map(str, given), "price")
    with display.progress(quiet=not progress):
        return pd.DataFrame(solved(load(scenario), prices, None if out is None else Path(out)))


def prices_of(texts: Iterable[str], name: str) -> list[float]:
    with refused_as(f"{name}:"):
        prices = sorted({price for text in texts for price in parse_range(text)})
    if prices and not 0 < prices[0] <= prices[-1] <= MOST_PRICE:
        raise InputError(f"{name}: must lie above 0, and at most at {MOST_PRICE:g}")
    return prices


def solved(
    scenario: Scenario, prices: list[float], out: Path | None, on_least: Callable[[Row], None] = lambda row: None
) -> list[Row]:
    """Every case is checked first. Then each gets its least regularity, which goes to `on_least`, and its frontier."""
    for name in (name for name, case in scenario.cases.items() if case.is_random):
        advice = "write out the network that you mean, with the values that links.csv shows"
        raise InputError(f"{scenario.name}, {name}: the optimum cannot go with random networks; {advice}")
    points = list(own_points(scenario).values())
    with activity("finding the optimum") as report:
        problems = [_problem(point) for point in points]
        found = []
        for point, problem in zip(points, problems, strict=True):
            found.append(_least(point, problem, prefixed(report, f"{point.case}: the least regularity")))
            on_least(found[-1])
        for point, problem, row in zip(points, problems, found, strict=True):
            row["frontier"] = _frontier(point, problem, prices, prefixed(report, f"{point.case}: the frontier"))
    if out:
        models = [scenario.cases[point.case].model_for("mws") for point in points]
        with locked(out):
            update_hashes(out / scenario.name, scenario)
            write_csv(out / scenario.name / "optimum.csv", _table(points, models, found))
    return found


def _place(point: Point) -> str:
    return f"{point.scenario}, {point.case}"


def _unsolved(point: Point, error: UnsolvedError) -> InputError:
    return InputError(f"{_place(point)}: the optimum cannot be found, since {error}")


def _problem(point: Point) -> Problem:
    if obstacle := _obstacle(point):
        raise InputError(f"{_place(point)}: the optimum {obstacle}")
    try:
        return Problem(point.network, point.policy.beta)
    except UnsolvedError as error:
        raise _unsolved(point, error) from None


def _obstacle(point: Point) -> str | None:
    network = point.network
    if not all(channel.iid for channel in network.channels):
        return "needs channels that are independent from slot to slot"
    if obstacles := OPTIMUM.obstacles(network):
        return f"needs the paper's queues, and cannot be found with: {', '.join(obstacles)}"
    if point.load and point.load.value >= 1:
        return f"needs a load below 1, not a load of {point.load.value:.4g}"
    return None


def _least(point: Point, problem: Problem, report: Report) -> Row:
    try:
        least = least_regularity(problem, report)
    except UnsolvedError as error:
        raise _unsolved(point, error) from None
    about = {"scenario": point.scenario, "case": point.case, "load": point.load and point.load.value}
    return about | {"least_regularity": least.value, "error": least.error}


def _frontier(point: Point, problem: Problem, prices: list[float], report: Report) -> list[Row]:
    place = _place(point)
    if not prices or not point.load:
        return []
    if not all(arrivals.iid and arrivals.draws_with is None for arrivals in point.network.arrivals):
        log.info(f"{place}: has no frontier, which needs arrivals that are independent, also between links")
        return []
    rows: list[Row] = []
    try:
        frontier = Frontier(problem, point.load.value)
        if frontier.takes_long(len(prices)):
            log.warning(f"{place}: {LONG_FRONTIER}")
        for priced in frontier.solved(prices, report):
            rows.append(priced.point._asdict())
    except UnsolvedError as error:
        log.info(f"{place}: the frontier cannot be found from the price {prices[len(rows)]:g} on, since {error}")
    return rows


def _table(points: list[Point], models: list[str], found: list[Row]) -> pd.DataFrame:
    """The row without a price has the least regularity."""
    rows = []
    for point, model, case in zip(points, models, found, strict=True):
        least = {"price": None, "queue_total": None, "regularity": case["least_regularity"], "error": case["error"]}
        about = point.coordinates | {"policy": "optimum", "gamma": None}
        rows += [about | row | {"model": model} for row in (least, *case["frontier"])]
    return pd.DataFrame(rows)
