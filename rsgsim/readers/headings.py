"""What a column's heading says that it holds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from rsgsim.readers import units
from rsgsim.readers.units import TIME_UNITS

# Words that leave a heading's quantity as it is: `frame size in bytes` is still the size.
FILLERS = f"frame|packet|pkt|in|of|per|stamp|relative|epoch|pts|arrival|[kmg]?(b|bps|bits?|bytes?)|{TIME_UNITS}"
NUMBERING = "id|no|nr|num|number|index|idx|seq|row|frame|packet|pkt|edge"
GAP_WORDS = "delta|dt|gaps?|iat|inter|interarrival|timedelta|diff"
OTHER_QUANTITIES = "cell|imsi|rnti|flow|port|type|flags?|protocol|packets|pts|dts|ticks?|slots?|duration|window"
CHANNEL_QUALITIES = "cqi|snr|sinr|rsrp|rsrq|rssi|mcs"
STEPS = "(time)?(step|slot|tick)s?|tti|index|idx|samples?"  # a time that is headed so may be a count, and have no unit
# The words of a column that says whose row it is, and of one that only describes its row.
IDENTITIES = "user|ue|rnti|imsi|sta|station|client|device|node|link|flow|stream|id|dir|direction|dst|destination|ip"
MEASURES = f"{CHANNEL_QUALITIES}|ri|rank|.*type|kind|flags?|protocol|s?frame|subframe|slot|harq|retr[a-z]*|lost|weight"


@dataclass(frozen=True)
class Heading:
    name: str = ""
    unit: str = ""  # from a row of units below the header

    def __str__(self) -> str:
        return f"{self.name} ({self.unit})" if self.name and self.unit else self.name or self.unit

    @cached_property
    def words(self) -> list[str]:
        """The heading's words in lower case. `sendTimeMs` has three words, but the unit `mS` is one."""
        spaced = re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", str(self))
        return re.findall(r"[^\W\d_]+", spaced.lower())

    def has(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in self.words)

    def has_only(self, pattern: str) -> bool:
        return bool(self.words) and all(re.fullmatch(pattern, word) for word in self.words)

    def answers_to(self, name: str) -> bool:
        return name.strip().lower() in {text.lower() for text in (self.name, self.unit, str(self)) if text}

    @property
    def time_unit(self) -> str | None:
        is_ordinal = len(self.words) > 1 and self.words[0] == "second"  # as in `second run`
        return None if self.rate_unit else units.time_unit(self.words[1:] if is_ordinal else self.words)

    @property
    def size_unit(self) -> str | None:
        return units.size_unit(str(self))

    @property
    def rate_unit(self) -> str | None:
        return units.PACKET_RATE if re.search(units.PACKETS_A_SECOND, str(self)) else units.rate_unit(str(self))

    @property
    def snr_unit(self) -> str | None:
        return "db" if self.has("db") else "linear" if self.has("linear|lin") else None

    @property
    def has_word_and_unit(self) -> bool:
        return len(self.words) > 1 and bool(self.rate_unit or self.size_unit or self.time_unit)

    @cached_property
    def is_understood(self) -> bool:
        return any(quantity.named_by(self) for family in FAMILIES for quantity in family)

    @property
    def is_numbering(self) -> bool:
        return self.has_only(NUMBERING)

    @property
    def names_something(self) -> bool:
        """Whether the heading has a known meaning. Such a column is never taken for another quantity by position."""
        return self.is_understood or self.is_numbering or self.has(OTHER_QUANTITIES)


class Quantity(NamedTuple):
    noun: str
    words: str
    hints: tuple[Callable[[Heading], object], ...] = ()  # tests that count for less than `words`, strongest first
    unless: str = ""  # words that rule the quantity out, as `window` does in `window size`

    def named_by(self, heading: Heading) -> bool:
        return self.rank(heading) is not None

    def rank(self, heading: Heading) -> int | None:
        """How well the heading names this quantity: 0 by a word, 1 or more by a hint, and None if it does not."""
        signs = [heading.has(self.words), *(hint(heading) for hint in self.hints)]
        return None if heading.has(self.unless) else next((i for i, sign in enumerate(signs) if sign), None)

    def columns(self, headings: Sequence[Heading]) -> list[int]:
        """The columns whose headings name this quantity, the best match first."""
        ranks = [(self.rank(heading), column) for column, heading in enumerate(headings)]
        return [column for _, column in sorted(pair for pair in ranks if pair[0] is not None)]

    def is_all_of(self, heading: Heading) -> bool:
        """Whether the heading names nothing else: true of `frame size (bytes)`, but not of `segment size`."""
        return heading.has_only(f"{self.words}|len|length|t|{FILLERS}")


TIME = Quantity(
    "time",
    "[a-z]*time[a-z]*",
    (lambda heading: heading.has_only(f"t|ts|elapsed|{TIME_UNITS}") and not heading.has_only("min|h"),),
    unless=f"{GAP_WORDS}|duration|delay|latency|rtt|timeout|lifetime",
)
GAP = Quantity("gap", GAP_WORDS)
SIZE = Quantity(
    "size",
    "[a-z]*size[a-z]*",
    (lambda heading: heading.size_unit, lambda heading: heading.has("len|length")),
    unless="window|win|flight|buffer|queue|total|cum|cumulative|header|hdr|gop",
)
RATE = Quantity(
    "rate",
    "throughput|goodput|tput|thpt|bandwidth|bw|rate|bitrate|datarate|capacity",
    (lambda heading: units.rate_unit(str(heading)),),
    unless="loss|error|drop|frame|code",
)
SNR, CQI = Quantity("SNR", "snr|sinr"), Quantity("CQI", "cqi")
X, Y, Z = Quantity("x", "x|east|easting"), Quantity("y", "y|north|northing"), Quantity("z", "z")
LATITUDE = Quantity("latitude", "lat|latitude")
LONGITUDE = Quantity("longitude", "lon|lng|long|longitude")
SOURCE = Quantity("source", "source|src|from")
TARGET = Quantity("target", "target|dst|dest|destination|to")
# The quantities that share a kind of file.
FAMILIES = ((TIME, GAP, SIZE, RATE, SNR, CQI), (X, Y, Z, LATITUDE, LONGITUDE), (SOURCE, TARGET))

PAIRED_MARKS = ({"u", "v"}, {"a", "b"}, {"i", "j"}, {"0", "1"}, {"1", "2"})
MAX_PAIRED_COLUMNS = 20


def edge_ends(headings: Sequence[Heading]) -> list[int] | None:
    """The columns of an edge's two ends: `source` and `target`, or the one pair such as `node_a` and `node_b`."""
    named = [SOURCE.columns(headings), TARGET.columns(headings)]
    if all(len(columns) == 1 for columns in named) and named[0] != named[1]:
        return named[0] + named[1]
    parts = [re.findall("[a-z]+|[0-9]+", heading.name.lower()) for heading in headings[:MAX_PAIRED_COLUMNS]]
    pairs = [[a, b] for a, b in combinations(range(len(parts)), 2) if set(parts[a]) ^ set(parts[b]) in PAIRED_MARKS]
    return pairs[0] if len(pairs) == 1 else None
