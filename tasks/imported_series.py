"""Clean, for dv/v that was measured elsewhere. Its values keep the zero that they came with."""

import numpy as np

from ..config.settings import Config
from ..runtime.batch import Batch, stage_task
from ..science.outliers import at_search_edge, kept, screen
from ..science.trust.uncertainty import from_scatter
from ..sources.stations.metadata import station_of
from ..storage.dropped import Dropped
from ..storage.layout import labels
from ..storage.outputs import OutputWriter
from ..storage.series import SeriesStore
from .clean import write_years
from .pairs.chaining import filtered, no_values
from .units import Table


@stage_task
def clean_imported(batch: Batch[Table]) -> None:
    store = batch.store()
    series = SeriesStore(store).read()
    assert series is not None
    for table in batch.units:
        columns = slice(table.days.start - series.days.start, table.days.stop - series.days.start)
        raw, cc, error = (
            each[list(table.rows), columns] for each in (series.dvv_percent, series.cc, series.error_percent)
        )
        raw[Dropped(store).mask(table.days, [series.pairs[row] for row in table.rows]).T] = np.nan
        stations = np.array([station_of(series.pairs[row][0]) for row in table.rows])
        values = _cleaned(raw, cc, error, stations, batch.config)
        attrs = {"years": write_years(store, table.path, table.days, values)}
        none = {name: labels("run", np.zeros(0, np.int32)) for name in ("pair", "number", "is_late", "seam", "zero")}
        OutputWriter(store, table.path).finish(attrs, none)


def _cleaned(
    raw: np.ndarray, cc: np.ndarray, error: np.ndarray, stations: np.ndarray, config: Config
) -> dict[str, np.ndarray]:
    rules = config.outliers
    present, values = ~np.isnan(raw), no_values(raw.shape)
    dvv, known_cc = np.where(at_search_edge(raw), np.nan, raw), np.where(present, np.nan_to_num(cc, nan=1.0), np.nan)
    flag = screen(
        dvv, known_cc, np.nan * cc, rules.min_cc, rules.rival_peak, rules.mad_factor, rules.remove == "marked"
    )
    error = np.where(error > 0, error, from_scatter(dvv, cc, stations)).astype(np.float32)
    values |= {"raw": raw, "daily": raw, "cc": cc, "noise": error, "flag": flag}
    values |= {"pull": 0 * raw, "segments": present.astype(np.uint32)}
    return filtered(values, kept(dvv, flag), np.zeros(raw.shape, np.int16), config)
