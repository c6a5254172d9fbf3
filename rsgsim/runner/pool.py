"""What the driver needs from a place where work is done."""

from typing import Any, Protocol

from rsgsim.engine.job import Job
from rsgsim.errors import RunError
from rsgsim.runner.work import Work


class WorkLost(RunError):
    """The pool lost a piece of work, which may well succeed if it is sent again."""


class Pool(Protocol):
    def size(self) -> int:
        """How many pieces of work can run at once. Raises RunError if the pool is gone."""

    def capacity(self) -> int:
        """How many pieces of work the pool should hold, running or waiting."""

    def share(self, job: Job) -> Any:
        """A handle on the job, for `submit`."""

    def submit(self, job: Any, work: Work) -> Any:
        """A future of `advance(job, work)`."""

    def result(self, future: Any) -> Work:
        """The result of a finished future. Raises what `advance` raised, or WorkLost."""

    def close(self) -> None: ...
