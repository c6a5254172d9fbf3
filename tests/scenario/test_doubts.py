"""Valid input that is likely to mislead gets a warning, once, and other input gets none."""

import pytest
from helpers import hop, write

import rsgsim
from rsgsim.scenario.points import points_of
from rsgsim.scenario.source import load

CALLS = {"type": "constant", "rate": 0.05}
VIDEO = {"type": "periodic", "rate": 0.05, "period": 20}
TRACE = {"type": "trace", "counts": [1, 0, 0, 0, 0, 0]}
SATURATED = {"type": "saturated"}


@pytest.fixture
def warnings_of(caplog):
    def given(**sections):
        caplog.clear()
        scenario = load(hop([0.1] * 3) | sections)
        points_of(scenario), points_of(scenario)
        return caplog.messages

    return given


@pytest.mark.parametrize(
    ("sections", "roundings"),
    [
        ({"queue": {"deadline": "5 ms"}, "sweep": {"slot_ms": [1, 2, 4]}}, ["2.5 slots at slot_ms 2", "1.25 slots"]),
        ({"slot_ms": 2, "sweep": {"queue.deadline": "4..8:1 ms"}}, ["5 ms is 2.5 slots", "7 ms is 3.5 slots"]),
        ({"sweep": {"queue.deadline": "5 ms", "slot_ms": [1, 2]}}, ["5 ms is 2.5 slots"]),
        ({"queue": {"buffer": "3 kB"}, "sweep": {"packet_bytes": [1000, 2000]}}, ["3 kB is 1.5 packets"]),
        ({"slot_ms": 2, "sweep": {"queue.deadline": "1..49:2 ms"}}, ["1 ms", "3 ms", "5 ms"]),  # and no more
    ],
)
def test_rounding_in_a_sweep(warnings_of, sections, roundings):
    found = warnings_of(**sections)
    assert len(found) == len(roundings) and all(words in one for words, one in zip(roundings, found, strict=True))


def test_a_swept_time_is_converted_by_the_swept_slot():
    points = points_of(load(hop([0.1], sweep={"queue.deadline": ["4 ms", "8 ms"], "slot_ms": [1, "2000 us"]})))
    assert [point.network.deadline for point in points] == [(4,), (2,), (8,), (4,)]


@pytest.mark.parametrize(
    "sections",
    [
        {"queue": {"deadline": "-5 ms"}},
        {"queue": {"initial": "-0.1 kB"}},
        {"run": {"warmup": "-1 s"}},
        {"groups": {"a": {"count": 1, "queue": {"deadline": "-0.2 ms"}}}},
        {"sweep": {"queue.deadline": "-5..5:5 ms"}},
    ],
)
def test_a_negative_time_or_size_is_refused(sections):
    with pytest.raises(rsgsim.InputError, match="must not be negative"):
        rsgsim.check(hop([0.1]) | sections)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"arrivals": CALLS}, "link 1, link 2, link 3 are in step: their arrivals have the same period"),
        ({"arrivals": CALLS | {"rate": [1.05, 0.1, 0.05]}}, "link 1, link 3 are in step"),
        ({"arrivals": CALLS | {"rate": 1}, "sweep": {"load": [0.5, 0.6]}}, "same period"),
        ({"arrivals": TRACE}, "their arrivals follow the same trace"),
        ({"channel": TRACE}, "their channels follow the same trace"),
        ({"arrivals": VIDEO | {"rate": [0.1, 0.2, 0]}}, "link 1, link 2 are in step"),
        ({"arrivals": VIDEO, "sweep": {"load": 0.5}}, "give each its own `phase`"),
        ({"arrivals": VIDEO | {"phase": 0}, "channel": TRACE | {"phase": [0, 1 / 3, 2 / 3]}}, None),
        ({"arrivals": VIDEO | {"period": [1, 1, 7]}}, None),
        ({"arrivals": CALLS | {"rate": [0.05, 0.1, 0.15]}}, None),
        ({"arrivals": CALLS | {"rate": [1, 0, 0]}}, None),
        ({"channel": TRACE | {"counts": [2, 2]}}, None),
        ({"arrivals": [TRACE, CALLS, TRACE | {"counts": [0, 1, 0, 0]}]}, None),
    ],
)
def test_links_in_step(warnings_of, sections, words):
    found = warnings_of(**sections)
    assert len(found) == bool(words) and all(words in one for one in found)


def test_flows_in_step(warnings_of):
    flows = {name: {"route": list(name), "arrivals": CALLS} for name in ("ab", "bc")}
    (found,) = warnings_of(topology={"type": "network", "edges": [["a", "b"], ["b", "c"]]}, arrivals=None, flows=flows)
    assert "flow ab, flow bc are in step" in found


def test_a_policy_that_weighs_the_backlog_of_a_saturated_link(warnings_of):
    weighing = ["mws", "rsg", "rsg-quadratic", "m-lwdf", "exp-rule", "root"]
    others = ["proportional-fair", "round-robin", "max-rate", "max-age", "turns"]
    own = {"root": {"weight": "sqrt(Q) * C"}, "turns": {"weight": "T * C"}}
    sections = {"policies": own, "sweep": {"policy": weighing + others, "gamma": [1, 2]}}
    assert [one.split()[1] for one in warnings_of(arrivals=SATURATED, **sections)] == weighing
    assert not warnings_of(**sections)


@pytest.mark.parametrize("command", ["check", "run"])
def test_both_commands_warn_once(rsgsim_cli, command):
    done = rsgsim_cli(command, write(hop([0.1] * 2, arrivals=CALLS, run={"slots": 500}, sweep={"gamma": [0, 1]})))
    assert done.status == 0 and " ".join(done.err.split()).count("are in step") == 1
