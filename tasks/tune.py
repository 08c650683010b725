"""Tune: how many measurements pass the threshold on C, for each length of the current window."""

from dataclasses import dataclass

import numpy as np

from ..storage.correlations import Correlations
from .batch import Batch, stage_task
from .pair_window import PairCoda, Window, each_pair, filled_windows


@dataclass(frozen=True)
class Trial:
    kind: str
    pairs: tuple[PairCoda, ...]
    days: range
    reference: range
    longest: int


@stage_task
def tune(batch: Batch[Trial]) -> list[np.ndarray]:
    """For each trial, `[(passed, measured), length - 1]`."""
    store, config, counts = batch.store(), batch.config, []
    stored = Correlations.of(store, config)
    for trial in batch.units:
        counts.append(np.zeros((2, trial.longest), np.int64))
        with store.noting_damage():
            for pair in each_pair(
                Window("", trial.pairs, trial.days, trial.reference), store, stored, config, subwindows=False
            ):
                for length in range(1, trial.longest + 1):
                    cc = pair.series.stacks(length)[0].cc[0]
                    cc = cc[filled_windows(pair.series.weights, length, config)]
                    counts[-1][:, length - 1] += np.array([np.count_nonzero(cc > config.outliers.min_cc), len(cc)])
    return counts
