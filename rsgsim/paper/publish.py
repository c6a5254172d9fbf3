"""The last step of `reproduce`: the sample path, the figures, the claims, and a page that shows them."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from rsgsim import figures
from rsgsim.api.optimum import solved
from rsgsim.api.trace import save_sample_paths
from rsgsim.errors import InputError, log
from rsgsim.paper import analysis, networks, studies
from rsgsim.paper.claims import Tables, judge
from rsgsim.present.presenter import Presenter
from rsgsim.scenario.points import points_of
from rsgsim.scenario.source import Scenario
from rsgsim.tables.files import write_csv, write_whole
from rsgsim.tables.stored import Stored
from rsgsim.version import __version__

CLAIMS = [*analysis.CLAIMS, *networks.CLAIMS, *studies.CLAIMS]
QUICK = ["run.precision=0.05"]
PATH_SLOTS = 60
PRICES, QUICK_PRICES = [1.0, 4.0, 16.0], [1.0]  # of the regularity, on the optimal frontier

CAPTIONS = {
    "trace_single_hop": (
        "Fig. 2: a sample path",
        "One link's time since last service T. Each gap I ends at a service.",
    ),
    "interservice": (
        "Fig. 3: irregular service under MWS",
        "Eight links on one hop. Left: link l has rate 2^-l. Right: the paper gives no parameters, so every link has "
        "rate 0.12 here, and link l gets its packets in bursts of l. The RSG curves are our addition.",
    ),
    "throughput": (
        "Fig. 4: throughput",
        "The queue stays finite up to the capacity limit. The values of γ are our choice.",
    ),
    "tradeoff": (
        "Fig. 5: the trade-off",
        "Each curve runs from MWS (the star) through γ = 2^-7 to 2^7. The level lines are its lower bounds; one that "
        "lies far below is given as a number. The refined bound is this project's addition; on the symmetric networks "
        "without fading the two agree.",
    ),
    "two_links": (
        "Fig. 6: what regular service buys",
        "K = 5, β = [1, 0] and γ = 10. The paper names no tie rule, and the unused service depends on it. The upper "
        "row gives ties to link 1 (`first`), which fits the paper's words.",
    ),
    "burstiness": (
        "Fig. 7: a bursty neighbour",
        "The same two links as K grows, with `first` ties. The paper's text names only γ = 100; the other "
        "values, and the range of K, are our choice.",
    ),
    "tradeoff_beyond": (
        "Beyond the paper: the optimum",
        "This figure is this project's own, and is not peer reviewed. It has the paper's asymmetric cases, and three "
        "links with the rates 0.4, 0.25 and 0.1. At a large γ, RSG comes within 3% of the least regularity that any "
        "stable policy can have. `rsg-quadratic` gets there with shorter queues.",
    ),
}

ABOUT_THE_CLAIMS = (
    "The criteria are ours, not the paper's: we chose each threshold, and another choice could change a verdict. "
    "A claim *holds in part* if it meets its criterion, but not the paper's words in full.",
    "Lemmas 1 and 2 are identities of the counter T, which are true of any policy. The simulator derives the sums of "
    "the gaps and of their squares from the sum of T, and from T at the run's two ends. So the lemmas hold by "
    "construction, up to the gaps that those ends cut. Their three rows check the tallies, and not the policy.",
)


def publish(
    scenarios: Sequence[Scenario], tables: Tables, out: Path, formats: Sequence[str], width: float | None, quick: bool
) -> pd.DataFrame:
    point = points_of(scenarios[0])[0]
    save_sample_paths(out, [point], PATH_SLOTS)
    try:
        solved(scenarios[-1], QUICK_PRICES if quick else PRICES, out)
    except InputError as error:  # --set may have made a network that has no optimum
        log.warning(str(error))
    presenters = [Presenter(Stored.read(out / scenario.name, figures.DRAWN_TABLES)) for scenario in scenarios]
    drawn = figures.plot(presenters, out / "figures", formats, width, all_the_papers=True)
    claims = judge(CLAIMS, tables)
    write_csv(out / "claims.csv", claims)
    write_whole(out / "README.md", _page(claims, drawn, _stopping(scenarios)).encode())
    return claims


def _stopping(scenarios: Sequence[Scenario]) -> str:
    asked = [case.run.precision or 0 for scenario in scenarios for case in scenario.cases.values()]
    return f" Each stable point ran until those of its totals were within {100 * max(asked):g}%." if all(asked) else ""


def _page(claims: pd.DataFrame, drawn: list[Path], stopping: str) -> str:
    counts = ", ".join(f"{verdict}: {count}" for verdict, count in claims["verdict"].value_counts().items())
    lines = [
        "# The paper, reproduced",
        'Li, Li and Eryilmaz, "Throughput-Optimal Scheduling Design with Regular Service Guarantees in Wireless '
        f'Networks" (arXiv 1405.0625). `rsgsim reproduce` (version {__version__}) wrote this page. Each folder beside '
        "it holds a scenario and its tables.",
        f"Error bars and ± are 95% intervals.{stopping} Most bars are smaller than their marks.",
    ]
    for stem, (title, caption) in CAPTIONS.items():
        for file in sorted((file for file in drawn if file.stem == stem), key=lambda file: file.suffix == ".pdf")[:1]:
            lines += [f"## {title}", f"![{title}](figures/{file.name})", caption]
    rows = [list(claims), ["---"] * claims.shape[1], *claims.to_numpy()]
    lines += ["## Claims", f"Of {len(claims)} claims, {counts}.", *ABOUT_THE_CLAIMS]
    lines.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return "\n\n".join(lines) + "\n"
