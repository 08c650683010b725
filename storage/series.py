"""dv/v that was measured elsewhere. Each import writes a whole new group, and then points to it."""

import hashlib
from dataclasses import dataclass

import numpy as np

from ..config.digest import digest
from ..config.errors import CodawatchError
from .correlations import pair_name
from .layout import Array, Damaged, dates, labels, write_group
from .outputs import Output, OutputWriter, discard_except
from .store import Store

FOLDER = "series"
VALUES = ("dvv_percent", "cc", "error_percent")
_RECORD = "records/series"
_CHUNK_VALUES = 1 << 18


class SeriesLost(CodawatchError):
    """Only the user's tables can bring a damaged series back."""


@dataclass(frozen=True)
class ImportedSeries:
    """`pairs` is sorted, with one for each station and component. `positions` is (latitude, longitude) by NET.STA.

    The arrays are float32 `[pair, day]`, and NaN where there is no value.
    """

    pairs: list[tuple[str, str]]
    positions: dict[str, tuple[float, float]]
    days: range
    dvv_percent: np.ndarray
    cc: np.ndarray
    error_percent: np.ndarray


class SeriesStore:
    def __init__(self, store: Store) -> None:
        self._store = store

    def fingerprint(self) -> str:
        """Made from the content when it was written. Empty if nothing is imported."""
        return self._store.records.read(_RECORD, {}).get("current", "")

    def read(self) -> ImportedSeries | None:
        if not (name := self.fingerprint()):
            return None
        try:
            output = Output(self._store, f"{FOLDER}/{name}")
            places = zip(output["latitude"].tolist(), output["longitude"].tolist(), strict=True)
            days = output["date"]
            return ImportedSeries(
                list(zip(output["source"].tolist(), output["receiver"].tolist(), strict=True)),
                dict(zip(output["station"].tolist(), places, strict=True)),
                range(int(days[0]), int(days[-1]) + 1),
                *(np.array(output[name]) for name in VALUES),
            )
        except Damaged as damage:
            raise SeriesLost(
                f"{damage.key} in the store is missing or corrupt. Import the tables again: `codawatch import series`."
            ) from None

    def write(self, series: ImportedSeries) -> None:
        """Replace what is stored. The version before is kept, for whoever is reading it."""
        content = hashlib.sha256()
        for key in VALUES:
            content.update(np.ascontiguousarray(getattr(series, key)).data)
        name = digest(series.pairs, sorted(series.positions.items()), series.days.start, content.hexdigest())
        before = self._store.records.read(_RECORD, {})
        previous = before.get("previous") if before.get("current") == name else before.get("current")

        self._store.check_lock()
        self._write_group(f"{FOLDER}/{name}", series)
        self._store.check_lock()
        self._store.records.write(_RECORD, {"current": name, "previous": previous})
        write_group(self._store.objects, FOLDER, {"current": name})
        discard_except(self._store, FOLDER, {f"{FOLDER}/{name}", f"{FOLDER}/{previous}"})

    def _write_group(self, path: str, series: ImportedSeries) -> None:
        shape, stations = series.dvv_percent.shape, sorted(series.positions)
        rows = min(shape[0], max(1, _CHUNK_VALUES // shape[1]))
        array = Array(("pair", "date"), shape, (rows, shape[1]), "float32", {"coordinates": "source receiver"})
        writer = OutputWriter(self._store, path, dict.fromkeys(VALUES, array))
        for number, first in enumerate(range(0, shape[0], rows)):
            writer.put(number, {key: getattr(series, key)[first : first + rows] for key in VALUES})
        latitude, longitude = np.array([series.positions[station] for station in stations], float).T
        writer.finish(
            {},
            {
                "date": dates(series.days),
                "pair": labels("pair", [pair_name(pair) for pair in series.pairs]),
                "source": labels("pair", [source for source, _ in series.pairs]),
                "receiver": labels("pair", [receiver for _, receiver in series.pairs]),
                "station": labels("station", stations),
                "latitude": labels("station", latitude, units="degrees_north"),
                "longitude": labels("station", longitude, units="degrees_east"),
            },
        )
