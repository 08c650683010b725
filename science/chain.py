"""One continuous series from the overlapping windows of a sliding reference."""

import numpy as np

# With fewer shared days than this, two windows cannot be tied together.
MIN_OVERLAP = 5


def windows(first: int, last: int, reference_days: int, current_days: int) -> list[range]:
    """The days of each window that covers a record, oldest first.

    The newest ends on the last day. The others end on anchors: day numbers that are multiples of half a
    window's results, so they do not move as the record grows in either direction.
    """
    stride = max(1, (reference_days - current_days + 1) // 2)
    spans, end = [], last
    while end - first + 1 >= current_days:
        spans.append(range(max(first, end - reference_days + 1), end + 1))
        if spans[-1].start == first:
            break
        end = (end - 1) // stride * stride
    return spans[::-1]


class Chain:
    """Ties windows together, oldest first. A day takes its value from the newest window that measured it.

    `series[pair, day]` is the result. Where a gap leaves a pair's windows untied, `run[pair, day]` goes up by
    one: each run has a zero of its own. With `common_reference` no tying is needed.
    """

    def __init__(self, pairs: int, days: int, common_reference: bool = False) -> None:
        self.series = np.full((pairs, days), np.nan)
        self.run = np.zeros((pairs, days), np.int16)
        self._common_reference = common_reference
        self._reached = 0

    def add(self, first: int, values: np.ndarray, measured: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Add `values[pair, day]`, NaN where removed, from day index `first`.

        Returns the pairs that the window now speaks for, and the offset added to each pair's values. A pair
        with nothing new keeps its older values, which were measured against a fuller reference.
        """
        days = slice(first, first + values.shape[1])
        taken = np.count_nonzero(measured[:, max(0, self._reached - first) :], axis=1) > 0
        offset = np.zeros(len(values))
        for pair in np.flatnonzero(taken).tolist():
            if not self._common_reference:
                offset[pair] = self._tie(pair, days, values[pair])
            self.series[pair, days] = values[pair] + offset[pair]
        self._reached = days.stop
        return taken, offset

    def _tie(self, pair: int, days: slice, values: np.ndarray) -> float:
        difference = self.series[pair, days] - values
        difference = np.sort(difference[~np.isnan(difference)])
        if len(difference) >= min(MIN_OVERLAP, max(1, len(values) // 4)):
            trim = len(difference) // 5
            return float(difference[trim : len(difference) - trim].mean())
        if not np.isnan(self.series[pair, : days.start]).all():
            self.run[pair, days.start :] += 1
        return 0.0
