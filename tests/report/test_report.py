"""The page that `report` writes, as an HTML parser reads it."""

import base64
import re
import shlex
import shutil
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from helpers import ROOT, SHORT, hop, on_off, write
from scipy import stats

from rsgsim import figures
from rsgsim.report import troubles

HOSTILE = "<script>alert(1)</script>&amp;{{ 7*7 }}\"'"


class Page(HTMLParser):
    """`tables` has each table's rows, by its title. `facts` has the first text under each heading of the lists."""

    def __init__(self, path="results/report.html"):
        super().__init__()
        self.tags, self.tables, self.facts, self.texts = [], {}, {}, []
        self.feed(Path(path).read_text(encoding="utf-8"))
        self.text = "".join(text for _, text in self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.texts.append([tag, ""])
        if tag == "table":
            self.headings, self.rows = [], self.tables.setdefault(self.all("h4")[-1], [])
        if tag == "tr" and self.headings:
            self.rows.append({})

    def handle_data(self, data):
        if self.texts:
            self.texts[-1][1] += data

    def handle_endtag(self, tag):
        text = self.texts[-1][1].strip()
        if tag == "th":
            self.headings.append(text)
        if tag == "td":
            self.rows[-1][self.headings[len(self.rows[-1])]] = text
        if tag == "dd":
            self.facts.setdefault(self.all("dt")[-1], text)
        self.texts.append([None, ""])

    def all(self, wanted):
        return [text for tag, text in self.texts if tag == wanted]

    def table(self, words):
        return next(rows for title, rows in self.tables.items() if words in title)


@pytest.fixture
def report(rsgsim_cli, monkeypatch):
    """Without the figures, which take most of the time."""
    monkeypatch.setattr(figures, "specs_of", lambda presenters: [])

    def page(*words):
        done = rsgsim_cli("report", *words)
        assert done.status == 0, done.err
        return Page(done.out.strip())

    return page


def is_rounded_from(cell, mean, half_width):
    texts = re.search(r"([-+]?[\d.]+) ± ([\d.]+)", cell).groups()
    last_digit = 10.0 ** -len(texts[1].partition(".")[2])
    return [float(text) for text in texts] == pytest.approx([mean, half_width], abs=0.501 * last_digit)


def test_the_numbers_are_those_of_the_csv_files_in_the_scenarios_units(rsgsim_cli, report):
    scenario = hop(["2 Mbit/s", "8 Mbit/s"], slot_ms=0.5, packet_bytes=1000, sweep={"policy": ["mws", "rsg"]})
    rsgsim_cli("run", write(scenario | {"run": SHORT | {"variance_reduction": False}}))
    page, summary = report("--show", "delay_mean,regularity"), pd.read_csv("results/net/summary.csv")
    shown = next(iter(page.tables.values()))
    assert [list(row) for row in shown] == [["policy", "delay (ms)", "regularity"]] * 2
    for cells, row in zip(shown, summary.itertuples(), strict=True):
        assert is_rounded_from(cells["delay (ms)"], row.delay_mean / 2, row.delay_mean_ci / 2)
        assert is_rounded_from(cells["regularity"], row.regularity, row.regularity_ci)
    runs = pd.read_csv("results/net/replications.csv").pivot(index="replication", columns="policy", values="regularity")
    differences, (paired,) = runs["rsg"] - runs["mws"], page.table("regularity, against policy=mws")
    assert is_rounded_from(paired["difference"], differences.mean(), stats.t.ppf(0.975, 7) * differences.sem())
    assert page.facts["Traffic"] == "Bernoulli; rate: 2 Mbit/s, 8 Mbit/s"
    assert (page.facts["Traffic in all"], page.facts["Load"]) == ("10 Mbit/s", "0.625 of the capacity")
    assert page.facts["Measured in each"] == "1 s (2,000 slots)"

    assert rsgsim_cli(*shlex.split(page.all("pre")[0])[1:]).status == 0
    assert Path("rerun/net/summary.csv").read_bytes() == Path("results/net/summary.csv").read_bytes()
    assert page.all("pre")[1] == Path("results/net/scenario.yaml").read_text(encoding="utf-8")
    assert Path.cwd().name not in page.text


def test_users_text_stays_text_and_the_page_loads_nothing(rsgsim_cli):
    policies = {"own": {"type": "rsg", "gamma": 2, "label": HOSTILE}}
    scenario = hop([0.3, 0.3], name="a&b {{ 1 }}", cases={HOSTILE: {}}, policies=policies, run=SHORT)
    assert rsgsim_cli("run", write(scenario | {"sweep": {"policy": ["mws", "own"]}})).status == 0
    file = Path("results/a&b {{ 1 }}/summary.csv")
    pd.read_csv(file).assign(status="unsettled", status_note=f"\x1b\u202e{HOSTILE}").to_csv(file, index=False)
    assert rsgsim_cli("report").status == 0
    page = Page()
    assert page.all("h1") == ["a&b {{ 1 }}"] and HOSTILE in page.facts["Policy own"]
    row = page.table("rows of summary.csv")[1]
    assert (row["policy"], row["why"]) == (f"{HOSTILE}, γ = 2", rf"\x1b\u202e{HOSTILE}")
    assert not {tag for tag, _ in page.tags} & {"script", "link", "iframe", "object", "svg"}
    assert all(attributes["href"].startswith("#") for tag, attributes in page.tags if tag == "a")
    pictures = [attributes["src"].partition(",") for tag, attributes in page.tags if tag == "img"]
    assert pictures
    for kind, _, picture in pictures:
        assert kind == "data:image/svg+xml;base64" and ElementTree.fromstring(base64.b64decode(picture)) is not None


@pytest.mark.parametrize(
    ("release", "words"),
    [
        ("format1", ["../../counts.csv", "no replications.csv", "0.4375 to 0.5 of the capacity"]),
        ("release_1_1", ["../../frames.csv", "deadline: 4 slots, none, none", "against policy=mws"]),
        ("release_1_2", ["--plugin FILE.py", "defines longest_wait", "by flow", "over a horizon", "mean SNR: 12 dB"]),
    ],
)
def test_what_a_release_stored_needs_no_data_file_or_plugin(report, release, words):
    shutil.copytree(ROOT / "tests" / release / "results", "results")
    text = report().text
    assert [phrase for phrase in words if phrase not in text] == []
    Path("results/stored/scenario.yaml").unlink()
    assert "without their scenario.yaml" in report().text


def test_instances_are_pooled_and_those_that_are_not_ok_are_named(rsgsim_cli, report, monkeypatch):
    arrivals = {"type": "bernoulli", "rate": {"choice": [0.1, 0.8]}}
    scenario = hop([0, 0], arrivals=arrivals, sweep={"gamma": [1, 4]}, run=SHORT | {"instances": 8})
    rsgsim_cli("run", write(scenario))
    summary, links = (pd.read_csv(f"results/net/{name}.csv") for name in ("summary", "links"))
    unstable = summary[summary["load"] > 1]["instance"].unique()
    assert 0 < len(unstable) < 8
    page = report()
    assert f"of 8 instances, {len(unstable)} unstable" in page.text and "means over 8 instances" in page.text
    named = {"instances": ", ".join(map(str, unstable)), "status": "unstable", "why": "the load is 1 or more"}
    assert page.table("rows of summary.csv")[:2] == [{"γ": gamma, "policy": "RSG"} | named for gamma in "14"]
    title = f"{(links['status'] != 'ok').sum()} of the 32 rows of links.csv"
    assert page.table(title)[0]["links"] == "1, 2"
    monkeypatch.setitem(troubles.MOST_LINES, "summary", 1)
    assert f"{(summary['status'] != 'ok').sum() - len(unstable)} more rows are not listed" in report().text


def test_several_scenarios_a_baseline_other_than_mws_and_the_answers_of_tune(rsgsim_cli, report):
    sweep = {"gamma": [1, 4], "channel.p_on": [0.9]}
    rsgsim_cli("run", write(hop([0.2, 0.5], channel=on_off(0.5), sweep=sweep, run=SHORT), "gammas"))
    question = ["--vary", "load", "--require", "queue_total <= 2", "--largest", "--within", "0.2..0.6"]
    rsgsim_cli("tune", write(hop([0.2, 0.2], run=SHORT | {"precision": 0.2}), "asked"), *question)
    page, (value,) = report(), pd.read_csv("results/asked/tuned.csv")["value"]
    assert page.all("h2") == ["asked", "gammas"] and page.table("regularity, against policy=rsg, gamma=1")
    assert float(page.table("asked")[0]["answer"]) == pytest.approx(value, rel=1e-4)
    facts = report("results/gammas").facts
    assert "chance of being on: swept" in facts["Channel"] and facts["Swept"] == "channel.p_on: 0.9"


def test_no_setting_is_described_that_did_not_run(rsgsim_cli, report):
    policies = {"own": {"type": "rsg", "gamma": 8}, "spare": {"type": "rsg", "alpha": 2}}
    sweep = {"policy": ["own"], "gamma": [2], "arrivals.rate.2": [0.1]}
    scenario = hop([0.2, 0.5], groups={"last": {"links": [2]}}, policies=policies, sweep=sweep, run=SHORT)
    assert rsgsim_cli("run", write(scenario)).status == 0
    facts = report().facts
    assert facts["Traffic"] == "Bernoulli; rate: 0.2 packets a slot, swept"
    assert (facts["Policy own"], facts["Policies compared"]) == ("rsg", "own at γ = 2") and "Policy spare" not in facts
    assert facts["Group last"] == "link numbers: 2"

    question = ["--vary", "channel.p_on", "--require", "queue_total <= 2", "--smallest", "--within", "0.8..1"]
    rsgsim_cli("tune", write(hop([0.2, 0.2], channel=on_off(0.5), run=SHORT | {"precision": 0.2}), "asked"), *question)
    assert "chance of being on: tuned" in report("results/asked").facts["Channel"]


def test_a_users_own_page_is_replaced_only_if_it_is_named(rsgsim_cli, report):
    shutil.copytree(ROOT / "tests/format1/results", "results")
    own = Path("results/report.html")
    own.write_bytes(b"my notes \xff")
    for words in ([], ["--output", "results"], ["--output", "results/stored/summary.csv"], ["--show", "speed"]):
        done = rsgsim_cli("report", *words)
        assert done.status == 2 and "--" in done.err and own.read_bytes() == b"my notes \xff"
    assert report("--output", own).text == report("--output", "new/page.html").text == report().text
