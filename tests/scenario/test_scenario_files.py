"""Scenario files and flags, as people write them."""

import json
from pathlib import Path

import pytest
from helpers import hop, point_of, write

from rsgsim import InputError
from rsgsim.model.processes import Bernoulli, Poisson
from rsgsim.scenario.points import points_of
from rsgsim.scenario.source import load

BASE = "topology: {type: single-hop, links: 4}\narrivals: {type: bernoulli, rate: 0.2}\n"


def saved(text):
    Path("net.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return "net.yaml"


@pytest.mark.parametrize("million", ["1e6", "1.0e6", "1_000_000", '"1000000"', "10^6"])
def test_ways_to_write_a_million(million):
    assert point_of(saved(BASE + f"run: {{slots: {million}}}")).run.slots == 10**6


def test_a_leading_zero_is_not_octal():
    assert point_of(saved(BASE + "run: {seed: 010}")).run.seed == 10


def test_case_underscores_and_a_typographic_minus_do_not_matter():
    text = (
        BASE.replace("single-hop", "Single_Hop") + "channel: {type: ON-OFF, p_on: 1/2}\npolicy: {type: RSG, gamma: %s}"
    )
    assert {point_of(saved(text % gamma)).policy.gamma for gamma in ("2**-7", "2^−7", "1/128")} == {2**-7}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_common_encoding_gives_the_clean_files_point(encoding):
    clean = point_of(saved(BASE))
    assert point_of(saved(("# Jürgen’s café\n" + BASE).replace("\n", "\r\n").encode(encoding))) == clean


ALIASES = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "run:\n  slots: 10:30", "net.yaml:4: run.slots '10:30' is not a number"),
        (
            BASE + "run: {slots: 1}\nrun: {slots: 2}",
            "net.yaml:4: the key 'run' is given twice; the first is at net.yaml:3",
        ),
        (BASE + "chanel: {}", "net.yaml:3: 'chanel' is unknown; did you mean 'channel'?"),
        (BASE + "policy: {gama: 2}", "net.yaml:3: 'policy.gama' is unknown; did you mean 'gamma'?"),
        (
            BASE.replace("bernoulli", "bernouli"),
            "net.yaml:2: arrivals.type 'bernouli' is unknown; did you mean 'bernoulli'?",
        ),
        (BASE.replace("0.2", "0,225"), "net.yaml:2: rate '0,225' looks like a decimal comma"),
        (BASE.replace("0.2", "[0,2, 0,1]"), "net.yaml:2: '0,2' looks like a decimal comma"),
        (BASE + "policy:\n  gamma: 0,5", "net.yaml:4: policy.gamma '0,5' looks like a decimal comma"),
        (BASE + "run:\n\tslots: 5", "net.yaml:4: is indented with a tab"),
        (BASE + "name: ../x", "net.yaml:3: name '../x' must work as a folder's name"),
        (BASE.replace("0.2", "-0.2"), "net.yaml:2: arrivals.rate must be at least 0, not -0.2"),
        (BASE.replace("0.2", ".nan"), "net.yaml:2: arrivals.rate '.nan' is not a number"),
        (BASE.replace("0.2", "1.5"), "net.yaml:2: arrivals.rate is 1.5, above the 1 a slot that `size` allows"),
        (BASE + "channel: {type: on-off, p_on: 0}", "net.yaml:3: channel.p_on must let link 1 be on"),
        (BASE + "channel: {type: on-off, p_on: [1, 1, 1]}", "channel.p_on has 3 values, but the topology has 4 links"),
        (
            BASE + "channel: {type: discrete, values: [0, 1], probabilities: [0.4, 0.5]}",
            "net.yaml:3: channel.probabilities must sum to 1, not 0.9",
        ),
        (
            BASE + "channel: {type: markov, values: [0, 1], transitions: [[1, 0], [0, 1]]}",
            "channel.transitions has states that never reach each other",
        ),
        (
            BASE + "sweep: {gamma: 1..1e9:1}",
            "net.yaml:3: sweep.gamma '1..1e9:1' has more values than the limit of 10,000",
        ),
        (BASE + "sweep: {gamma: 1..999:1, load: 0.1..0.9:0.01}", "above the limit of 10,000"),
        (BASE + "sweep: {case: other}", "net.yaml:3: sweep.case 'other' is not a case"),
        (BASE.replace("4", "1e6"), "net.yaml:1: topology.links is 1e6, above the limit of 50,000"),
        (BASE + ALIASES, "with its aliases, passes the limit of 2,000,000 values"),
        (BASE + "run: " + "[" * 50 + "]" * 50, "nests deeper than the limit of 20 levels"),
        (BASE + "name: !!python/object/apply:os.getcwd []", "net.yaml:3: the tag"),
        (BASE + "format: 2\nrsgsim: 9.0", "written by rsgsim '9.0', but rsgsim"),
        ("topology: {type: schedules, schedules: [[1], [3]]}", "topology.schedules leaves out link 2"),
        (
            "topology: {type: conflict-graph, file: lost.col}",
            "net.yaml:1: topology.file cannot be used. lost.col: no such",
        ),
        (BASE.split("\n")[0], "arrivals is missing"),
        ("", "net.yaml:1: a scenario is a mapping"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause_and_writes_nothing(rsgsim_cli, text, message):
    done = rsgsim_cli("run", saved(text))
    assert (done.status, done.out) == (2, "")
    assert message in done.err and done.err.count("\n") == 1
    assert [path.name for path in Path().iterdir()] == ["net.yaml"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sweep", "--gamma", "2-7..27"], 'quote it ("2^-7..2^7") or write pow2:-7..7'),
        (["sweep", "--policy", "mws,rgs"], "--policy: sweep.policy 'rgs' is unknown; did you mean 'rsg'?"),
        (["sweep"], "needs something to sweep"),
        (["run", "fading", "--set", "policy.gamma"], "--set: 'policy.gamma' must be PATH=VALUE"),
        (["run", "fading", "--slots", "0"], "--slots: run.slots must be at least 1"),
        (["run", "fading", "--set", "precision=0.1"], "did you mean 'run.precision'?"),
        (["sweep", "--over", "rate=0.1"], "did you mean 'arrivals.rate'?"),
        (["trace", "fading", "--case", "none"], "--case: sweep.case 'none' is not a case"),
        (["run", "fadding"], "did you mean 'fading'?"),
        (["run", "fading", "fading"], "two scenarios have the name 'fading'"),
        (["plot", "."], "holds no summary.csv"),
        (["tune", "fading"], "either --max-queue or --max-regularity"),
    ],
)
def test_bad_flags_are_refused(rsgsim_cli, words, message):
    done = rsgsim_cli(*words)
    assert done.status == 2 and message in done.err
    assert not any(Path().iterdir())


def test_an_override_merges_unless_it_names_another_type():
    cases = {"merged": {"arrivals": {"rate": 0.4}}, "replaced": {"arrivals": {"type": "poisson", "rate": 0.1}}}
    scenario = load(hop([0], arrivals={"type": "bernoulli", "rate": 0.2, "size": 3}, cases=cases))
    assert [case.network.arrivals for case in scenario.cases.values()] == [(Bernoulli(0.4, 3),), (Poisson(0.1),)]


def test_a_switchs_matrix_has_a_row_for_each_input():
    arrivals = {"type": "bernoulli", "rate": [[0.1, 0.2], [0.3, 0.4]]}
    network = point_of({"topology": {"type": "switch", "ports": 2}, "arrivals": arrivals}).network
    assert network.rates.tolist() == [0.1, 0.2, 0.3, 0.4]
    assert network.topology.schedules == [(0, 3), (1, 2)]


def test_the_points_are_the_union_of_the_grids_and_a_policy_without_gamma_has_one():
    sweep = [{"policy": ["mws", "rsg", "round-robin"], "gamma": [1, 2]}, {"gamma": [2, 4]}]
    found = [(point.policy.name, point.policy.gamma) for point in points_of(load(hop([0.2], sweep=sweep)))]
    assert found == [("mws", 0), ("rsg", 1), ("rsg", 2), ("round-robin", None), ("rsg", 4)]


def test_any_number_can_be_swept_by_its_path():
    arrivals = [{"type": "bernoulli", "rate": 0.1}] * 2
    points = points_of(load(hop([0, 0], arrivals=arrivals, sweep={"arrivals.2.size": "2..4:2"})))
    assert [[process.size for process in point.network.arrivals] for point in points] == [[1, 2], [1, 4]]


def test_set_wins_over_the_cases_and_the_sweep(rsgsim_cli):
    done = rsgsim_cli("check", "single_hop", "--json", "--set", "arrivals.rate=0.1", "--set", "policy.gamma=3")
    assert [(row["load"], row["points"]) for row in json.loads(done.out)] == [(0.4, 11), (0.4, 1)]


def test_paths_are_relative_to_the_scenario_file():
    Path("deep").mkdir()
    Path("deep/t.csv").write_text("1\n0\n0\n0\n")
    Path("deep/net.yaml").write_text(BASE.replace("bernoulli, rate: 0.2", "trace, file: t.csv"))
    assert point_of("deep/net.yaml").network.rates.tolist() == [0.25] * 4


def test_a_dict_is_checked_like_a_file():
    with pytest.raises(InputError, match=r"arrivals\.rate must be at least 0"):
        load(hop([-1]))


def test_a_dict_that_runs_is_a_file_that_runs_once_dumped():
    scenario = hop([0.2, 0.1], name="net", channel=None, cases={"plain": None}, run={"precision": None, "warmup": None})
    assert "null" in write(scenario).read_text()
    assert point_of("net.yaml") == point_of(scenario)


@pytest.mark.parametrize(("name", "encoding"), [("сеть", "cp1251"), ("網路", "big5"), ("ネット", "shift_jis")])
def test_a_name_in_another_code_page_is_refused_and_not_garbled(name, encoding):
    assert point_of(saved(f"{BASE}# {name}".encode(encoding))) == point_of(saved(BASE))
    with pytest.raises(InputError, match=r"net.yaml:3: .* save the file as UTF-8"):
        load(saved(f"{BASE}name: {name}".encode(encoding)))


def test_a_western_name_in_its_code_page_is_kept():
    assert load(saved(f"{BASE}name: Größe".encode("cp1252"))).name == "Größe"


def test_a_chain_past_the_limit_is_refused_before_its_rows_are_checked():
    chain = {"type": "markov", "values": [1], "transitions": [["unread"]] * 1001}
    with pytest.raises(InputError, match="transitions has more values than the limit of 1,000"):
        load(hop([0.1], channel=chain))
