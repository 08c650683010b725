"""Chaining the windows' dv/v by frequency, and putting it on the zero of the pair's own series."""

import numpy as np

from ...config.measuring import Velocity
from ...science.chain import Chain
from ...science.outliers import Flag
from ...science.trust.uncertainty import against_baseline

# What speaks against every frequency. That the band's halves differ, or that another band does, is no doubt here.
_AGAINST = Flag.NO_DATA | Flag.NO_CODA | Flag.RINGING | Flag.CLOCK | Flag.REMOVED


class SpectrumChain:
    def __init__(self, pairs: int, frequencies: int, days: int, velocity: Velocity) -> None:
        self._velocity, self._shape = velocity, (pairs, frequencies, days)
        self._chain = Chain(pairs * frequencies, days, common_reference=velocity.reference == "absolute")
        self._error = np.full((pairs * frequencies, days), np.nan)

    def add(self, first: int, spectrum: np.ndarray, flags: np.ndarray, measured: np.ndarray) -> None:
        """One window's `spectrum[stretch or error, pair, frequency, day]`, with its `[pair, day]` flags."""
        sound = np.where((flags & np.uint16(_AGAINST) == 0)[:, None], spectrum, np.nan)
        stretch, error = sound.reshape(2, -1, spectrum.shape[-1])
        taken, _ = self._chain.add(first, -100 * stretch, measured.repeat(self._shape[1], axis=0))
        self._error[taken, first : first + error.shape[1]] = 100 * error[taken]

    def values(self, basis: np.ndarray, run: np.ndarray) -> dict[str, np.ndarray]:
        """`[pair, day, frequency]`. Over its first results, each frequency has the mean that the pair's `basis` has."""
        velocity, (dvv, errors, own) = self._velocity, np.full((3, *self._error.shape), np.nan, np.float32)
        for row, (series, error) in enumerate(zip(self._chain.series, self._error, strict=True)):
            pair = row // self._shape[1]
            pieces, apart = run[pair].astype(int) + self._chain.run[row], series - basis[pair]
            for piece in np.unique(pieces[~np.isnan(apart)]):
                mine, counted = pieces == piece, (pieces == piece) & ~np.isnan(apart)
                dvv[row, mine] = series[mine] - apart[counted][: velocity.baseline_days].mean()
                whole = against_baseline(
                    np.where(mine, error, np.nan), velocity.current, velocity.baseline_days, counted
                )
                errors[row, mine], own[row, mine] = whole[mine], error[mine]
        named = {"bands": dvv, "band_errors": errors, "band_noise": own}
        return {name: values.reshape(self._shape).swapaxes(1, 2) for name, values in named.items()}
