"""Clean: remove outliers in each window, and chain the windows into one series a pair."""

import hashlib

import numpy as np

from ..config.calendar import DAILY, Calendar
from ..runtime.batch import Batch, stage_task
from ..storage.cleaned import write_cleaned
from ..storage.layout import dates
from ..storage.outputs import Output, OutputWriter, is_complete
from ..storage.store import Store
from .pairs.chaining import chained, run_starts
from .pairs.measuring import WindowValues
from .units import PairBlock

_MEASURED = ("measured", "beside", "spectrum")


@stage_task
def clean(batch: Batch[PairBlock]) -> None:
    store = batch.store()
    for series in batch.units:
        with store.noting_damage():
            outputs = (Output(store, path) for path in series.windows)
            windows = (
                (one.days.start, WindowValues(*(one[name] for name in _MEASURED if name in one.arrays)))
                for one in outputs
            )
            values = chained(series.pairs, series.days, windows, batch.config)
        attrs = {
            "years": write_years(store, series.path, series.days, values, batch.config.calendar),
            "runs": run_starts(values, series.days),
        }
        OutputWriter(store, series.path).finish(attrs, {})


def write_years(
    store: Store, beside: str, record: range, values: dict[str, np.ndarray], calendar: Calendar = DAILY
) -> dict[str, str]:
    """Each year's output. They are named by content, so one that an update left as it was is neither written nor
    published again."""
    paths = {}
    for year, days in calendar.parts(record).items():
        columns = slice(days.start - record.start, days.stop - record.start)
        parts = {name: np.ascontiguousarray(array[:, columns]) for name, array in values.items()}
        content = hashlib.sha256(repr(days).encode() + b"".join(part.tobytes() for part in parts.values()))
        paths[str(year)] = path = f"{beside.rpartition('/')[0]}/{year}-{content.hexdigest()[:16]}"
        if not is_complete(store, path):
            write_cleaned(store, path, parts, {"date": dates(days, calendar)})
    return paths
