"""Units of time, size and rate, and how headings spell them."""

import re
from collections.abc import Iterable

MS_PER = {"s": 1e3, "ms": 1.0, "us": 1e-3, "ns": 1e-6, "min": 6e4, "h": 3.6e6}
PREFIXES = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9, "Ki": 2**10, "Mi": 2**20, "Gi": 2**30}
BITS_PER = {prefix + base: size * bits for prefix, size in PREFIXES.items() for base, bits in (("bit", 1), ("B", 8))}
RATES = {f"{amount}/s": bits for amount, bits in BITS_PER.items()}
PACKET_RATE = "packets/s"
SIZE_UNITS = {"bits": "bit", "bytes": "B"}  # as a scenario spells them
SIZE_WORDS = {unit: word for word, unit in SIZE_UNITS.items()}

SECOND = "(?:s|secs?|seconds?)"
TIME_SPELLINGS = {
    "s": SECOND,
    "ms": f"(?:m|milli){SECOND}|milli",
    "us": f"(?:[uµμ]|micro){SECOND}|micro",
    "ns": f"(?:n|nano){SECOND}|nano",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
}
TIME_UNITS = "|".join(TIME_SPELLINGS.values())
OTHER_UNITS = "m|km|metres?|meters?|deg|degrees?|°|db|dbm|%|packets|pkts|int|integer|float|double|str|string"
OTHER_UNITS += f"|[kmg]?hz|(1|packets?|pkts?)/({TIME_UNITS}|slot)"
PREFIX_SPELLINGS = {"": "", "k": "k", "kilo": "k", "m": "M", "mega": "M", "g": "G", "giga": "G"}
PREFIX_SPELLINGS |= {"ki": "Ki", "mi": "Mi", "gi": "Gi"}
WORD_START = "(?:(?<![A-Za-z])|(?<=[a-z]{2})(?=[A-Z]))"
AMOUNT = f"{WORD_START}(?i:(?P<prefix>kilo|mega|giga|[kmg]i?|)(?P<base>bits?|bytes?|b))"
PER_SECOND = rf"(?i:(?P<per>ps|(?: ?/ ?|[ _.]?per[ _.]?|[_.]){SECOND}))"
RATE = re.compile(f"{AMOUNT}{PER_SECOND}(?![a-z])", re.ASCII)
SIZE = re.compile(f"{AMOUNT}(?![a-z])", re.ASCII)
PACKETS_A_SECOND = rf"(?i)(?<![a-z])(?:pps|(?:packets?|pkts?)(?: ?/ ?|[ _]per[ _]|_){SECOND})(?![a-z])"


def is_unit(cell: str) -> bool:
    is_simple = re.fullmatch(f"{TIME_UNITS}|{OTHER_UNITS}", cell.lower())
    return bool(is_simple or RATE.fullmatch(cell) or SIZE.fullmatch(cell) or re.fullmatch(PACKETS_A_SECOND, cell))


def time_unit(words: Iterable[str]) -> str | None:
    """The first unit of time among a heading's words. It may be joined to `time`, as in `timems`."""
    for word in words:
        bare = re.sub("^[a-z]*time(?:stamp)?(?:in)?(?=..)", "", word)
        for unit, spelling in TIME_SPELLINGS.items():
            if re.fullmatch(spelling, bare):
                return unit
    return None


def rate_unit(text: str) -> str | None:
    """A key of RATES, or the text's own spelling where that may mean two things, such as bits or bytes."""
    if not (match := RATE.search(text)):
        return None
    if match["base"] == "B" and not match["prefix"] and text[: match.start()].endswith("k"):
        return text  # the k is a prefix in rxkB/s, but not in uplinkB/s
    is_bits = match["per"] == "PS" or (match["per"] == "ps" and match["base"] == "b")  # mbps and MBPS, but not MBps
    is_bits |= match["base"] == "b" and "/" in match["per"] and match["prefix"] != "m"
    amount = _amount(match, is_bits)
    return f"{amount}/s" if amount else match[0]


def factor_of_rate(cell: str) -> int:
    """The bit/s in one unit, if the cell holds a unit of rate and nothing else; otherwise 0."""
    cell = re.sub("^([KMG])Bytes/sec$", r"\1iB/s", cell)  # iperf's own spelling, in which a KByte is 1,024 bytes
    return RATES.get(rate_unit(cell) or "", 0) if RATE.fullmatch(cell) else 0


def size_unit(text: str) -> str | None:
    """A key of BITS_PER, or the text's own spelling where that may mean bits or bytes."""
    for match in SIZE.finditer(RATE.sub("", text)):
        is_letter = len(match[0]) == 1  # as in size_b, which may as well be the second size
        if not is_letter or re.search(r"[(\[]B[)\]]|^B$", text):
            return _amount(match, is_bits=False) or match[0]
    return None


def _amount(match: re.Match, is_bits: bool) -> str | None:
    prefix, base = PREFIX_SPELLINGS[match["prefix"].lower()], match["base"]
    if base.lower().startswith("bit") or (is_bits and len(base) == 1):
        return prefix + "bit"
    return None if base == "b" else prefix + "B"
