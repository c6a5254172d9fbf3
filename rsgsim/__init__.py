"""Link scheduling with regular service guarantees. The public names are those in `__all__`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rsgsim.errors import InputError, RunError
from rsgsim.version import __version__ as __version__

if TYPE_CHECKING:
    from rsgsim.api.check import check
    from rsgsim.api.optimum import optimum
    from rsgsim.api.results import Results, load
    from rsgsim.api.run import run
    from rsgsim.api.tune import tune

__all__ = ["InputError", "Results", "RunError", "check", "load", "optimum", "run", "tune"]

_HOMES = {"Results": "results", "check": "check", "load": "results", "optimum": "optimum", "run": "run", "tune": "tune"}


def __getattr__(name: str) -> Any:
    """Import the simulator on first use, which keeps `rsgsim --help` quick."""
    if name not in _HOMES:
        raise AttributeError(f"module 'rsgsim' has no attribute {name!r}")
    return getattr(import_module(f"rsgsim.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
