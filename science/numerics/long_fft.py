"""Long FFTs, each as two rounds of short ones.

SciPy uses the processor's vectors only across several transforms, and a long one does not fit in the cache. Laid out
as a table whose columns and then rows are transformed, a day's samples take a third of the time.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from .compiled import compiled

# A real trace of fewer samples takes about a millisecond as it is. A complex one gains from a shorter length on.
LONG, _LONG_COMPLEX = 200_000, 30_000


@lru_cache(maxsize=64)
def _table(length: int, long: int = LONG) -> tuple[int, int]:
    """Its rows and columns, as near to a square as may be. A short transform has one row."""
    rows = next(n for n in range(math.isqrt(length), 0, -1) if length % n == 0) if length >= long else 1
    return rows, length // rows


def rfft(samples: np.ndarray, length: int, bins: range) -> np.ndarray:
    """These `bins` of the spectra along the last axis of float32 samples, which are padded with zeros to `length`."""
    rows, columns = _table(length)
    if rows == 1:
        return fft.rfft(samples, length)[..., bins.start : bins.stop]
    if samples.ndim > 1:
        return np.array([rfft(row, length, bins) for row in samples])
    padded = np.empty(length, np.float32)
    padded[: len(samples)], padded[len(samples) :] = samples[:length], 0
    table = fft.rfft(padded.reshape(rows, columns), axis=0)
    del padded
    _turn(table.view(np.float32), -2 * np.pi / length)
    table, half = fft.fft(table, overwrite_x=True), len(table)
    # Bin k lies at [k % rows, k // rows]. The rows past the middle mirror those before it.
    first, stop = bins.start // rows, -(-bins.stop // rows)
    out = np.empty((stop - first, rows), np.complex64)
    out[:, :half] = table[:, first:stop].T
    np.conjugate(table[rows - half : 0 : -1, ::-1][:, first:stop].T, out=out[:, half:])
    return out.ravel()[bins.start - first * rows :][: len(bins)]


def irfft(values: np.ndarray, first_bin: int, length: int) -> np.ndarray:
    """The real trace whose spectrum has these complex64 values from `first_bin` on, and is zero elsewhere."""
    rows, columns = _table(length)
    lines = -(-(first_bin + len(values)) // rows)
    spectrum = np.zeros((lines, rows), np.complex64)
    spectrum.ravel()[first_bin : first_bin + len(values)] = values
    if rows == 1 or 2 * lines >= columns:
        return fft.irfft(spectrum.ravel(), length)
    half = rows // 2 + 1
    table = np.zeros((half, columns), np.complex64)
    table[:, :lines] = spectrum[:, :half].T
    np.conjugate(spectrum[:, : rows - half : -1].T, out=table[1:, : -lines - 1 : -1])
    table[0, :-lines:-1] = spectrum[1:, 0].conj()
    del spectrum
    table = fft.ifft(table, overwrite_x=True)
    _turn(table.view(np.float32), 2 * np.pi / length)
    return fft.irfft(table, rows, axis=0).ravel()


def waves_summed(spectra: np.ndarray) -> np.ndarray:
    """The inverse FFT of each row of complex64 values, not divided by its length. The spectra are overwritten."""
    rows, columns = _table(spectra.shape[1], _LONG_COMPLEX)
    if rows == 1:
        return fft.ifft(spectra, norm="forward", overwrite_x=True)
    tables = fft.ifft(spectra.reshape(-1, rows, columns), axis=1, norm="forward", overwrite_x=True)
    for table in tables:
        _turn(table.view(np.float32), 2 * np.pi / spectra.shape[1])
    return fft.ifft(tables.swapaxes(1, 2), axis=1, norm="forward").reshape(spectra.shape)


@compiled(fastmath=True)
def _turn(table: np.ndarray, radians: float) -> None:
    """Turns each complex value, given by its two parts, by its row times its column times `radians`."""
    angles = radians * np.arange(table.shape[1] // 2 if len(table) > 1 else 0)
    step_cos, step_sin = np.cos(angles), np.sin(angles)
    cos, sin = step_cos.copy(), step_sin.copy()
    for number in range(1, len(table)):
        row = table[number]
        for i in range(len(cos)):
            c, s, real, imag = np.float32(cos[i]), np.float32(sin[i]), row[2 * i], row[2 * i + 1]
            row[2 * i], row[2 * i + 1] = real * c - imag * s, real * s + imag * c
        for i in range(len(cos)):
            cos[i], sin[i] = cos[i] * step_cos[i] - sin[i] * step_sin[i], cos[i] * step_sin[i] + sin[i] * step_cos[i]
