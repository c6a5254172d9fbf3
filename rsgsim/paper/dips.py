"""Why a tiny γ shortens the queue, from the paired runs of the scenario `ties`."""

from typing import NamedTuple, Self

import pandas as pd

from rsgsim.estimation.statistics import with_interval
from rsgsim.paper.claims import Tables, pick
from rsgsim.present.paired.differences import LOWER

TINY_GAMMA = 2.0**-6


class Dips(NamedTuple):
    """For each case of the scenario, how the total queue differs from MWS's: a row of `compare`."""

    fading: pd.Series
    on_first: pd.Series
    switch: pd.Series

    @classmethod
    def of(cls, tables: Tables) -> Self:
        pick(tables["ties"].summary, gamma=0)  # without its baseline, a comparison would be an error
        changes = pick(tables["ties"].compare(), metric="queue_total", gamma=TINY_GAMMA)
        return cls(*(pick(changes, case=case).iloc[0] for case in ("fading", "fading on-first", "switch")))

    @property
    def any_is_real(self) -> bool:
        return any(change["verdict"] == LOWER for change in self)

    def explained(self) -> tuple[float, float]:
        """The share of the fading hop's dip that `on-first` removes, and its half-width.

        The two differences share their random numbers, so their errors are added in full, as if they never cancelled.
        """
        left = self.on_first["difference"] / self.fading["difference"]
        error = self.on_first["difference_ci"] + abs(left) * self.fading["difference_ci"]
        return 1 - left, error / abs(self.fading["difference"])

    def described(self) -> str:
        fading, on_first, switch = (_percent(change["relative"], change["relative_ci"]) for change in self)
        sentences = [
            f"In paired runs on the symmetric fading hop, γ = 2^-6 changes it by {fading}, "
            f"and by {on_first} with `on-first` ties"
        ]
        if self.fading["verdict"] == LOWER:
            sentences.append(
                f"So {_percent(*self.explained())} of that dip comes from MWS picking a link that is off "
                "while every weight is 0"
            )
        sentences.append(f"On the symmetric switch the change is {switch}; no link is ever off there")
        return ". ".join(sentences)


def _percent(share: float, half_width: float) -> str:
    return f"({with_interval(100 * share, 100 * half_width)})%"
