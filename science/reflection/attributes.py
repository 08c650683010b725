"""Attributes of a section."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import gaussian_filter, gaussian_filter1d, uniform_filter1d

from .gathers import traces, unmuted

_GRADIENT, _AVERAGE = 1, 5
# No trace further than this enters another's attributes.
REACH = 4 * (_GRADIENT + _AVERAGE)


def attributes(section: ArrayLike, time_s: ArrayLike, window_s: float) -> dict[str, np.ndarray]:
    """`envelope`, `rms`, `frequency_hz` and `chaos`, each like `section[position, time]`.

    The RMS is over `window_s`. With z the analytic trace, the frequency is Im(conj(z) dz/dt)/(2π|z|²), both parts
    smoothed over that window.
    Chaos is 2λ₂/(λ₁ + λ₂) of the gradient structure tensor: 0 for layers, and near 1 for noise.
    """
    values, _, step = traces(section, time_s)
    scale = float(np.abs(unmuted(values)).max(initial=0)) or 1.0
    values, count, window = unmuted(values).astype(float) / scale, values.shape[1], max(1, round(window_s / step)) | 1
    length = fft.next_fast_len(2 * count)
    spectra, frequency = 2 * fft.rfft(values, length), fft.rfftfreq(length, step)
    spectra[:, 0] /= 2
    z, turning = (fft.ifft(part, length)[:, :count] for part in (spectra, spectra * frequency))
    above, below = (gaussian_filter1d(part, window / 4, axis=1) for part in ((z.conj() * turning).real, np.abs(z) ** 2))
    across, down = (gaussian_filter(values, _GRADIENT, order, mode="nearest") for order in ((1, 0), (0, 1)))
    xx, xt, tt = (gaussian_filter(part, _AVERAGE) for part in (across * across, across * down, down * down))
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {
            "envelope": scale * np.abs(z),
            "rms": scale * np.sqrt(uniform_filter1d(values**2, window, axis=1).clip(0)),
            "frequency_hz": np.where(below > 1e-14, above / below, np.nan),
            "chaos": np.where(xx + tt > 1e-20, 1 - np.hypot(xx - tt, 2 * xt) / (xx + tt), np.nan).clip(0, 1),
        }
    return {name: part.astype(np.float32) for name, part in found.items()}
