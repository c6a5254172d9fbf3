"""The compiler uses parts of Numba that are not public. When one has changed, the error should say so."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata

from rsgsim.errors import RunError

REQUIREMENT = "numba>=0.61,<0.69"  # as in pyproject.toml


class CompilerError(RunError):
    """Numba cannot build the simulator, so there is no use in trying other points."""


@contextmanager
def naming_numba() -> Iterator[None]:
    try:
        yield
    except (MemoryError, CompilerError):
        raise
    except Exception as error:
        raise CompilerError(
            f"{_installed()} cannot compile the simulator. rsgsim uses some of its internals, and needs a release "
            f"that it knows: pip install '{REQUIREMENT}'. The cause: {type(error).__name__}: {error}"
        ) from error


def _installed() -> str:
    try:
        return f"Numba {metadata.version('numba')}"
    except metadata.PackageNotFoundError:
        return "Numba"
