"""Another modeller than the migration's: fourth order in space, on a finer grid, and with a free surface if wanted."""

import numba
import numpy as np
from scipy import fft
from scipy.ndimage import zoom

from codawatch.reflection import ricker

from . import DATA

_PAD = 60


@numba.njit(fastmath=True)
def _run(courant2, damping, surface, source, wavelet, columns, row, every):
    now, before = np.zeros_like(courant2), np.zeros_like(courant2)
    traces = np.zeros((len(columns), len(wavelet) // every), np.float32)
    near, far, own, two, tiny = np.array([4 / 3, -1 / 12, -5, 2, 1e-18], np.float32)
    for step in range(every * traces.shape[1]):
        if step % every == 0:
            traces[:, step // every] = now[:, row][columns]
        for i in range(2, len(now) - 2):
            a, b, c, d, e, old, scale, kept = (
                now[i - 2],
                now[i - 1],
                now[i],
                now[i + 1],
                now[i + 2],
                before[i],
                courant2[i],
                damping[i],
            )
            for k in range(len(c) - 4):
                j = k + 2
                laplacian = (
                    own * c[j] + near * (b[j] + d[j] + c[k + 1] + c[k + 3]) + far * (a[j] + e[j] + c[k] + c[k + 4])
                )
                new = kept[j] * (two * c[j] - kept[j] * old[j] + scale[j] * laplacian)
                old[j] = new if abs(new) > tiny else np.float32(0)
            if surface:
                old[_PAD], old[_PAD - 1] = 0, -old[_PAD + 1]
        before[source] += courant2[source] * wavelet[step]
        now, before = before, now
    return traces


def model_shot(speed, cell_m, source_m, receiver_m, time_s, peak_hz, depth_m=0.0, surface=False, source_depth_m=None):
    """Zero-phase at the true times: the source is filtered against the phase that a line source adds."""
    step_s = time_s[1] - time_s[0]
    every, lead = int(np.ceil(step_s * speed.max() / (0.4 * cell_m))), round(2 / peak_hz / step_s)
    fine = step_s / every * np.arange((len(time_s) + lead) * every)
    spectrum = fft.rfft(ricker(fine - lead * step_s, peak_hz), 2 * len(fine))
    wavelet = fft.irfft(spectrum * np.sqrt(1j * fft.rfftfreq(2 * len(fine), fine[1]) / peak_hz))[: len(fine)]
    courant = np.pad(speed, _PAD, "edge") * fine[1] / cell_m
    across, down = (np.maximum(_PAD - np.minimum(np.arange(n), np.arange(n)[::-1]), 0) / _PAD for n in courant.shape)
    damping = np.exp(-0.2 * courant * (across[:, None] ** 2 + down**2)).astype(np.float32)
    row, columns = _PAD + round(depth_m / cell_m), _PAD + np.round(np.asarray(receiver_m) / cell_m).astype(int)
    source = _PAD + round(source_m / cell_m), row if source_depth_m is None else _PAD + round(source_depth_m / cell_m)
    return _run(
        (courant**2).astype(np.float32), damping, surface, source, wavelet.astype(np.float32), columns, row, every
    )[:, lead:]


def marmousi():
    """`[distance, depth]` on cells of 24 m, under 120 m more of water."""
    speed = np.loadtxt(DATA / "marmousi/marmhard.dat").reshape(384, 122)
    return np.pad(speed, ((0, 0), (5, 0)), constant_values=1500)


def marmousi_shots(sources_m, offsets_m, time_s, peak_hz):
    """The direct wave, modelled in water alone, is taken out."""
    fine, reach = zoom(marmousi(), 2, order=0, grid_mode=True, mode="nearest"), round((offsets_m.max() + 480) / 12)
    direct = model_shot(np.full((reach + 41, 60), 1500.0), 12, 12 * reach, 12 * reach - offsets_m, time_s, peak_hz)
    shots = []
    for source_m in sources_m:
        first = max(0, round(source_m / 12) - reach)
        part = fine[first : round(source_m / 12) + 80]
        shots.append(
            model_shot(part, 12, source_m - 12 * first, source_m - 12 * first - offsets_m, time_s, peak_hz) - direct
        )
    return np.concatenate(shots)


def receiver_gather(bed, at_m, cell_m=25.0):
    """`[shot, time]` of a hydrophone on the floor of a `SeaBed`, by reciprocity, with the guns one cell deep."""
    return model_shot(bed.speeds(cell_m), cell_m, at_m, bed.shot_m, bed.time_s, bed.peak_hz, cell_m, True, bed.floor_m)
