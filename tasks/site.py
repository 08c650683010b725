"""The site's data files, which are part of publishing."""

from dataclasses import dataclass

import numpy as np

from ..publish.site_data import Stacking, correlation_files, coverage_file, write_year
from ..storage.correlations import Correlations
from ..storage.periods import Period
from ..storage.pieces import Piece
from ..storage.site import SiteFiles, as_json
from ..storage.spectra import Spectra
from .batch import Batch, stage_task


@dataclass(frozen=True)
class SiteYear:
    """`pieces` are those of the pairs, the stations and the maps."""

    name: str
    pieces: tuple[str, str, str]


@dataclass(frozen=True)
class SiteCorrelations:
    name: str
    period: Period
    rows: tuple[int, ...]
    reach_s: float
    stacking: Stacking

    @property
    def files(self) -> list[str]:
        return [f"data/{self.name}-{group}.bin" for group in range(-(-len(self.rows) // self.stacking.members))]


@dataclass(frozen=True)
class SiteCoverage:
    name: str
    period: Period
    stations: tuple[str, ...]


SitePart = SiteYear | SiteCorrelations | SiteCoverage


@stage_task
def site(batch: Batch[SitePart]) -> None:
    store = batch.store()
    files, stored, spectra = SiteFiles(store), Correlations.of(store, batch.config), Spectra(store, batch.config)
    with store.noting_damage():
        for part in batch.units:
            if isinstance(part, SiteYear):
                index = write_year(files, *(Piece(store, path) for path in part.pieces))
                files.write({f"data/{part.name}": as_json(index)})
            elif isinstance(part, SiteCorrelations):
                made = correlation_files(stored, part.period, np.array(part.rows), part.reach_s, part.stacking)
                files.write(dict(zip(part.files, made, strict=True)))
            else:
                ledger = {
                    key: day for key, day in spectra.ledger(part.period).items() if not stored.dropped.holds(*key)
                }
                raw = coverage_file(ledger, part.period, part.stations, len(spectra.segments.starts))
                files.write({f"data/{part.name}": raw})
