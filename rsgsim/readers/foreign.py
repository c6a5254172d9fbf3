"""Data files that are not plain tables. Some are converted to one. Others are refused, with a way to convert them."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd

from rsgsim.errors import DataError
from rsgsim.readers.layout import A_TABLE
from rsgsim.readers.text import as_text, extension, read_bytes

TSHARK = (
    'tshark -r "FILE" -T fields -E header=y -E separator=, -e frame.time_relative -e frame.len > packets.csv'
    " (then give `format: packets` and `size_unit: bytes`)"
)
EXCEL = """python -c "import pandas; pandas.read_excel('FILE', header=None).to_csv('data.csv', header=0, index=0)" """
PARQUET = """python -c "import pandas; pandas.read_parquet('FILE').to_csv('data.csv')" """
SCIPY = """python -c "import numpy, scipy.io; numpy.save('data', scipy.io.loadmat('FILE')['VARIABLE'].squeeze())" """
NUMPY = """python -c "import numpy; numpy.save('data', numpy.load('FILE')['ARRAY'])" """
RESTART_SECONDS = 0.1  # an interval of iperf3 that lasted this much longer than its times say spans a restart
# The first bytes of each binary format, with its name and a conversion.
BINARY = {
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\xa1\xb2\x3c\x4d|\n\r\r\n": ("a pcap capture", TSHARK),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB .mat file", SCIPY),
    rb"(?s)PK\x03\x04.{26}[^/]{1,60}\.npy": ("a NumPy .npz archive", NUMPY),
    rb"(?s)PK\x03\x04.*?(xl/|spreadsheet)|\xd0\xcf\x11\xe0": (
        "a spreadsheet (xlsx, xls or ods)",
        EXCEL + "(or save it as CSV)",
    ),
    rb"PAR1\x15": ("a Parquet file", PARQUET),
}


def foreign(path: Path, name: str, conversion: str) -> DataError:
    command = conversion.replace("FILE", path.name)
    return DataError(f"{path}: is {name}, which rsgsim does not read. Convert it: {command}")


def read_data(path: Path, most_bytes: int) -> str:
    """The text of a data file. A NumPy array comes as rows of numbers."""
    content = read_bytes(path, most_bytes)
    if content.startswith(b"\x93NUMPY"):
        return _array_as_text(path, content)
    for signature, (name, conversion) in BINARY.items():
        if re.match(signature, content):
            raise foreign(path, name, conversion)
    return as_text(path, content)


def _array_as_text(path: Path, content: bytes) -> str:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # NumPy raises many kinds for a damaged header
        raise DataError(f"{path}: is not a .npy file of numbers: {str(error)[:200]}") from None
    is_numbers = array.dtype.kind in "biuf" and array.ndim in (1, 2)
    is_records = array.dtype.names and array.ndim == 1
    if not array.size or not (is_numbers or is_records):
        raise DataError(f"{path}: holds {array.dtype} of shape {array.shape}; save numbers, in one or two dimensions")
    table = pd.DataFrame(array.astype(np.int8 if array.dtype.kind == "b" else array.dtype.newbyteorder("=")))
    return table.to_csv(index=False, header=bool(array.dtype.names), na_rep="nan", lineterminator="\n")


def is_json(path: Path, text: str) -> bool:
    return bool(re.match(r'\s*\{\s*"', text)) or (extension(path) == ".json" and bool(re.match(r"\s*[\[{]", text)))


def parsed_json(path: Path, text: str) -> dict:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path}: is not valid JSON: {error}") from None
    return document if isinstance(document, dict) else {}


def iperf_as_text(path: Path, text: str) -> str:
    """The intervals of `iperf3 --json` as a log. Those that iperf3 itself omits (-O) are left out."""
    document = parsed_json(path, text)
    rows: list[str] = []
    end = 0.0
    try:
        sums = [interval["sum"] for interval in document["intervals"]]
        for one in (one for one in sums if not one.get("omitted")):
            length, rate = one["end"] - one["start"], float(one["bits_per_second"])
            if not rows and one.get("seconds", 0) > length + RESTART_SECONDS:  # iperf3 restarted its clock after -O
                length, rate = one["end"], 8 * one["bytes"] / one["end"]
            end += length
            rows.append(f"{end:.9f},{rate}\n")
        is_udp_sender = "packets" in sums[0] and "jitter_ms" not in sums[0]
    except (KeyError, TypeError, IndexError, AttributeError, ValueError, ArithmeticError):
        raise DataError(f"{path}: is JSON, but has no intervals of `iperf3 --json`. {A_TABLE}") from None
    return f"end_time (s),{'offered bit/s' if is_udp_sender else 'bit/s'}\n0.0,0\n" + "".join(rows)
