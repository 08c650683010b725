"""What the other tools write for a wave that reaches B seven seconds after A, and for real stations."""

import numpy as np
import pandas as pd

from codawatch.config.days import to_date
from codawatch.config.loading import load
from codawatch.storage.catalog import Catalog
from codawatch.storage.correlations import Correlations
from codawatch.storage.store import Store

from . import DATA

DELAY_S = 7
WRITTEN = {"msnoise": "STACKS", "noisepy": "CCF", "seismic": "corr", "yam": "stack.h5"}
SOCAL = DATA / "socal-2016"
# In percent, by an independent implementation: the cross-components at 2-4 Hz.
SOCAL_DEVIATIONS = {"CI.LJR": 0.35, "CI.LAF": 0.17}
# The published series is smoothed over 90 days, and is late by half of them.
PUBLISHED_LATE_DAYS = 45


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


def stored_days(folder):
    """`{(source, receiver): {date: correlation}}` of all that is imported, and the lags."""
    config = load(folder)
    store = Store(config.store)
    stored, catalog, found = Correlations.of(store, config), Catalog(store), {}
    for row, pair in enumerate(stored.pairs):
        days = catalog.days(pair[0])
        values, counts = stored.read(days, row // stored.block_rows, np.array([row % stored.block_rows]))
        found[pair] = {str(to_date(days[i])): values[0, i].astype(float) for i in np.flatnonzero(counts[0])}
    return found, stored.lag_s


def socal(project):
    """Each station's r with the published series, and its standard deviation in percent, from the commands alone."""
    project.config.unlink(missing_ok=True)
    assert project.cli("import", "noisepy", SOCAL, "--band", 2, 4) == 0
    if address := project.settings["cluster"].get("address"):
        project.config.write_text(f'{project.config.read_text()}\n[cluster]\naddress = "{address}"\n')
    assert project.cli("run") == 0
    stations, found = project.open().stations.dvv_percent.compute(), {}
    for name in SOCAL_DEVIATIONS:
        ours = stations.sel(station=name).to_series().dropna()
        published = pd.read_csv(SOCAL / "published" / f"{name}.csv", index_col="DATE", parse_dates=True).DVV
        found[name] = float(ours.corr(published.shift(-PUBLISHED_LATE_DAYS, "D"))), float(ours.std())
    return found
