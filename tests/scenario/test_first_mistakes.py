"""What newcomers write, and whether the message leads them to what they meant."""

from pathlib import Path

import pytest
from helpers import hop, on_off, write

import rsgsim
from rsgsim.scenario.source import load


@pytest.mark.parametrize(
    ("sections", "advice"),
    [
        ({"topology": {"type": "single-hop", "users": 2}}, "did you mean 'links'?"),
        ({"topology": {"type": "single-hop", "num_UEs": 2}}, "did you mean 'links'?"),
        ({"topology": {"type": "switch", "n": 2}}, "did you mean 'ports'?"),
        ({"groups": {"video": {"users": 2}}}, "did you mean 'count'?"),
        ({"users": 2}, "did you mean 'topology.links'?"),
        ({"load": [0.5, 0.9]}, "did you mean 'sweep.load'?"),
        ({"policy": "mws"}, "policy: {type: 'mws'}"),
        ({"policy": ["mws", "rsg"]}, "write sweep: {policy: [mws, rsg]}"),
        ({"policies": ["mws", "rsg"]}, "write sweep: {policy: [mws, rsg]}"),
        ({"policy": {"type": ["mws", "rsg"]}}, "write sweep: {policy: [mws, rsg]}"),
        ({"policy": {"gamma": [1, 2]}}, "write sweep: {gamma: [1, 2]}"),
        ({"run": {"seed": [1, 2, 3, 4, 5, 6]}}, "write sweep: {run.seed: [1, 2, 3, 4, 5, ...]}"),
        ({"topology": {"type": "single-hop", "links": [2, 4]}}, "write sweep: {topology.links: [2, 4]}"),
        ({"channel": on_off([0.5, 0.7, 0.9])}, "write sweep: {channel.p_on: [0.5, 0.7, 0.9]}"),
        ({"policy": {"solver": ["exact", "greedy"]}}, "write `cases`"),
        ({"policy": {"idle": [True, False]}}, "write `cases`"),
        ({"sweep": {"load": ["10%", "50%"]}}, "write a share, as in 0.1"),
        ({"channel": on_off(80)}, "if it is a percentage, write 0.8"),
    ],
    ids=str,
)
def test_the_refusal_says_what_to_write(sections, advice):
    with pytest.raises(rsgsim.InputError) as refusal:
        rsgsim.check(hop([0.1, 0.1]) | sections)
    assert str(refusal.value).endswith(advice)


@pytest.mark.parametrize(("loads", "is_odd"), [([10, 50, 90], True), ("10..90:40", True), ([0.5, 1.5, 3], False)])
def test_loads_that_look_like_percentages_get_a_warning(loads, is_odd, caplog):
    load(hop([0.1], sweep={"load": loads}))
    assert ("for 90%, write 0.9" in caplog.text) if is_odd else not caplog.text


@pytest.mark.parametrize("typed", ["homework.yml", "homework", "Homework.txt", "homwork.yaml"])
def test_a_file_with_nearly_that_name_is_suggested(typed):
    Path("week 1").mkdir()
    meant = write(hop([0.1]), "week 1/homework")
    with pytest.raises(rsgsim.InputError) as refusal:
        load(meant.with_name(typed))
    assert str(refusal.value).endswith(f"did you mean {meant}?")


@pytest.mark.parametrize(
    ("channel", "is_rounded"),
    [
        (on_off(0.8), False),
        (on_off(0.8, "12 Mbit/s"), False),
        ({"type": "markov", "values": [0, 1], "transitions": [[0.5, 0.5], [0.1, 0.9]]}, False),
        ({"type": "poisson", "rate": 0.7}, False),
        ({"type": "trace", "counts": [0, 1, 1]}, False),
        (on_off(0.8, 1.25), True),
        ({"type": "constant", "rate": "10 Mbit/s"}, True),
        ({"type": "markov", "values": [0, 1.5], "transitions": [[0.5, 0.5], [0.1, 0.9]]}, True),
        ({"type": "rayleigh", "bandwidth": "5 MHz", "snr_db": 5}, True),
    ],
    ids=str,
)
def test_only_a_channel_that_is_rounded_gets_the_warning(channel, is_rounded, caplog):
    load(hop([0.1], channel=channel, packet_bytes=1500))
    assert ("rounding to whole packets" in caplog.text) == is_rounded


def test_an_unknown_metric_gets_a_short_list_and_check_has_plain_headings(rsgsim_cli):
    rsgsim.run(write(hop([0.1, 0.2], run={"horizon": 50, "tails": True})), out="results")
    refusal = rsgsim_cli("plot", "results", "--x", "policy", "--y", "zzz").err
    assert "delay_mean" in refusal and "_ci" not in refusal and refusal.count(",") < 40
    assert "paper's bound" in rsgsim_cli("check", "single_hop").out
