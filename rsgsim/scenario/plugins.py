"""Python files with policies. Only the command line's --plugin runs one, and never a scenario."""

import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType

from rsgsim.errors import InputError


def functions_in(files: Sequence[Path]) -> dict[str, Callable]:
    """What the files define that can be called. A file may import its neighbours, as a script may."""
    found: dict[str, Callable] = {}
    for file in files:
        try:
            text = file.read_bytes()
        except OSError as error:
            raise InputError(f"--plugin: {file}: {(error.strerror or 'cannot be read').lower()}") from None
        module = ModuleType(f"rsgsim_plugin_{file.stem}")
        vars(module).update(__file__=str(file), __plugin_text__=text.decode(errors="replace"))
        sys.path.insert(0, str(file.resolve().parent))
        sys.modules[module.__name__] = module  # while it runs, which dataclasses need
        try:
            exec(compile(text, file, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)]
            line = lines[-1] if lines else getattr(error, "lineno", 1)
            raise InputError(f"--plugin: {file}:{line}: {type(error).__name__}: {error}") from None
        finally:
            del sys.modules[module.__name__]  # so that a cluster gets its functions as code, and not by their names
        found |= {name: value for name, value in vars(module).items() if callable(value) and _is_its_own(value, file)}
    return found


def _is_its_own(value: object, file: Path) -> bool:
    """A scenario may not call what a plugin has merely imported from a library, such as `system` from `os`."""
    home = sys.modules.get(getattr(value, "__module__", None) or "")
    if home is None or getattr(home, getattr(value, "__name__", ""), None) is not value:
        return True  # no module exports it
    return Path(getattr(home, "__file__", None) or "/").resolve().parent == file.resolve().parent
