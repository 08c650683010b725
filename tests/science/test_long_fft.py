"""Long FFTs are SciPy's, whatever the table that their length makes."""

import numpy as np
import pytest
from scipy import fft

from codawatch.science.numerics import long_fft

# Short; even and odd rows; a prime; and twice a prime.
LENGTHS = [900, 200_000, 202_500, 253_125, 200_003, 2 * 100_003]


def close(found, expected):
    assert found.shape == expected.shape
    np.testing.assert_allclose(found, expected, atol=3e-6 * np.abs(expected).max())


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("share", [(0, 1), (0.03, 0.41), (0.5, 0.51), (0.2, 0.98)])
def test_both_ways(length, share):
    samples = np.random.default_rng(length).standard_normal((2, length - 17), np.float32)
    whole = fft.rfft(samples.astype(float), length)
    bins = range(*(round(part * whole.shape[1]) for part in share))
    found = long_fft.rfft(samples, length, bins)
    close(found, whole[:, bins])
    whole[:, : bins.start] = whole[:, bins.stop :] = 0
    close(long_fft.irfft(found[0], bins.start, length), fft.irfft(whole[0], length))


@pytest.mark.parametrize("length", LENGTHS)
def test_complex(length):
    spectrum = np.random.default_rng(length).standard_normal((2, 2 * length), np.float32).view(np.complex64)
    close(long_fft.waves_summed(spectrum.copy()), length * fft.ifft(spectrum.astype(complex)))
