"""The best estimate of the queues that a measurement allows."""

import numpy as np

from rsgsim.estimation.controls import controlled_queue
from rsgsim.estimation.statistics import standard_error
from rsgsim.estimation.sums import Batches, in_blocks

CELLS = 32  # the number of blocks for the block interval, which depends less on luck than the reported one
MOST_WIDENING = 1.2  # control variates are dropped if they widen the total's interval by more than this
MOST_LINK_WIDENING = 1.6
MOST_CORRECTION = 6  # in standard errors of the plain mean. A larger correction cannot be noise
ROUNDING = 1e-7  # the least relative half-width of a corrected queue


class Estimate:
    def __init__(self, batches: Batches, controlled: bool) -> None:
        self.batches, self.queue, self._widening, self.controlled = batches, batches.queue, 1.0, False
        if controlled:
            queue, widening = controlled_queue(batches)
            if self._is_better(queue):
                self.queue, self._widening, self.controlled = queue, widening, True

    def _is_better(self, queue: np.ndarray) -> bool:
        """Whether the correction helps both the queues and the delays. Delays share noise with the throughput."""
        plain, sent, total = self.batches.queue, self.batches.sent, self.batches.total_queue
        if queue is plain or (queue.sum(axis=(0, 1)) < 0).any():
            return False
        correction = abs((queue - plain).sum(axis=(0, 1))) / self.batches.slots.sum()
        if (correction > MOST_CORRECTION * self._steady_error(plain) + ROUNDING).any():
            return False
        in_total = self._no_wider(total(queue), total(plain), total(sent), MOST_WIDENING)
        return in_total and self._no_wider(queue, plain, sent, MOST_LINK_WIDENING)

    def _no_wider(self, queue: np.ndarray, plain: np.ndarray, sent: np.ndarray, factor: float) -> bool:
        at_mean_delay = sent * plain.sum(axis=(0, 1)) / np.maximum(sent.sum(axis=(0, 1)), 1)
        pairs = ((queue, plain), (queue - at_mean_delay, plain - at_mean_delay))
        return all((self._steady_error(new) <= factor * self._steady_error(old) + ROUNDING).all() for new, old in pairs)

    def _steady_error(self, totals: np.ndarray) -> np.ndarray:
        """The standard error of a mean, from blocks within the replications."""
        count = -(-CELLS // self.batches.lanes)
        means = in_blocks(totals, count) / in_blocks(self.batches.slots, count)
        return standard_error(means.reshape(-1, totals.shape[-1]))

    def widened(self, half_width: np.ndarray, value: np.ndarray) -> np.ndarray:
        """The half-width of a metric that uses the corrected queues."""
        if not self.controlled:
            return half_width
        return np.maximum(self._widening * half_width, ROUNDING * abs(value))
