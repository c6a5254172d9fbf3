"""The default place to do work: threads on this machine."""

import math
import os
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from rsgsim.engine.job import Job
from rsgsim.runner.work import Work, advance

PIECES_PER_THREAD = 2  # one running and one waiting, so that no thread waits for the driver


class Threads:
    def __init__(self, jobs: int | None) -> None:
        self._size = jobs or usable_cpus()
        self._executor = ThreadPoolExecutor(self._size)

    def size(self) -> int:
        return self._size

    def capacity(self) -> int:
        return PIECES_PER_THREAD * self._size

    def share(self, job: Job) -> Job:
        return job

    def submit(self, job: Job, work: Work) -> Future[Work]:
        return self._executor.submit(advance, job, work)

    def result(self, future: Future[Work]) -> Work:
        return future.result()

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)


def usable_cpus(root: Path = Path("/")) -> int:
    """The CPUs in this process's affinity mask, or fewer under a cgroup quota."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    mount = root / "sys/fs/cgroup"
    for group in _own_cgroups(root):
        version_2 = [mount / group / "cpu.max"]
        version_1 = [mount / "cpu" / group / name for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")]
        for files in (version_2, version_1):
            with suppress(OSError, ValueError):  # no such file, or "max"
                quota, period = (int(word) for file in files for word in file.read_text().split())
                if quota > 0:
                    cpus = min(cpus, math.ceil(quota / period))
    return cpus


def _own_cgroups(root: Path) -> set[Path]:
    """The groups of this process, and those above them, whose quotas hold for it too."""
    groups = {Path()}
    with suppress(OSError):
        for line in os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines():
            path = line.split(":", maxsplit=2)[-1]  # number:controllers:path, and the path may hold colons
            group = Path(path.lstrip("/"))
            groups |= {group, *group.parents}
    return groups
