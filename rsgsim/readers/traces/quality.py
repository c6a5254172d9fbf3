"""`format: snr` and `format: cqi`: logs of a channel's quality, which model/radio.py turns into rates."""

from dataclasses import replace

import numpy as np

from rsgsim.digests import digest
from rsgsim.model import radio
from rsgsim.model.processes import Trace
from rsgsim.readers.choice import ColumnRequest
from rsgsim.readers.columns import Table
from rsgsim.readers.headings import CQI, SNR
from rsgsim.readers.traces.base import TraceKeys
from rsgsim.readers.traces.throughput import Log, log_of, played

HIGHEST_DB = 70  # above this, a column that states no unit is more likely a ratio


def read_snr(table: Table, keys: TraceKeys) -> Trace:
    log = log_of(table, ColumnRequest(SNR, "column", keys.column, may_count_rows=True), keys)
    is_of_ns3 = {"imsi", "rnti"} <= {other.name.lower() for other in table.headings}  # whose LTE module writes ratios
    unit = table.unit(log.column, "snr_unit", keys.snr_unit) or ("linear" if is_of_ns3 else None)
    values = table.numbers(log.column, in_db=True)
    if unit is None:
        remedy = "give `snr_unit: linear` if it is a ratio, or else `snr_unit: db`"
        table.require(values <= HIGHEST_DB, log.column, f"is very high for dB; {remedy}")
    if unit == "linear":
        table.require(values >= 0, log.column, "is below 0, and so no ratio; give `snr_unit: db`")
    table.use(log.column, "SNR from {} " + ("as a ratio" if unit == "linear" else "in dB"))
    ratios = (values if unit == "linear" else radio.ratio(values)) / radio.ratio(keys.gap_db)
    trace = _played(table, "snr", log, radio.efficiency(ratios, keys.rates, keys.cqi_table), keys)
    return replace(trace, digest=_digest_of_snrs(values, unit == "linear", log, keys))


def _digest_of_snrs(values: np.ndarray, is_linear: bool, log: Log, keys: TraceKeys) -> str:
    """Of what the user gave. The counts rest on logarithms, whose last bits vary with the platform."""
    columns = (np.asarray(column, "<f8").tobytes() for column in (values, log.edges))
    numbers = tuple(map(float, (keys.slot_ms, keys.packet_bytes, keys.bandwidth, keys.gap_db)))
    return digest(*columns, numbers, is_linear, log.holds == "before", str(keys.rates), keys.cqi_table)


def read_cqi(table: Table, keys: TraceKeys) -> Trace:
    log = log_of(table, ColumnRequest(CQI, "column", keys.column, may_count_rows=True), keys)
    values = table.numbers(log.column)
    table.require((values >= 0) & (values <= 15), log.column, "is not a CQI, from 0 to 15")
    table.use(log.column, "CQI from {}")
    # A CQI may have a fraction, since srsRAN logs a mean over each row.
    efficiencies = np.interp(values, np.arange(16), radio.CQI_TABLES[keys.cqi_table])
    return _played(table, "cqi", log, efficiencies, keys)


def _played(table: Table, form: str, log: Log, efficiencies: np.ndarray, keys: TraceKeys) -> Trace:
    return played(table, form, log, efficiencies * keys.bandwidth / (8000 * keys.packet_bytes), keys)
