"""`format: snr` and `format: cqi`: logs of a channel's quality, which model/radio.py turns into rates."""

import numpy as np

from rsgsim.model import radio
from rsgsim.model.processes import Trace
from rsgsim.readers.choice import ColumnRequest
from rsgsim.readers.columns import Table
from rsgsim.readers.headings import CQI, SNR
from rsgsim.readers.traces.base import TraceKeys
from rsgsim.readers.traces.throughput import Log, log_of, played

HIGHEST_DB = 70  # no receiver reports more


def read_snr(table: Table, keys: TraceKeys) -> Trace:
    log = log_of(table, ColumnRequest(SNR, "column", keys.column, may_count_rows=True), keys)
    values, heading = table.numbers(log.column), table.headings[log.column]
    is_of_ns3 = {"imsi", "rnti"} <= {other.name.lower() for other in table.headings}  # whose LTE module writes ratios
    unit = keys.snr_unit or (
        "db" if heading.has("db") else "linear" if is_of_ns3 or heading.has("linear|lin") else "db"
    )
    if unit == "db":
        table.require(values <= HIGHEST_DB, log.column, "is too high for dB; if it is a ratio, give `snr_unit: linear`")
    else:
        table.require(values >= 0, log.column, "is below 0, and so no ratio; give `snr_unit: db`")
    table.taken.append(f"SNR from {table.title(log.column)} {'in dB' if unit == 'db' else 'as a ratio'}")
    ratios = (radio.ratio(values) if unit == "db" else values) / radio.ratio(keys.gap_db)
    return _played(table, "snr", log, radio.efficiency(ratios, keys.rates), keys)


def read_cqi(table: Table, keys: TraceKeys) -> Trace:
    log = log_of(table, ColumnRequest(CQI, "column", keys.column, may_count_rows=True), keys)
    values = table.numbers(log.column)
    table.require((values >= 0) & (values <= 15), log.column, "is not a CQI, from 0 to 15")
    table.taken.append(f"CQI from {table.title(log.column)}")
    efficiencies = np.interp(values, np.arange(16), radio.CQI_TABLES[1])  # srsRAN logs a mean over each row
    return _played(table, "cqi", log, efficiencies, keys)


def _played(table: Table, form: str, log: Log, efficiencies: np.ndarray, keys: TraceKeys) -> Trace:
    packets_per_ms = efficiencies[log.first_row :] * keys.bandwidth / (8000 * keys.packet_bytes)
    return played(table, form, log, packets_per_ms * np.diff(log.edges), keys)
