"""The page: a section for each scenario, filled into page.html."""

import base64
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from rsgsim import figures
from rsgsim.activity import activity
from rsgsim.api.compare import COMPARED_TABLES
from rsgsim.errors import InputError, command_line, printable
from rsgsim.figures.drawing.files import svg_pages
from rsgsim.model import limits
from rsgsim.present import names
from rsgsim.present.cells import cells_of
from rsgsim.present.facts import BY_HAND, is_mws
from rsgsim.present.markup import TextTable
from rsgsim.present.metrics import chosen
from rsgsim.present.overview import Overview, identifying
from rsgsim.present.paired.compare import Pairs
from rsgsim.present.paired.notes import doubts_on_findings, notes_on_findings
from rsgsim.present.paired.pairs import MWS
from rsgsim.present.paired.report import tables_of
from rsgsim.present.presenter import Presenter
from rsgsim.present.series import groups
from rsgsim.present.units import converted
from rsgsim.present.views import presenters_under
from rsgsim.readers.text import read_text
from rsgsim.report.description import OWN_NAMES, described_cases, listed
from rsgsim.report.troubles import trouble_tables
from rsgsim.scenario.source import read_tree
from rsgsim.tables.files import write_whole
from rsgsim.version import __version__

SIGNATURE = '<meta name="generator" content="rsgsim report">'  # by which a page is known to be ours
MOST_POINTS = 200  # of a scenario, in its tables


def write_report(folder: Path, show: Sequence[str], output: Path | None) -> Path:
    file = output or folder / "report.html"
    if file.is_dir() or file.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{file}: cannot hold the report; give --output a file whose name ends in .html")
    if not output and file.exists() and SIGNATURE.encode() not in file.read_bytes():
        raise InputError(f"{file}: was not written by rsgsim, and is left as it is. Name a file with --output")
    presenters = presenters_under(folder, list(dict.fromkeys([*figures.DRAWN_TABLES, *COMPARED_TABLES])), show)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rsgsim.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_readable,
    )
    sections = [_section(presenter) for presenter in presenters]
    page = environment.get_template("page.html").render(sections=sections, signature=SIGNATURE, version=__version__)
    write_whole(file, page.encode())
    return file


def _readable(value: Any) -> Any:
    """Control characters are spelt out. The template's own markup is of another type."""
    is_markup = hasattr(value, "__html__") or not isinstance(value, str)
    return value if is_markup else "\n".join(map(printable, value.split("\n")))


def _section(presenter: Presenter) -> dict[str, Any]:
    file = presenter.stored.folder.resolve() / "scenario.yaml"
    tree = read_tree(file) if file.exists() else {}
    cases = tree["cases"] if isinstance(tree.get("cases"), dict) else {}
    (apart,) = presenter.apart
    points, answers = apart["summary"], presenter["tuned"]
    simulated = points if len(points) else answers
    section: dict[str, Any] = {
        "name": presenter.name,
        "cases": described_cases(cases, simulated[~simulated[BY_HAND]] if len(simulated) else simulated),
        "overview": None,
        "troubles": [],
        "answers": _answers(answers) if len(answers) else None,
        "figures": _figures(presenter),
        "scenario": _scenario(file, tree) if tree else None,
    }
    if len(points):
        overview = Overview(presenter, MOST_POINTS)
        metrics = {name: rows for rows in groups(overview.points, ["case"]) for name in chosen(rows)}
        legend = dict.fromkeys((names.heading(name, rows), names.label(name, rows)) for name, rows in metrics.items())
        section |= {"overview": overview, "legend": [pair for pair in legend if pair[0] != pair[1]]}
        section |= {"troubles": list(trouble_tables(presenter))}
        section["differences"], section["difference_notes"] = _differences(presenter, overview, list(metrics))
    return section


def _differences(presenter: Presenter, overview: Overview, metrics: list[str]) -> tuple[list[TextTable], list[str]]:
    """The tables, and their notes."""
    points = overview.points[~overview.points[BY_HAND]]
    if len(points.drop_duplicates(["policy", "gamma"])) < 2:
        return [], ["There is only one policy, and so nothing to compare."]
    if "replications" not in presenter.stored.tables and not presenter.unpooled:
        return [], ["These results have no replications.csv, which a comparison needs. Run the scenario again."]
    pairs = Pairs([presenter])
    findings, notices = pairs.against(_baseline(points))
    findings = findings[findings["metric"].isin(metrics) & findings.index.isin(overview.shown.index)]
    if findings.empty:
        return [], notices or ["No two rows that differ only in their policy have these metrics."]
    notes = [*notes_on_findings(findings, pairs.rows), *doubts_on_findings(findings, pairs.rows), *notices]
    return list(tables_of(findings, pairs.rows)), notes


def _baseline(points: pd.DataFrame) -> dict[str, Any]:
    """MWS, or else the first policy at its least γ."""
    if is_mws(points).any():
        return dict(MWS)
    policy = points["policy"].iloc[0]
    gammas = points["gamma"][points["policy"] == policy]
    return {"policy": policy} | ({"gamma": gammas.min()} if gammas.nunique() > 1 else {})


def _answers(rows: pd.DataFrame) -> TextTable:
    title, columns = identifying(converted(rows), always="question")
    notes = rows["status_note"].where(rows["status"] != "ok").fillna("")
    statuses = [f"{status}: {note}" if note else status for status, note in zip(rows["status"], notes, strict=True)]
    values = [cell.text for cell in cells_of(rows, "value")]
    return TextTable([*columns, ("answer", values), ("status", statuses)], len(columns), title)


@activity("drawing the figures")
def _figures(presenter: Presenter) -> list[tuple[str, str]]:
    """Each page's name, and its picture in Base64."""
    pages = (page for spec in figures.specs_of([presenter]) for page in svg_pages(spec).items())
    return [(name, base64.b64encode(content).decode()) for name, content in pages]


def _scenario(file: Path, tree: dict) -> dict[str, Any]:
    """The path has only the folders that `run` made, and so says nothing of this machine."""
    path = Path(file.parent.parent.name, file.parent.name, file.name).as_posix()
    functions = list(dict.fromkeys(_texts_at(tree, "function")))
    return {
        "path": path,
        "command": command_line("run", path, "--out", "rerun", *["--plugin", "FILE.py"] * bool(functions)),
        "release": tree.get("rsgsim"),
        "functions": listed(functions),
        "files": listed(list(dict.fromkeys(_texts_at(tree, "file")))),
        "text": read_text(file, limits.SCENARIO_BYTES),
    }


def _texts_at(node: Any, key: str, is_at_key: bool = False) -> Iterator[str]:
    """The values of this key, at any depth."""
    if isinstance(node, dict):
        for name, item in node.items():
            has_own_names = name in OWN_NAMES and isinstance(item, dict)
            yield from _texts_at(list(item.values()) if has_own_names else item, key, name == key)
    elif isinstance(node, list):
        for item in node:
            yield from _texts_at(item, key, is_at_key)
    elif is_at_key and node:
        yield node
