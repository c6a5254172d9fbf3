"""The command line. Heavy libraries are imported inside the commands that need them."""

import gc
import os
import sys
from contextlib import suppress

from rsgsim.errors import InputError, RunError


def main() -> None:
    # NumPy's own threads would only compete with the kernel's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    status = _status()
    gc.freeze()  # nor is any worth collecting at exit
    if status == 130:  # everything is saved; do not wait for a thread that is still compiling
        print("Interrupted. The same command goes on from here.", file=sys.stderr)
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    sys.exit(status)


def _status() -> int | str | None:
    try:
        from rsgsim.cli.commands import app

        app(prog_name="rsgsim")
    except SystemExit as stop:
        return stop.code
    except KeyboardInterrupt:
        return 130
    except (InputError, RunError, OSError, MemoryError) as error:
        from rsgsim.cli.output import say

        say(f"error: {str(error) or 'out of memory'}", "red")
        return 2 if isinstance(error, InputError) else 1
    return 0
