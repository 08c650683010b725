"""The step that sorts traces by angle, finds their wavelets, ties a well, and inverts for impedances."""

from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ....config.errors import SettingsError
from ....config.surveys.rocks import Inversion
from ....science.rocks import tie
from ....science.rocks.avo import zoeppritz
from ....science.rocks.inversion import MOST_SAMPLES
from ....science.rocks.pressure import SEA_KG_M3
from ....storage.layout import Array, Filled, labels, whole
from ....storage.outputs import Output
from ....storage.surveys.ground import calibration_from, layered_logs, sediment_of
from ....storage.surveys.products import Product, noted, product_path, rows_of
from ....tasks.surveys.rocks.units import CLASS_DEGREES, IMPEDANCES, AngleGathering, Inverting
from ..progress import Make, Making, Progress
from .calibration import calibrated, minerals_of, well_index
from .layers import hung_of

NO_TREND = "too few layers hold brine alone to give the porosity. See survey.ground.brine_m, or give a well"
_MOST_CMPS = 48
_LEAST_CORRELATION = 0.4


def inversion(step: Inversion, done: Progress, make: Make) -> Progress:
    if "layers" not in done.named:
        return done.skips(step.step, "there are no layers")
    (done, known), line, hung = calibrated(done), done.line, hung_of(done)
    if not known.attrs["known"]:
        return done.skips(step.step, NO_TREND)
    if hung.below.count > MOST_SAMPLES:
        raise SettingsError(
            f"The inversion takes {MOST_SAMPLES:,} samples, and the layers' length_s has {hung.below.count:,}. Lower "
            "that, or add the step resample."
        )
    sorting = AngleGathering(done.gathers, hung, round(step.max_angle_degrees / CLASS_DEGREES))
    degrees, shape = sorting.edges_degrees[1:] - CLASS_DEGREES / 2, (len(line), sorting.classes, hung.below.count)
    array = Array(("cmp", "angle", "below_s"), shape, (min(128, len(line)), *shape[1:]), "float32")
    axes = {
        "angle": labels("angle", degrees, units="degrees"),
        "below_s": labels("below_s", hung.below.time_s, units="s"),
    }
    angles = make(
        Making(
            Product(product_path("angles", sorting), {"gathers": array}),
            sorting,
            2.0,
            lambda: ({}, line.labels() | axes),
        )
    )
    tied = noted(
        line.store,
        product_path("noted", angles.path, known.path, step.max_tie_s),
        lambda: _tied(done, step, angles, known),
    )
    if not tied.attrs["noise"]:
        return done.keeps(angles.path, tied.path).skips(step.step, "no gather has traces at three angles or more")
    job = Inverting(hung, angles.path, known.path, tied.path, minerals_of(done), step)
    section = Array(("cmp", "below_s"), shape[::2], array.chunks[::2], "float32")
    product = Product(
        product_path("inversion", job), {name: section for one in IMPEDANCES for name in (one, f"{one}_error")}
    )
    found = make(Making(product, job, 1.5, lambda: ({}, {})))
    if (correlation := tied.attrs["correlation"]) is None:
        how = "scaled on the sea floor. With no well tied, the slow changes of Zs and density are the model's"
        if done.survey.ground.well:
            done = done.warns(
                "The well cannot be tied: it needs layers at well_cmp, and eight periods of Vp within their length_s."
            )
    else:
        how = f"the well ties at {correlation:.2f}, {1000 * tied.attrs['shift_s']:+.0f} ms from where its logs put it"
        if correlation < _LEAST_CORRELATION:
            done = done.warns(
                f"The well ties at only {correlation:.2f}, so the wavelets are scaled on the sea floor. Look at "
                "`export tie`."
            )
    return done.did(
        step.step,
        f"{sorting.classes} angles to {sorting.edges_degrees[-1]:g}°; {how}",
        angle_gathers=angles.path,
        tie=tied.path,
        inverted=found.path,
    )


def _tied(done: Progress, step: Inversion, angles: Output, known: Output) -> tuple[dict[str, Any], Filled]:
    line, hung, degrees = done.line, hung_of(done), angles["angle"]
    layered, below_s, step_s = hung.read(line), hung.below.time_s, hung.below.step_s
    places = layered.places[:: -(-len(layered.places) // _MOST_CMPS)]
    gathers = np.concatenate([rows_of(angles, "gathers", range(cmp, cmp + 1)) for cmp in places.tolist()])
    model = layered_logs(
        layered.cells(places, below_s), calibration_from(known.attrs["known"]), sediment_of(minerals_of(done))
    )
    half, floor, inside = (
        round(2 * line.period_s / step_s),
        int(np.abs(below_s).argmin()),
        below_s > 1.5 * line.period_s,
    )
    zp, zs, density = np.exp(np.median(model[:, :, floor], axis=1))
    reflects = zoeppritz((done.water_m_s, 0, SEA_KG_M3), (zp / density, zs / density, density), degrees).real
    wavelets = np.zeros((len(degrees), 2 * half + 1))
    for own in np.array_split(np.arange(len(degrees)), 2):
        sizes = (gathers[:, own, floor] / reflects[own])[np.isfinite(gathers[:, own, floor])]
        wavelets[own] = tie.statistical_wavelet(gathers[:, own][..., inside], half) * (
            np.median(sizes) if len(sizes) else 0
        )
    # What no smooth change with angle explains.
    bends = np.diff(gathers[..., inside], 2, axis=1)
    noise = (
        float(np.sqrt(np.nanmean(bends**2) / 6) + 0.02 * np.sqrt(np.nanmean(gathers[..., inside] ** 2)))
        if np.isfinite(bends).any()
        else 0.0
    )
    attrs: dict[str, Any] = {
        "noise": noise,
        "slopes": [0.0, 0.0],
        "correlation": None,
        "shift_s": 0.0,
        "bsr_s": None,
        "cmp": int(places[len(places) // 2]),
    }
    arrays = {}
    if "vp" in known.arrays and layered.at(cmp := well_index(done)):
        logs = _in_time(known, layered.cells(range(cmp, cmp + 1), below_s).depth_m[0], below_s)
        own = layered_logs(
            layered.cells(range(cmp, cmp + 1), below_s),
            calibration_from(known.attrs["known"]),
            sediment_of(minerals_of(done)),
        )[:, 0]
        # A log that is missing is the model's.
        full = np.array([logs[0], *np.where(np.isfinite(logs[1:]), logs[1:], [own[1] - own[2], own[2]])]) + 0 * logs[0]
        full[:2] += full[2]
        recorded, near = rows_of(angles, "gathers", range(cmp, cmp + 1))[0], slice(len(degrees) // 2)
        if (is_logged := np.isfinite(full[0]) & inside).sum() > 4 * half:
            modelled = np.where(is_logged, tie.synthetic(full, degrees, wavelets)[near].mean(axis=0), np.nan)
            shift, correlation = tie.best_shift(
                np.nan_to_num(recorded[near]).mean(axis=0), modelled, round(step.max_tie_s / step_s)
            )
            shift *= correlation >= _LEAST_CORRELATION
            full = np.array([np.interp(below_s - shift * step_s, below_s, log, np.nan, np.nan) for log in full])
            made, is_logged = tie.synthetic(full, degrees, wavelets), np.isfinite(full[0]) & inside
            if correlation >= _LEAST_CORRELATION:
                both = is_logged & np.isfinite(recorded)
                wavelets *= np.sqrt(max(np.mean(recorded[both] ** 2) - noise**2, 0) / np.mean(made[both] ** 2)) or 1
            slopes = [float(np.polyfit(full[0, is_logged], log[is_logged], 1)[0]) for log in full[1:]]
            bsr_s = float(layered.bsr_s[cmp]) if np.isfinite(layered.bsr_s[cmp]) else None
            attrs |= {
                "slopes": slopes,
                "correlation": correlation,
                "shift_s": shift * step_s,
                "bsr_s": bsr_s,
                "cmp": cmp,
            }
            made = np.where(is_logged, tie.synthetic(full, degrees, wavelets), np.nan)
            arrays = {
                "logs": (whole(("log", "below_s"), full), full),
                "synthetic": (whole(("angle", "below_s"), made), made),
            }
    lags = labels("lag", step_s * np.arange(-half, half + 1), units="s")
    return attrs, arrays | {"wavelets": (whole(("angle", "lag"), wavelets), wavelets), "lag": lags}


def _in_time(known: Output, layers_m: np.ndarray, below_s: np.ndarray) -> np.ndarray:
    """The logarithms of Vp, Vs and density, each sample's mean. The layers give the time of the top of the logs."""
    depth_m, vp, held = known["depth_m"], known["vp"], np.isfinite(layers_m)
    (logged,) = np.nonzero(np.isfinite(vp))
    own = slice(logged[0], logged[-1] + 1)
    slowness = np.interp(depth_m[own], depth_m[logged], 2 / vp[logged])
    time_s = np.interp(depth_m[own][0], layers_m[held], below_s[held], right=np.inf) + cumulative_trapezoid(
        slowness, depth_m[own], initial=0
    )
    index = np.ceil((time_s.clip(0, 100) - below_s[0]) / (below_s[1] - below_s[0]) - 1).astype(int)
    found = np.full((3, len(below_s)), np.nan)
    for row, name in enumerate(("vp", "vs", "density")):
        if name in known.arrays and (good := np.isfinite(values := known[name][own]) & (index < len(below_s))).any():
            samples, which = np.unique(index[good], return_inverse=True)
            found[row] = np.interp(
                np.arange(len(below_s)),
                samples,
                np.bincount(which, np.log(values[good])) / np.bincount(which),
                np.nan,
                np.nan,
            )
    return found
