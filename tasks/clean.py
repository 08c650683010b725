"""Clean: remove outliers in each window, and chain the windows into one series a pair."""

import hashlib

import numpy as np

from ..config.days import days_of_year, overlap, to_date
from ..runtime.batch import Batch, stage_task
from ..storage.layout import dates, whole
from ..storage.outputs import Output, OutputWriter, is_complete
from ..storage.store import Store
from .pairs.chaining import chained, run_starts
from .pairs.measuring import WindowValues
from .units import PairBlock


@stage_task
def clean(batch: Batch[PairBlock]) -> None:
    store = batch.store()
    for series in batch.units:
        with store.noting_damage():
            outputs = (Output(store, path) for path in series.windows)
            windows = ((int(one["date"][0]), WindowValues(one["measured"], one["beside"])) for one in outputs)
            values = chained(series.pairs, series.days, windows, batch.config)
        attrs = {
            "years": write_years(store, series.path, series.days, values),
            "runs": run_starts(values, series.days),
        }
        OutputWriter(store, series.path).finish(attrs, {})


def write_years(store: Store, beside: str, record: range, values: dict[str, np.ndarray]) -> dict[str, str]:
    """Each year's output. They are named by content, so one that an update left as it was is neither written nor
    published again."""
    paths = {}
    for year in range(to_date(record[0]).year, to_date(record[-1]).year + 1):
        days = overlap(record, days_of_year(year))
        columns = slice(days.start - record.start, days.stop - record.start)
        parts = {name: np.ascontiguousarray(array[:, columns]) for name, array in values.items()}
        content = hashlib.sha256(repr(days).encode() + b"".join(part.tobytes() for part in parts.values()))
        paths[str(year)] = path = f"{beside.rpartition('/')[0]}/{year}-{content.hexdigest()[:16]}"
        if not is_complete(store, path):
            filled = {name: (whole(("pair", "date"), part), part) for name, part in parts.items()}
            OutputWriter(store, path).finish({}, filled | {"date": dates(days)})
    return paths
