"""The same work on Dask distributed. Everything travels in the messages, so workers need no shared disk."""

import pickle
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

from rsgsim.engine.job import Job
from rsgsim.errors import InputError, RunError, log, quoted
from rsgsim.runner.cache import code_version
from rsgsim.runner.pool import WorkLost
from rsgsim.runner.work import Work, advance

CONNECT_SECONDS = 5
RECOUNT_SECONDS = 1  # workers come and go
# An adaptive cluster asks for a thread for every 5 s of work that the scheduler holds. So many pieces of 0.4 s
# let it more than double at each step, for as long as there is work.
PIECES_PER_THREAD = 32


@dataclass
class SharedJob:
    pickled: bytes
    future: Any = None  # of its copy on the cluster


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask: install rsgsim[cluster], as in pip install '.[cluster]'"
            ) from None
        self._address = address
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"--scheduler: no Dask scheduler answers at {quoted(address)} ({error})") from None
        self._threads, self._counted_at = 1, float("-inf")

    def size(self) -> int:
        if self._client.status != "running":
            raise self._gone()
        if time.monotonic() - self._counted_at > RECOUNT_SECONDS:
            self._count_threads()
        return max(self._threads, 1)

    def capacity(self) -> int:
        return PIECES_PER_THREAD * self.size()

    def share(self, job: Job) -> SharedJob:
        from rsgsim.runner.pickling import pickled

        try:
            return SharedJob(pickled(job))
        except Exception as error:  # whatever the objects that a function refers to may raise
            raise InputError(
                f"--scheduler: the function of {job.policy.name} cannot be sent to a worker: {error}"
            ) from None

    def submit(self, job: SharedJob, work: Work) -> Any:
        if job.future is None or job.future.status in ("cancelled", "error"):  # as after a restart
            # As a task, not scattered data, so that the scheduler can hand it out again when a worker dies.
            job.future = self._submit(bytes, job.pickled)
        return self._submit(_portable_advance(), code_version(), job.future, pickle.dumps(work))

    def result(self, future: Any) -> Work:
        from distributed import KilledWorker

        try:
            return future.result()
        except ImportError as error:
            raise InputError(f"--scheduler: {error}; install this rsgsim on every worker") from None
        except KilledWorker as error:
            raise WorkLost(f"the workers that ran it died, the last at {error.last_worker.address}") from None
        except CancelledError:
            self.size()  # raises if the scheduler is gone
            raise WorkLost("the scheduler cancelled it") from None

    def close(self) -> None:
        self._client.close()

    def _count_threads(self) -> None:
        try:
            threads = sum(self._client.nthreads().values())
        except Exception:  # Dask raises many kinds, down to AttributeError, once its connection is gone
            raise self._gone() from None
        if self._threads and not threads:
            log.warning(f"the scheduler at {self._address} has no workers; waiting for some")
        self._threads, self._counted_at = threads, time.monotonic()

    def _submit(self, *call: Any) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                return self._client.submit(*call, pure=False)
        except Exception:
            self.size()  # raises if the scheduler is gone
            raise

    def _gone(self) -> RunError:
        return RunError(f"lost the scheduler at {self._address}; the same command goes on from here")


def _portable_advance() -> Callable:
    """Dask sends an inner function as code, not by name. So a worker without rsgsim can run it, and say so."""

    def advance(version: str, job: bytes, work: bytes) -> object:
        try:
            from rsgsim.runner.cluster import _advance_on_worker
        except Exception as error:
            from distributed import get_worker

            raise ImportError(f"the worker at {get_worker().address} cannot import rsgsim ({error})") from None
        return _advance_on_worker(version, job, work)

    return advance


def _advance_on_worker(version: str, job: bytes, work: bytes) -> Work:
    """Other releases call this too, so its name and arguments must stay."""
    from distributed import get_worker

    if version != code_version():
        mismatch = f"a worker has rsgsim {code_version()}, but this is rsgsim {version}"
        raise InputError(f"--scheduler: {mismatch}; install the same on the worker at {get_worker().address}")
    try:
        unpickled = pickle.loads(job)
    except ImportError as error:
        worker = get_worker().address
        raise InputError(f"--scheduler: a policy's function needs what the worker at {worker} lacks: {error}") from None
    return advance(unpickled, pickle.loads(work))
