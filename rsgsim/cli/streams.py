"""Standard output and error that cannot end a command."""

import errno
import io
import os
from pathlib import Path
from typing import Any, TextIO


class _Pipe(io.FileIO):
    """A pipe that drops what is written once its reader, such as `head`, has closed it."""

    failed = False

    def write(self, data: Any) -> int:
        try:
            return len(data) if self.failed else super().write(data)
        except OSError as error:
            if error.errno in (errno.EPIPE, errno.EINVAL):  # Windows reports a closed pipe as EINVAL
                return len(data)
            self.failed = True  # as on a full disk: raised once, and not again as Python exits
            raise


def forgiving(stream: Any) -> TextIO:
    """A stream that escapes what it cannot encode, and outlives its reader.

    The command then does all of its work and ends with its own status, whoever is still listening.
    """
    if stream is None:  # it was closed before we began
        return Path(os.devnull).open("w", encoding="utf-8")
    if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
        pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
        encoding = stream.encoding if os.environ.get("PYTHONIOENCODING") else "utf-8"  # and not a Windows code page
        stream = io.TextIOWrapper(pipe, encoding, line_buffering=True)
    stream.reconfigure(errors="backslashreplace")
    return stream
