"""Each channel's daily noise, by period. It is kept with the records, so it outlives spectra and recordings."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..science.health.power import PARTS, DayNoise
from .periods import Period
from .store import Store

# By whether a spectrum is in counts.
UNITS = ("dB re 1 (m/s^2)^2/Hz", "dB re 1 count^2/Hz")
# Values are 16-bit integers, in these steps.
_STEP_DB = 0.05
_NONE = -(1 << 15)


@dataclass(frozen=True)
class PeriodNoise:
    """`values[row, day]` holds the spectrum, then the levels, then whether both are in counts. Rows are spectra's."""

    frequency_hz: np.ndarray
    values: np.ndarray

    @property
    def power_db(self) -> np.ndarray:
        return _in_db(self.values[..., : -PARTS - 1])

    @property
    def level_db(self) -> np.ndarray:
        return _in_db(self.values[..., -PARTS - 1 : -1])

    @property
    def in_counts(self) -> np.ndarray:
        return self.values[..., -1] == 1


def _in_db(steps: np.ndarray) -> np.ndarray:
    return np.where(steps == _NONE, np.nan, steps * np.float32(_STEP_DB))


class Noise:
    def __init__(self, store: Store, identity: str) -> None:
        self._store = store
        self._records = f"records/spectra/{identity}"
        self.folder = f"{self._records}/noise"

    def channels(self) -> list[str]:
        """In row order."""
        return self._store.records.read(f"{self._records}/channels", [])

    def periods(self) -> list[Period]:
        return [Period.named(name) for name in self._store.records.names(self.folder)]

    def read(self, period: Period, rows: int) -> PeriodNoise | None:
        """With so many rows, however many there were when it was written."""
        stored = self._store.records.read(f"{self.folder}/{period.name}")
        if stored is None:
            return None
        noise = self.empty(period, rows, np.array(stored["frequency_hz"]))
        values = np.frombuffer(base64.b64decode(stored["values"]), "<i2").reshape(-1, *noise.values.shape[1:])
        noise.values[: len(values)] = values[:rows]
        return noise

    @staticmethod
    def empty(period: Period, rows: int, frequency_hz: np.ndarray) -> PeriodNoise:
        shape = rows, len(period.days), len(frequency_hz) + PARTS + 1
        return PeriodNoise(frequency_hz, np.full(shape, _NONE, "<i2"))

    def write(self, period: Period, noise: PeriodNoise, days: Mapping[tuple[int, int], DayNoise]) -> None:
        """Stores `noise` with these entries, by row and day, in place of its own."""
        for (row, day), new in days.items():
            steps = np.rint(np.concatenate([new.power_db, new.level_db]) / _STEP_DB)
            steps[~(np.abs(steps) < -_NONE)] = _NONE
            noise.values[row, day - period.days.start] = np.append(steps, new.in_counts)
        stored = {"frequency_hz": noise.frequency_hz.tolist(), "values": base64.b64encode(noise.values.data).decode()}
        self._store.check_lock()
        self._store.records.write(f"{self.folder}/{period.name}", stored)
