"""One command's pool and cache, and the step from scenarios to their tables."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import pandas as pd

from rsgsim.api.results import Results
from rsgsim.api.slow_search import warn_of_slow_search
from rsgsim.errors import InputError, RunError, log, quoted
from rsgsim.estimation.measurement import Measurement
from rsgsim.estimation.verdict import Verdict
from rsgsim.present.views import pooled_table
from rsgsim.progress.display import progress
from rsgsim.readers.reading import counted
from rsgsim.runner.cache import Cache
from rsgsim.runner.cluster import Cluster
from rsgsim.runner.driver import Driver, Progress
from rsgsim.runner.threads import Threads
from rsgsim.scenario.points import Point, points_of
from rsgsim.scenario.source import Scenario
from rsgsim.tables import store
from rsgsim.tables.instances import with_drawn_values, with_failures
from rsgsim.tables.layout import in_order
from rsgsim.tables.rows import tables_of
from rsgsim.tables.schema import Schema
from rsgsim.tables.stored import read_sheets


class Session:
    """Nothing is written or contacted before the first simulation, so bad input leaves no trace."""

    def __init__(
        self, out: Path | None, jobs: int | None, scheduler: str | None, progress: Progress | None, cache: Path | None
    ) -> None:
        self.out, self._jobs, self._scheduler, self._progress = out, jobs, scheduler, progress
        self._cache = cache
        self._driver: Driver | None = None
        self.verdicts: dict[str, list[Verdict]] = {}  # of the points of each scenario that it has run

    def close(self) -> None:
        if self._driver:
            self._driver.pool.close()

    @property
    def simulated(self) -> int:
        return self._driver.simulated if self._driver else 0

    def raise_failures(self) -> None:
        if self._driver and (failures := self._driver.failures):
            raise RunError(f"{len(failures)} of the points failed. The first: {failures[0]}")

    def measure(self, points: Sequence[Point]) -> list[Measurement | None]:
        """In the order of the points, with None for each that fails."""
        if self._driver is None:
            pool = Cluster(self._scheduler) if self._scheduler else Threads(self._jobs)
            try:
                self._driver = Driver(pool, Cache(self.out, self._cache), self._progress)
            except OSError as error:
                pool.close()
                raise InputError(f"--out: cannot write to {self.out}: {error.strerror}") from None
        found = {}
        with closing(self._driver.run([point for point in points if not point.failure])) as states:
            for point, state in states:
                if state:
                    found[id(point)] = Measurement(point, state)
        return [found.get(id(point)) for point in points]

    def run(self, scenarios: Sequence[Scenario]) -> dict[str, Results]:
        """Simulate every point and, given an output folder, store the rows."""
        names = [scenario.name.casefold() for scenario in scenarios]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two scenarios have the name {quoted(twice[0])}, and would share a folder of results")
        points = [point for scenario in scenarios for point in points_of(scenario)]
        if self.out:
            for scenario in scenarios:  # find unreadable tables now, and not after the run
                read_sheets(self.out / scenario.name)
        warn_of_slow_search(points)
        measurements = self.measure(points)
        lacking = [point for point, found in zip(points, measurements, strict=True) if not found]
        results = {}
        for scenario in scenarios:
            if own := [m for m in measurements if m and m.point.scenario == scenario.name]:
                self.verdicts[scenario.name] = [measurement.verdict for measurement in own]
                failed = [point for point in lacking if point.scenario == scenario.name and point.instance]
                results[scenario.name] = self._tabulate(scenario, own, failed)
        return results

    def tables_of(self, measurements: Sequence[Measurement]) -> dict[str, pd.DataFrame]:
        assert self._driver
        for warning in _warnings(measurements):
            log.warning(warning)
        return with_drawn_values(tables_of(measurements, self._driver.cache.memo), [m.point for m in measurements])

    def _tabulate(self, scenario: Scenario, measurements: Sequence[Measurement], failed: Sequence[Point]) -> Results:
        tables = self.tables_of(measurements)
        tables["summary"] = with_failures(tables["summary"], failed)
        tables = {name: in_order(table, name, list(scenario.cases)) for name, table in tables.items()}
        policies = (measurement.point.policy for measurement in measurements if measurement.is_penalised)
        if penalised := dict.fromkeys(policy.name for policy in policies if policy.solver != "csma"):
            log.warning(
                f"{scenario.name}: under {', '.join(penalised)}, a link of negative weight was scheduled all the same, "
                "since schedules are maximal. To keep such a link off, set `policy.idle: true`"
            )
        if (tables["summary"]["load_basis"] == "estimated").any():
            log.warning(f"{scenario.name}: the load is an estimate, so the bounds that need it are empty")
        if self.out:
            store.save(self.out, scenario, tables, pooled_table)
        return Results(**tables, _schema=Schema.of_a_scenario(scenario))


def _warnings(measurements: Sequence[Measurement]) -> Iterator[str]:
    """Among the instances of a case under a policy, the first speaks for all."""
    yield from dict.fromkeys(f"{one.point.scenario}: {one.too_short}" for one in measurements if one.too_short)
    alike = defaultdict(list)
    for measurement in (measurement for measurement in measurements if measurement.warning):
        point = measurement.point
        alike[(point.case, point.policy.name) if point.instance else id(point)].append(measurement.warning)
    for first, *others in alike.values():
        yield f"{first}. So it is in {counted(len(others), 'more point')} of these instances" if others else first


@contextmanager
def opened(
    out: str | os.PathLike | None, jobs: int | None, scheduler: str | None, quiet: bool, cache: Path | None = None
) -> Iterator[Session]:
    """A session from a command's flags, or from the keywords of a Python function."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    folder = None if out is None else Path(out)
    with progress(quiet) as report, closing(Session(folder, jobs, scheduler, report, cache)) as session:
        yield session
