"""Tune: how many measurements pass the threshold on C, for each length of the current window."""

import numpy as np

from ..runtime.batch import Batch, stage_task
from ..storage.correlations import Correlations
from .pairs.reading import each_pair, filled_windows
from .units import Trial, Window


@stage_task
def tune(batch: Batch[Trial]) -> list[np.ndarray]:
    """For each trial, `[(passed, measured), length - 1]`."""
    store, config, counts = batch.store(), batch.config, []
    stored = Correlations.of(store, config)
    for trial in batch.units:
        counts.append(np.zeros((2, trial.longest), np.int64))
        with store.noting_damage():
            for pair in each_pair(
                Window("", trial.pairs, trial.days, trial.reference), stored, config, subwindows=False
            ):
                for length in range(1, trial.longest + 1):
                    cc = pair.series.stacks(length)[0].cc[0]
                    cc = cc[filled_windows(pair.series.weights, length, config)]
                    counts[-1][:, length - 1] += np.array([np.count_nonzero(cc > config.outliers.min_cc), len(cc)])
    return counts
