"""What the other tools write for a wave that reaches B seven seconds after A."""

import numpy as np

from codawatch.config.loading import load
from codawatch.storage.catalog import Catalog
from codawatch.storage.correlations import Correlations
from codawatch.storage.store import Store

DELAY_S = 7
WRITTEN = {"msnoise": "STACKS", "noisepy": "CCF", "seismic": "corr", "yam": "stack.h5"}


def imported_peak_s(folder):
    """The lag of the highest peak in the correlation of A and B."""
    config = load(folder)
    store = Store(config.store)
    stored = Correlations.of(store, config)
    (row,) = (row for row, pair in enumerate(stored.pairs) if [end[:4] for end in pair] == ["XX.A", "XX.B"])
    day = Catalog(store).channels[stored.pairs[row][0]]["first"]
    assert str(np.datetime64(day, "D")) == "2020-03-01"
    values = stored.read(range(day, day + 1), 0, np.array([row]))[0][0, 0].astype(float)
    at = values.argmax()
    before, peak, after = values[at - 1 : at + 2]
    return stored.lag_s[at] + (stored.lag_s[1] - stored.lag_s[0]) * (before - after) / (2 * (before - 2 * peak + after))
