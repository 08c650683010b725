"""Real wells in time, and angle gathers modelled from them by Zoeppritz's equations."""

import numpy as np
from scipy.signal import fftconvolve

from codawatch import rocks
from codawatch.config.phrases import unheard
from codawatch.reflection import ricker
from codawatch.science.rocks.tie import low_passed
from codawatch.sources.wells.logs import read_logs

from . import DATA

STEP_S, DEGREES = 0.002, np.arange(0, 41, 5)
WAVELET = ricker(STEP_S * np.arange(-40, 41), 30)
_FILES = {"qsi": ["qsi-well-2/well_2.las"], "viking": ["viking-graben/well4.log"]}


def well_in_time(name):
    """Vp, Vs and density, as the mean of each sample. The Viking well's is its deepest 0.8 s."""
    depth, logs, _ = read_logs([str(DATA / file) for file in _FILES[name]], {}, unheard, unheard)
    values = np.array([logs[log] for log in ("vp", "vs", "density")])
    known = np.isfinite(values).all(axis=0)
    inside = slice(known.argmax(), len(known) - known[::-1].argmax())
    values = np.array([np.interp(depth[inside], depth[known], log[known]) for log in values])
    index = (np.cumsum(2 * np.gradient(depth[inside]) / values[0]) / STEP_S).astype(int)
    return np.exp([np.bincount(index, np.log(log)) / np.bincount(index) for log in values])[:, -400:]


def angle_gathers(media, degrees, wavelet):
    reflects = rocks.zoeppritz(tuple(media[:, :-1]), tuple(media[:, 1:]), degrees[:, None]).real
    return fftconvolve(np.pad(reflects, ((0, 0), (1, 0))), wavelet[None], "same", axes=1)


def noisy_case(media, traces):
    """The true logarithms, the start's, gathers with noise a fifth of their RMS, that noise, and the well's slopes."""
    truth, clean = np.log([media[0] * media[2], media[1] * media[2], media[2]]), angle_gathers(media, DEGREES, WAVELET)
    gathers = clean + np.random.default_rng(0).normal(0, noise := clean.std() / 5, (traces, *clean.shape))
    return truth, low_passed(truth, STEP_S), gathers, noise, tuple(np.polyfit(truth[0], log, 1)[0] for log in truth[1:])


def ratios_to_the_start(media, invert, traces):
    """Of the RMS errors in ln Zp and ln Zs."""
    truth, start, gathers, noise, slopes = noisy_case(media, traces)
    found = np.log(invert(gathers, DEGREES, WAVELET, tuple(np.exp(start)), noise, slopes)[:2])
    return np.sqrt(np.mean((found - truth[:2, None]) ** 2, axis=(1, 2)) / np.mean((start - truth)[:2] ** 2, axis=1))
