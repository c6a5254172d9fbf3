"""Which columns and units a trace is read from, and that its rate survives the slots."""

import gzip
import json
import math
import os
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from data_files import COUNTS, FRAMES, LOG, MAHIMAHI, network_of, read
from helpers import SHORT, hop, point_of, write
from hypothesis import given, settings
from hypothesis import strategies as st

import rsgsim
from rsgsim import InputError
from rsgsim.model import limits
from rsgsim.readers.traces import base

NS3 = """% time\tcellId\tIMSI\tframe\tsframe\tRNTI\tmcsTb1\tsizeTb1\tmcsTb2\tsizeTb2\tccId
0.011\t1\t2\t2\t2\t1\t28\t2196\t0\t0\t0
0.012\t1\t1\t2\t3\t2\t28\t9000\t0\t0\t0
0.013\t1\t2\t2\t4\t1\t28\t1000\t0\t0\t0
0.014\t1\t2\t2\t5\t1\t28\t1000\t0\t0\t0
"""
WIRESHARK = """"No.","Time","Source","Destination","Protocol","Length","Info"
"1","0.000000","10.0.0.1","10.0.0.2","TCP","1514","80 > 5001 [PSH, ACK] Len=1448"
"2","0.001000","10.0.0.2","10.0.0.1","TCP","66","5001 > 80 [ACK]"
"3","0.002000","10.0.0.1","10.0.0.2","UDP","900","Len=858"
"4","0.003000","10.0.0.1","10.0.0.2","UDP","900","Len=858"
"""
IPERF = """[ ID] Interval           Transfer     Bitrate
[  5]   0.00-1.00   sec  1.43 MBytes  12.0 Mbits/sec
[  5]   1.00-2.00   sec  1.43 MBytes  12000 Kbits/sec
[  5]   2.00-3.00   sec  3.58 MBytes  0.03 Gbits/sec
[  5]   3.00-4.00   sec   732 KBytes  6.00 Mbits/sec
"""
EVALVID = "1 I 3000 2 0.000\n2 P 900 1 0.002\n3 P 900 1 0.003\n"


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("frame,t,size\n1,0,3000\n2,0.002,900\n3,0.003,900\n", {}),
        ("frame,time,size\nno,ms,bytes\n1,0,3000\n2,2,900\n3,3,900\n", {"size_unit": None}),
        ("% time\tcell\tsize\n0\t1\t3000\n0.002\t1\t900\n0.003\t1\t900\n", {}),
        ("timeMs,size_kB\n0,3\n2,0.9\n3,0.9\n", {"size_unit": None}),
        ("frame.time_delta,frame.len\n0,3000\n0.002,900\n0.001,900\n", {}),
        ("0 3000\n2000 900\n1000 900\n", {"gaps": True, "time_unit": "us"}),
        ("frame.time_relative,frame.len,tcp.window_size\n0,3000,65535\n0.002,60,65535\n0.003,60,65535\n", {}),
        ("frame.time_epoch\tframe.len\n1714557600.001\t3000\n1714557600.003\t60\n1714557600.004\t60\n", {}),
        ("time_ns,size\n1714557600000000001,3000\n1714557600002000001,9\n1714557600004000000,9\n", {}),
        ("time,size\n14:03:59.999,3000\n14:04:00.001,900\n14:04:00.002,900\n", {}),
        ("0.000000,3000,\n0.003000,900,\n0.002000,900,\n", {"format": "packets"}),  # ffprobe, in decoding order
        ("frame,0.0,3000,side_data,\nframe,0.002,900\nframe,0.003,900\n", {"time_column": 2, "size_column": 3}),
        ("# arrival times\n0 3000\n0.002 900\n0.003 900\n", {}),
        (WIRESHARK, {"where": {"Destination": "10.0.0.2"}}),
        (EVALVID, {"time_column": 5, "size_column": 3}),
        (NS3, {"size_column": "sizeTb1", "where": {"IMSI": 2}}),
        (gzip.compress(b"0 3000\n0.002 900\n0.003 900\n", mtime=0), {"file": "data.gz"}),
    ],
)
def test_keys_and_then_headings_choose_the_columns_and_units(caplog, content, keys):
    assert read(content, FRAMES | keys) == [2, 0, 1, 1]
    assert "WARNING" not in caplog.text


def test_sizes_alone_last_a_frame_time_each():
    assert read("3000\n900\n", FRAMES | {"frame_rate": 400}) == [2, 0, 1, 0, 0]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("0 12\n0.002 30\n0.003 6\n", {"rate_unit": "Mbit/s"}),
        ("time_ms;kbps\n1000;12000\n1002;30000\n1003;6000\n", {}),
        ("rsrp,rate (MB/s),time (us)\n-90,1.5,0\n-90,3.75,2000\n-91,0.75,3000\n", {}),
        ("7 0 12e6\n7 2 30e6\n7 3 6e6\n", {"time_column": 2, "time_unit": "ms", "rate_column": 3, "rate_unit": "bps"}),
        (IPERF.replace(" sec ", " ms "), {"rate_column": 7, "interval_ms": 1}),
        ("time_ms,rxkB/s\n0,1500\n2,3750\n3,750\n", {"rate_unit": "kB/s"}),
        ("Mbps\n6\n6\n15\n3\n", {"interval_ms": 1, "packet_bytes": 750}),
        ("time,Mbps\n2024-05-01T23:59:59.999Z,12\n2024-05-02T00:00:00.001Z,30\n2024-05-02T00:00:00.002Z,6\n", {}),
    ],
)
def test_a_logs_rates_hold_until_the_next_row(caplog, content, keys):
    holds = {} if "interval_ms" in keys else {"rate_holds": "after"}
    assert read(content, LOG | holds | keys) == [1, 1, 2, 1]
    assert "WARNING" not in caplog.text


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.integers(1, 20), st.integers(1, 99)), min_size=2, max_size=6), st.sampled_from([0.4, 1, 7])
)
def test_a_log_gives_each_slot_the_rise_of_its_running_total(rows, slot_ms):
    steps, rates = zip(*rows, strict=True)
    times = np.cumsum(steps).tolist()
    counts = read("ms,Mbps\n" + "".join(map("{},{}\n".format, times, rates)), LOG, slot_ms=slot_ms)
    each_ms = [Fraction(r, 12) for r, ms in zip(rates, [*steps[1:], steps[-1]], strict=True) for _ in range(ms)]

    def total(time):
        laps, within = divmod(time, len(each_ms))
        return math.floor(laps * sum(each_ms) + sum(each_ms[: int(within)]) + each_ms[int(within)] * (within % 1))

    edges = [k * Fraction(str(slot_ms)) for k in range(len(counts) + 1)]
    assert counts == [b - a for a, b in pairwise(map(total, edges))]
    assert edges[-1] % len(each_ms) == 0
    assert sum(counts) / edges[-1] == sum(each_ms) / len(each_ms)


@settings(max_examples=40)
@given(st.lists(st.integers(1, 40), min_size=1, max_size=8).map(sorted), st.sampled_from([0.125, 0.3, 1, 7, 100]))
def test_mahimahi_wraps_at_its_period_whatever_the_slot(times, slot_ms):
    channel = network_of("".join(f"{ms}\n" for ms in times), MAHIMAHI, slot_ms=slot_ms).channels[0]
    slot, period = Fraction(str(slot_ms)), times[-1]
    laps, rest = divmod(len(channel.counts) * slot, period)
    slots = [(lap * period + ms % period) // slot for lap in range(laps) for ms in times]
    assert rest == 0 and channel.counts.tolist() == np.bincount(slots, minlength=len(channel.counts)).tolist()
    assert channel.slots_to_see(8) == math.ceil(period / slot)


@pytest.mark.parametrize(
    ("content", "section", "message"),
    [
        (EVALVID, FRAMES, "only counts the rows.*`time_column` and `size_column`"),
        ("0 0 1500\n1 40 3000\n2 80 1500\n", FRAMES, "only counts the rows.*`time_column` and `size_column`"),
        ("pts,size\n0,900\n3600,900\n", FRAMES, "'pts' is headed as something else"),
        ("flow,port\n1,80\n7,80\n", FRAMES, "Its headings are 'flow', 'port'"),
        ("time,length\n0,900\n0.5,900\n", FRAMES | {"size_unit": None}, "give `size_unit`"),
        ("1714557600000 900\n1714557600040 900\n", FRAMES, "too large for seconds"),
        (NS3, FRAMES | {"where": {"IMSI": 3}}, "no row where 'IMSI' is '3'; there are '2', '1'"),
        (
            "time_s,throughput_mbps\n0,12\n1,24\n",
            COUNTS | {"column": "throughput_mbps", "format": None},
            "use format: throughput",
        ),
        ("0 12\n1 24\n", LOG, "give `rate_unit`"),
        ("time,rxkB/s\n0,12\n1,24\n", LOG, "give `rate_unit`"),
        (IPERF, LOG | {"rate_column": 7, "interval_ms": 1, "rate_unit": "Mbit/s"}, "data:3: .* is not Mbit/s"),
        ("time,Mbps\n0,12\n1,24\n0,3\n1,4\n", LOG, "data:4: .* pick one with `where`"),
        ("time,Mbps\n10:00:00,n/a\n10:00:01,24\n10:00:02,3\n", LOG, "data:2: column 2 holds 'n/a'"),
        ("time,Mbps\n01/05/2024 10:00:00,1\n02/05/2024 10:00:01,2\n", LOG, "write it as 2024-05-31"),
        ("1\n2\n", COUNTS | {"rate_unit": "bit/s"}, "rate_unit is only for format: throughput"),
        (gzip.compress(b"1\n" * 99, mtime=0)[:-9], COUNTS | {"file": "data.gz"}, "is cut short"),
    ],
)
def test_what_cannot_be_told_is_refused_with_the_key_to_add(content, section, message):
    with pytest.raises(InputError, match=message):
        read(content, section)


@pytest.mark.parametrize(
    ("content", "section", "warning"),
    [
        ("Zeit;Menge\n0;900\n0,5;900\n", FRAMES, "took column 1 'Zeit' for the time by position"),
        ("0 1514\n0.1 66\n0.2 1514\n", FRAMES, "so each is two packets; try `packet_bytes: 1514`"),
        ("pts,size\n0,900\n0.04,900\n", FRAMES, "took column 1 'pts' for the time by position"),
        ("dts,size\n0,900\n0.04,900\n", FRAMES, "took column 1 'dts' for the time by position"),
        ("time,Mbps\n0,12\n20,24\n40,12\n", LOG, "its rows are 20 s apart"),
        ("time,Mbps\n0,12\n1,24\n2,12\n18,6\n19,12\n", LOG, "pauses of up to 16 s make 80% of its time"),
        ("0 900\n40 900\n", FRAMES, "for seconds; `time_unit` settles it"),
        ('time,kbps\n0,"12,500"\n1,600\n', LOG, "If they part thousands"),
        ("time,Mbps\n45413.41666,1200\n45413.41667,2400\n", LOG, "are they days"),
    ],
)
def test_a_guess_gets_a_warning(caplog, content, section, warning):
    read(content, section)
    assert warning in caplog.text


def test_a_file_that_is_rewritten_within_a_tick_of_the_clock_is_read_again(monkeypatch):
    monkeypatch.setattr(base, "now", lambda: 1000.001)
    for count in (1, 2):
        Path("data").write_text(f"{count}\n")
        os.utime("data", (1000, 1000))
        assert point_of(hop([0], arrivals=COUNTS)).network.arrivals[0].mean == count


def test_the_limit_of_size_is_on_the_unpacked_text(monkeypatch):
    monkeypatch.setattr(limits, "DATA_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        read(gzip.compress(b"1\n" * 501), COUNTS | {"file": "data.gz"})


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series, lambda counts: np.array(counts, float)])
def test_counts_in_place_are_the_trace_that_a_file_gives(kind):
    in_place = point_of(hop([0], arrivals={"type": "trace", "counts": kind([1, 0, 0, 2])}))
    assert in_place.network.digest == network_of("1\n0\n0\n2\n", COUNTS).digest


def test_each_link_may_have_its_own_counts():
    channel = {"type": "trace", "counts": [np.array([True, False]), [0, 1, 2]]}
    channels = point_of(hop([0.1, 0.1], channel=channel)).network.channels
    assert [one.counts.tolist() for one in channels] == [[1, 0], [0, 1, 2]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"counts": [1, 1, 1, 0.5]}, "counts.4 must be a whole number"),
        ({"counts": []}, "counts needs at least 1"),
        ({"counts": [1], "file": "a.csv"}, "but not both"),
        ({"counts": [1], "column": 2}, "column is only for a `file`"),
    ],
)
def test_bad_counts_in_place(keys, message):
    with pytest.raises(InputError, match=message):
        point_of(hop([0], arrivals={"type": "trace"} | keys))


@pytest.mark.parametrize("length", [4, 2000])
def test_the_stored_scenario_keeps_counts_in_place(length):
    scenario = hop([0], arrivals={"type": "trace", "counts": np.arange(length) % 4 == 0}, name="net", run=SHORT)
    rsgsim.run(scenario, out="results")
    assert point_of("results/net/scenario.yaml").network == point_of(scenario).network


def test_check_and_run_say_what_was_read(rsgsim_cli):
    Path("log.csv").write_text("time_s,Mbps\n0,12\n1,24\n2,12\n")
    path = write(hop([0.3, 0.3], channel=LOG | {"file": "log.csv"}, run={"slots": 3000, "warmup": 100}))
    line = (
        "log.csv: throughput (time from column 1 'time_s' in s; rate from column 2 'Mbps' in Mbit/s): "
        "3 rows, 3,000 slots (3 s), 1.33333 packets a slot, 16 Mbit/s"
    )
    assert rsgsim_cli("check", path).out.count(line) == rsgsim_cli("run", path).err.count(line) == 1
    assert line not in rsgsim_cli("run", path, "--quiet").err
    (printed,), (returned,) = json.loads(rsgsim_cli("check", path, "--json").out), rsgsim.check(path).itertuples()
    assert list(printed) == list(returned._fields[1:])
    assert (printed["files"], printed["load"]) == (returned.files, returned.load) == ([line], 0.45)
