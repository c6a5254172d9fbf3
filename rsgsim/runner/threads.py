"""The default place to do work: threads on this machine."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from rsgsim.engine.job import Job
from rsgsim.runner.work import Work, advance


class Pool(Protocol):
    def size(self) -> int:
        """How many pieces of work can run at once. Raises RunError if the pool is gone."""

    def share(self, job: Job) -> Any:
        """A handle on the job, for `submit`."""

    def submit(self, job: Any, work: Work) -> Any:
        """A future of `advance(job, work)`."""

    def close(self) -> None: ...


class Threads:
    def __init__(self, jobs: int | None) -> None:
        self._size = jobs or usable_cpus()
        self._executor = ThreadPoolExecutor(self._size)

    def size(self) -> int:
        return self._size

    def share(self, job: Job) -> Job:
        return job

    def submit(self, job: Job, work: Work) -> Any:
        return self._executor.submit(advance, job, work)

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)


def usable_cpus(root: Path = Path("/")) -> int:
    """The CPUs in this process's affinity mask, or fewer under a cgroup quota."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    groups = {Path()}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            group = Path(line.rpartition(":")[2].lstrip("/"))
            groups |= {group, *group.parents}
    for group in groups:
        for controller, names in (("", ["cpu.max"]), ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"])):
            with suppress(OSError, ValueError):  # no such file, or "max"
                folder = root / "sys/fs/cgroup" / controller / group
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                cpus = min(cpus, math.ceil(quota / period)) if quota > 0 else cpus
    return cpus
