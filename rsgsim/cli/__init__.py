"""The command line. Heavy libraries are imported inside the commands that need them."""

import gc
import os
import sys
from contextlib import suppress

from rsgsim.cli.streams import forgiving
from rsgsim.errors import InputError, RunError
from rsgsim.interruption import spare_imports

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130  # exit statuses
CACHING_COMMANDS = {"run", "sweep", "tune", "reproduce"}


def main() -> None:
    spare_imports()
    # NumPy's own threads would only compete with the kernel's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.pop("MPLBACKEND", None)  # figures go to files; a notebook's backend may not even be installed here
    sys.stdout, sys.stderr = forgiving(sys.stdout), forgiving(sys.stderr)
    gc.set_threshold(500_000)  # imports make many objects and no garbage
    status = _status()
    gc.freeze()  # nor is any worth collecting at exit
    if status == INTERRUPTED:  # do not wait for a thread that is still compiling
        print(after_interruption("".join(sys.argv[1:2])), file=sys.stderr)
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    sys.exit(status)


def after_interruption(command: str) -> str:
    outlook = "goes on from what is in the cache" if command in CACHING_COMMANDS else "starts from the beginning"
    return f"Interrupted. The same command {outlook}."


def _status() -> int | str | None:
    try:
        from rsgsim.cli.commands import app

        app(prog_name="rsgsim")
    except SystemExit as stop:
        return stop.code
    except KeyboardInterrupt:
        return INTERRUPTED
    except (InputError, RunError, OSError, MemoryError) as error:
        from rsgsim.cli.output import say

        say(f"error: {str(error) or 'out of memory'}", "red")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    return 0
