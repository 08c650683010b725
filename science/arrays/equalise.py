"""One colour of noise for every gather, so that their signal-to-noise ratios can be compared."""

import numpy as np
from scipy import fft

from ..numerics.taper import band_window

# A spectrum is smoothed over this many octaves on either side, and at least so many of its values.
_OCTAVES, _FEWEST = 1 / 8, 2
# This share of the traces' own power counts as noise, for a gather whose noise is not known.
_FLOOR = 1e-6
# The edges of the band, where its window is under this, stay as they are.
_FLAT = 0.9
_KEPT = 0.92


def equalised(
    traces: np.ndarray, noise: np.ndarray, lag_s: np.ndarray, band_hz: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Both, `[receiver, lag]`, through the one filter that makes the noise white across the band; and their lags.

    A gather that keeps only its best frequencies has a high ratio, and little else. This undoes any such weighting.
    """
    count = len(lag_s)
    frequency = np.arange(count) / (2 * count * (lag_s[1] - lag_s[0]))
    own, noisy = (np.abs(fft.rfft(part * np.hanning(count), 2 * count)[:, :count]) ** 2 for part in (traces, noise))
    window = band_window(frequency, band_hz)
    flat = window >= _FLAT * window.max()
    power = (noisy + _FLOOR * own)[:, flat]
    # Every receiver has the same say, and the logarithm keeps a steep slope from smearing.
    level = np.log(power + 1e-12 * power.max() + 1e-300).mean(axis=0)
    index, totals = np.arange(len(level)), np.append(0, np.cumsum(level - level.max()))
    reach = np.maximum(np.flatnonzero(flat) * (2**_OCTAVES - 1), _FEWEST).astype(int)
    first, stop = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(level))
    smooth = np.interp(frequency, frequency[flat], (totals[stop] - totals[first]) / (stop - first))
    gain = window * np.exp(-smooth / 2)
    # The cosine transform mirrors a trace at its ends. What still rings there is cut off.
    kept = np.abs(lag_s) <= _KEPT * lag_s[-1]
    return fft.idct(fft.dct(traces) * gain)[:, kept], fft.idct(fft.dct(noise) * gain)[:, kept], lag_s[kept]
