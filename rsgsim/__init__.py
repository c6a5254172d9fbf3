"""Link scheduling with regular service guarantees. The public names are those in `__all__`."""

from typing import TYPE_CHECKING, Any

from rsgsim.errors import InputError, RunError

if TYPE_CHECKING:
    from rsgsim.runner.api import Results, run

__version__ = "1.0.0"
__all__ = ["InputError", "Results", "RunError", "run"]


def __getattr__(name: str) -> Any:
    """Import the simulator on first use, which keeps `rsgsim --help` quick."""
    if name in ("Results", "run"):
        from rsgsim.runner import api

        return getattr(api, name)
    raise AttributeError(f"module 'rsgsim' has no attribute {name!r}")
