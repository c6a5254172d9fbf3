"""The scenarios that ship with the package."""

import shutil
from difflib import get_close_matches
from pathlib import Path

from rsgsim.errors import InputError, printable, suggest

PAPER_NETWORKS = ("single_hop", "fading", "switch3x3")
PAPER_STUDIES = ("interservice", "two_links", "burstiness", "round_robin", "ties")
BEYOND = "beyond"  # our own study, which `reproduce` draws beside the paper's
BURST_SIZE = "arrivals.2.size"  # the path that `burstiness` sweeps: the paper's 2K

_PACKAGE = Path(__file__).parent.parent
# A wheel holds a copy of the project's configs/; a checkout has it beside the package.
FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def find(name: str | Path) -> Path:
    """The file itself, or else the scenario that a bundled name stands for: its copy in ./configs, if there is one."""
    path = Path(name)
    bundled = {file.stem: file for file in sorted(FOLDER.rglob("*.yaml"))}
    try:
        if path.is_file():
            return path
    except (OSError, ValueError):
        raise InputError(f"{str(name)[:100]!r} is not a file name") from None
    file = bundled.get(path.stem)
    if file and path in (copy := "configs" / file.relative_to(FOLDER), Path(file.stem), Path(file.name)):
        return copy if copy.is_file() else file
    hint = "it is a folder" if path.is_dir() else f"among the bundled ones, {suggest(path.stem, bundled)}"
    if nearest := _nearest_beside(path):
        hint = f"did you mean {printable(str(nearest))}?"
    raise InputError(f"{path}: no such scenario file; {hint}")


def _nearest_beside(path: Path) -> Path | None:
    """A YAML file in the same folder whose name differs in its ending, its capitals or a letter or two."""
    files = {file.stem.lower(): file for file in sorted(path.parent.glob("*.[yY]*[lL]")) if file.is_file()}
    nearest = get_close_matches(path.stem.lower(), files, n=1, cutoff=0.75)
    return files.get(path.name.lower()) or (files[nearest[0]] if nearest else None)


def copy_to(folder: Path) -> dict[Path, bool]:
    """Copy every bundled file that is not there yet. For each target, whether it was written."""
    if folder.is_file():
        raise InputError(f"{folder}: is a file, not a folder")
    written = {}
    for source in sorted(file for file in FOLDER.rglob("*") if file.is_file()):
        target = folder / source.relative_to(FOLDER)
        written[target] = not (target.exists() or target.is_symlink())
        if written[target]:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
    return written
