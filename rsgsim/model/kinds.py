"""What a value is. Its unit, and the way in which it is converted and shown, follow from that."""

from enum import StrEnum


class Kind(StrEnum):
    NUMBER = "a number"
    SHARE = "a share"
    LOSS = "a loss"  # a share that counts rare events, so that it may have only an upper limit
    TIME = "a time"
    RATE = "a rate"
    SIZE = "a size"
    FREQUENCY = "a frequency"

    @property
    def unit(self) -> str:
        """In the simulator and in its tables."""
        return {Kind.TIME: "slots", Kind.RATE: "packets a slot", Kind.SIZE: "packets"}.get(self, "")
