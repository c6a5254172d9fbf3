"""The same work on Dask distributed. Everything travels in the messages, so workers need no shared disk."""

import logging
import pickle
import time
import warnings
from typing import Any

from rsgsim.engine.job import Job
from rsgsim.errors import InputError, RunError, quoted
from rsgsim.runner.cache import code_version
from rsgsim.runner.work import Work, advance

log = logging.getLogger("rsgsim")
CONNECT_SECONDS = 5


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
        self._threads, self._asked = 1, 0.0

    def size(self) -> int:
        """Workers come and go, so the scheduler is asked again now and then."""
        lost = RunError(f"lost the scheduler at {self._address}; the same command goes on from here")
        if self._client.status != "running":
            raise lost
        if time.monotonic() - self._asked > 1:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception:  # Dask raises many kinds, down to AttributeError, once its connection is gone
                raise lost from None
            if self._threads and not threads:
                log.warning(f"the scheduler at {self._address} has no workers; waiting for some")
            self._threads, self._asked = threads, time.monotonic()
        return max(self._threads, 1)

    def share(self, job: Job) -> Any:
        # As a task, not scattered data, so that the scheduler can hand it out again when a worker dies.
        return self._submit(bytes, pickle.dumps(job))

    def submit(self, job: Any, work: Work) -> Any:
        return self._submit(_advance_on_worker, code_version(), job, pickle.dumps(work))

    def close(self) -> None:
        self._client.close()

    def _submit(self, *call: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(*call, pure=False)


def _advance_on_worker(version: str, job: bytes, work: bytes) -> Work:
    """Other releases call this too, so its name and arguments must stay."""
    if version != code_version():
        raise InputError(f"--scheduler: a worker has rsgsim {code_version()}, but this is rsgsim {version}")
    return advance(pickle.loads(job), pickle.loads(work))
