"""The columns of frames are shown as those of packets are, and give way to a user's own."""

import pandas as pd
import pytest
from helpers import SHORT, hop, write

import rsgsim

LOSSY = hop([0.45, 0.45], slot_ms=2, packet_bytes=100, queue={"deadline": 3}, run=SHORT)
WITH_FRAMES = LOSSY | {"run": SHORT | {"frames": True}}
NAMES = ["frame_loss", "frame_delay_mean"]


def headings(rsgsim_cli):
    return rsgsim_cli("table", "--format", "csv").out.splitlines()[0]


def test_they_are_shown_and_compared_in_their_units(rsgsim_cli):
    rsgsim_cli("run", write(WITH_FRAMES | {"sweep": {"gamma": [0, 4]}}))
    assert "frames lost,Mean frame delay (ms)" in headings(rsgsim_cli)
    assert all(f'"{name}"' in rsgsim_cli("compare", "--json").out for name in NAMES)


def test_a_swept_parameter_is_shown_in_its_unit(rsgsim_cli):
    player = {"policy": {"params": {"lag": "2 ms"}}, "measure": {"late": "D > lag"}}
    rsgsim_cli("run", write(LOSSY | player | {"sweep": {"policy.params.lag": ["4 ms", "6 ms"]}}))
    heading, *rows = rsgsim_cli("table", "--format", "csv").out.splitlines()
    assert "lag (ms)" in heading and [row[0] for row in rows] == ["4", "6"]


def test_asking_for_one_turns_frames_on():
    assert "frame_loss" not in rsgsim.run(LOSSY).summary
    assert "frame_delay_p99" in rsgsim.run(LOSSY | {"show": "frame_delay_p99"}).summary


@pytest.mark.parametrize("scenario", [LOSSY, WITH_FRAMES])
def test_a_measure_a_parameter_and_a_state_keep_their_names(rsgsim_cli, scenario):
    policy = {"weight": "head * Q", "params": {"head": 3}, "state": {"dropped": "4"}}
    own = {"measure": dict(zip(NAMES, ["head", "dropped"], strict=True)), "policy": policy, "show": NAMES}
    done = rsgsim_cli("run", write(scenario | own))
    row = rsgsim.load("results/net").summary.iloc[0]
    assert row[NAMES].tolist() == [6, 8] and "frame_loss_upper" not in row
    assert "frame_delay_mean" in done.out and headings(rsgsim_cli).endswith(",".join(NAMES))


def test_a_column_added_by_hand_stays_until_a_run_writes_that_name(rsgsim_cli):
    rsgsim_cli("run", write(LOSSY))
    pd.read_csv(file := "results/net/summary.csv").assign(frame_loss=0.5, frame_delay_mean=7).to_csv(file, index=False)
    assert "yours" not in rsgsim_cli("run", "net.yaml").err
    assert pd.read_csv(file)[NAMES].to_numpy().tolist() == [[0.5, 7]] and "frame" not in headings(rsgsim_cli)
    assert rsgsim_cli("table", "--format", "csv", "--metric", "frame_delay_mean").out.split(",")[-1].strip() == "7"
    assert "'frame_loss' is now 'frame_loss (yours)'" in " ".join(rsgsim_cli("run", write(WITH_FRAMES)).err.split())


def test_the_columns_of_an_earlier_run_with_frames_are_not_taken_for_a_users(rsgsim_cli):
    rsgsim_cli("run", write(WITH_FRAMES))
    rsgsim_cli("run", write(LOSSY), "--gamma", 2)
    assert "frames lost" in headings(rsgsim_cli) and "yours" not in rsgsim_cli("run", write(WITH_FRAMES)).err
