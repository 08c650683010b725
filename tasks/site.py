"""The site's data files, which are part of publishing."""

import numpy as np

from ..publish.site_data import correlation_files, coverage_file, write_explained, write_year
from ..runtime.batch import Batch, stage_task
from ..storage.correlations import Correlations
from ..storage.outputs import Output
from ..storage.site import SiteFiles, as_json
from ..storage.spectra import Spectra
from .units import SiteCorrelations, SiteExplained, SitePart, SiteYear


@stage_task
def site(batch: Batch[SitePart]) -> None:
    store = batch.store()
    stored, spectra = Correlations.of(store, batch.config).use_copies(), Spectra(store, batch.config)
    with store.noting_damage(), SiteFiles(store).writing() as files:
        for part in batch.units:
            if isinstance(part, SiteCorrelations):
                made = correlation_files(stored, part.period, np.array(part.rows), part.reach_s, part.stacking)
                files.write(dict(zip(part.files, made, strict=True)))
                continue
            if isinstance(part, SiteYear):
                raw = as_json(write_year(files, {table: Output(store, path) for table, path in part.outputs.items()}))
            elif isinstance(part, SiteExplained):
                raw = as_json(write_explained(files, [Output(store, path) for path in part.outputs]))
            else:
                ledger = {
                    key: day for key, day in spectra.ledger(part.period).items() if not stored.dropped.holds(*key)
                }
                raw = coverage_file(ledger, part.period, part.stations, len(spectra.segments.starts))
            files.write({f"data/{part.name}": raw})
