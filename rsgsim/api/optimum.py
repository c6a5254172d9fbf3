"""The exact optimum of each case of a scenario."""

import logging
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from rsgsim.activity import activity
from rsgsim.errors import InputError
from rsgsim.mdp.choices import UnsolvedError
from rsgsim.mdp.problems import Problem
from rsgsim.progress import display
from rsgsim.scenario.numbers import parse_range
from rsgsim.scenario.points import Point, own_points
from rsgsim.scenario.source import Scenario, load
from rsgsim.tables.files import write_csv
from rsgsim.tables.lock import locked
from rsgsim.tables.store import update_hashes
from rsgsim.theory.scopes import OPTIMUM

log = logging.getLogger("rsgsim")

PRICES = (1, 4, 16)
MOST_PRICE = 1e6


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
    prices = prices_of(
        map(str, price if isinstance(price, Iterable) and not isinstance(price, str) else [price]), "price"
    )
    with display.progress(quiet=not progress):
        return pd.DataFrame(solved(load(scenario), prices, None if out is None else Path(out)))


def prices_of(texts: Iterable[str], name: str) -> list[float]:
    try:
        prices = sorted({price for text in texts for price in parse_range(text)})
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if prices and not 0 < prices[0] <= prices[-1] <= MOST_PRICE:
        raise InputError(f"{name}: must lie above 0, and at most at {MOST_PRICE:g}")
    return prices


def solved(scenario: Scenario, prices: list[float], out: Path | None) -> list[dict[str, Any]]:
    points = list(own_points(scenario).values())
    for point in points:
        if obstacle := _obstacle(point):
            raise InputError(f"{point.scenario}, {point.case}: the optimum {obstacle}")
    found = [_solved_case(point, prices) for point in points]
    if out:
        models = [scenario.cases[point.case].model_for("mws") for point in points]
        with locked(out):
            update_hashes(out / scenario.name, scenario)
            write_csv(out / scenario.name / "optimum.csv", _table(points, models, found))
    return found


def _obstacle(point: Point) -> str | None:
    network = point.network
    if not all(channel.iid for channel in network.channels):
        return "needs channels that are independent from slot to slot"
    if obstacles := OPTIMUM.obstacles(network):
        return f"needs the paper's queues, and cannot be found with: {', '.join(obstacles)}"
    if point.load and point.load.value >= 1:
        return f"needs a load below 1, not a load of {point.load.value:.4g}"
    return None


def _solved_case(point: Point, prices: list[float]) -> dict[str, Any]:
    place, network, frontier = f"{point.scenario}, {point.case}", point.network, []
    with activity("finding the optimum") as describe:
        try:
            problem = Problem(
                network,
                point.policy.beta,
                point.load.value if point.load else 1,
                lambda step: describe(f"{point.case}: {step}"),
            )
            least = problem.least_regularity()
        except UnsolvedError as error:
            raise InputError(f"{place}: the optimum cannot be found, since {error}") from None
        if prices and not all(arrivals.iid and arrivals.draws_with is None for arrivals in network.arrivals):
            log.info(f"{place}: has no frontier, which needs arrivals that are independent, also between links")
        elif prices and point.load:
            try:
                for priced in problem.frontier(prices):
                    frontier.append(priced.point)
            except UnsolvedError as error:
                log.info(
                    f"{place}: the frontier cannot be found from the price {prices[len(frontier)]:g} on, since {error}"
                )
    about = {"scenario": point.scenario, "case": point.case, "load": point.load and point.load.value}
    return about | {
        "least_regularity": float(least.value),
        "error": float(least.error),
        "frontier": [one._asdict() for one in frontier],
    }


def _table(points: list[Point], models: list[str], found: list[dict[str, Any]]) -> pd.DataFrame:
    """The row without a price has the least regularity."""
    rows = []
    for point, model, case in zip(points, models, found, strict=True):
        least = {"price": None, "queue_total": None, "regularity": case["least_regularity"], "error": case["error"]}
        about = point.coordinates | {"policy": "optimum", "gamma": None}
        rows += [about | row | {"model": model} for row in (least, *case["frontier"])]
    return pd.DataFrame(rows)
