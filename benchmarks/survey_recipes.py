"""The three published surveys: `kernels` beside plain SciPy and NumPy; `deep_tow`, `ocean_bottom` and `time_lapse` at a
tenth of their size or more; `spacing FILE.png` for instruments 1, 5 and 10 km apart; and `sleipner`."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import common
import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree
from surveys import arithmetic_s, best_s, compare

import codawatch
from codawatch import reflection
from codawatch.cli.surveys.demos import deep_tow, ocean_bottom, time_lapse
from codawatch.publish.style import new_figure
from codawatch.publish.surveys.sections import SEISMIC, clip_of
from codawatch.science.simulation.arrivals import traces_of
from codawatch.science.simulation.deep_tow import DeepTow
from codawatch.science.simulation.ocean_bottom import SeaBed
from codawatch.science.simulation.time_lapse import Vintage
from support.modeller import receiver_gather
from support.survey import sleipner, write_gathers

RNG = np.random.default_rng(0)


def plain_regularise(
    samples: np.ndarray, inputs: np.ndarray, outputs: np.ndarray, time_s: np.ndarray, is_cubic: bool
) -> np.ndarray:
    """Points are midpoint and offset.

    A cubic spline is about as exact as ours; a straight line loses a tenth at half Nyquist.
    """
    distances, found = KDTree(inputs * [1, 2]).query(outputs * [1, 2], 8)
    splines = {row: CubicSpline(time_s, samples[row]) for row in np.unique(found)} if is_cubic else {}
    result = np.zeros((len(outputs), len(time_s)))
    for trace, (_, offset), rows, r in zip(result, outputs, found, distances, strict=True):
        weights = ((400 - r) / (400 * r)) ** 2
        for row, weight in zip(rows, weights / weights.sum(), strict=True):
            at = np.sqrt(np.maximum(time_s**2 + (inputs[row, 1] ** 2 - offset**2) / 1500**2, 0))
            trace += weight * (splines[row](at) if is_cubic else np.interp(at, time_s, samples[row]))
    return result


def plain_redatum(gathers: np.ndarray, reach: int, lags: int, length: int) -> list[np.ndarray]:
    """For each virtual source, all its receivers, instruments and frequencies at once."""
    spectra, found = np.fft.rfft(gathers.astype(float), length), []
    for source in range(gathers.shape[1]):
        power = np.abs(own := spectra[:, source]) ** 2
        inverse = own.conj() / np.maximum(power, 0.01 * power.max(axis=1, keepdims=True))
        summed = (spectra[:, max(0, source - reach) : source + reach + 1] * inverse[:, None]).sum(axis=0)
        found.append(np.fft.irfft(summed, length)[:, :lags])
    return found


def kernels() -> None:
    print("| Kernel | Speed | Target | |\n|---|---|---|---|")
    time_s, (shot, channel) = 0.004 * np.arange(3375), np.divmod(np.arange(1200), 120)
    outputs = np.stack([50.0 * shot - 12.5 * channel, 200 + 25.0 * channel], axis=1)
    inputs, samples = outputs + RNG.normal(0, 5, outputs.shape), RNG.standard_normal((1200, 3375), np.float32)
    ours = partial(reflection.regularise, samples, *inputs.T, time_s, *outputs.T, 400)
    for name, is_cubic in (("SciPy's cubic splines", True), ("NumPy's linear interp, which is less exact", False)):
        plain = partial(plain_regularise, samples, inputs, outputs, time_s, is_cubic)
        compare(
            f"Regularising 1,200 traces, {name}",
            ours,
            partial(best_s, plain, 1),
            10 if is_cubic else 1,
            arithmetic_s(8 * samples.size),
        )
    gathers, (source, receiver) = (
        RNG.standard_normal((60, 121, 8000), np.float32),
        np.nonzero(np.abs(np.subtract.outer(*[range(121)] * 2)) <= 60),
    )
    plain = partial(best_s, partial(plain_redatum, gathers, 60, 1201, 9216), 1)
    ours = partial(reflection.redatum, gathers, 0.01 * np.arange(8000), source, receiver, 12)
    compare(
        f"Redatuming {len(source):,} pairs over 60 instruments",
        ours,
        plain,
        10,
        arithmetic_s(4 * len(source) * 60 * 9216 / 2),
    )


def timed(folder: Path, settings: str, full: float | None = None) -> common.Timing:
    """`full` is how many times as large the published survey is."""
    (config := folder / "codawatch.toml").write_text(f"[cluster]\nworkers = 2\n{settings}")
    timing = common.run(config)
    stored = sum(path.stat().st_size for path in (folder / "store").rglob("*") if path.is_file()) / 1e9
    print(
        f"{timing.wall_s:.0f} s, {stored:.1f} GB stored. Processor seconds:",
        {stage: round(s) for stage, s in timing.cpu_s.items()},
    )
    print(f"Its tasks alone, shared evenly: {timing.in_tasks_s / 2:.0f} s")
    if full:
        work_s = sum(seconds for stage, seconds in timing.cpu_s.items() if stage != "page")
        print(f"At {full:.1f} times that: {full * work_s / 60:.0f} processor minutes, and {full * stored:.0f} GB")
    common.verdict("A worker", timing.worker_mib, "<=", 1024, " MiB")
    return timing


def run_deep_tow() -> None:
    tow = DeepTow(shots=160, start_s=0.0, length_s=1.6)
    with common.scratch(2) as folder:
        deep_tow.write(folder, tow)
        timed(folder, deep_tow.SETTINGS, 1532 / tow.shots)
        deep_tow.compare(codawatch.open(folder / "store"), folder, tow)


class RayBed(SeaBed):
    """The direct wave and the sea floor's multiples alone, since finite differences for 80 s would take hours."""

    def gather(self, instrument: int) -> np.ndarray:
        bounces = np.arange(8)
        path_m = np.hypot((self.shot_m - self.instrument_m[instrument])[:, None], (2 * bounces + 1) * self.floor_m)
        wavelet = reflection.ricker(self.step_s * np.arange(-30, 31), self.peak_hz)
        return traces_of(path_m / 1500, (-0.3) ** bounces * 1e3 / path_m, self.time_s, wavelet) + RNG.normal(
            0, 1e-4, 8000
        ).astype(np.float32)


def run_ocean_bottom() -> None:
    """Taken as 175 km of shots 100 m apart, over instruments 1 km apart: 150,000 traces within 50 km."""
    bed = RayBed(42_000, 43, 1000, 100, 4000, 12, 80)
    settings = (
        ocean_bottom.SETTINGS.partition("steps")[0]
        + 'steps = [{step = "bandpass", band_hz = [3, 30]}, "redatum", "mute", '
    )
    with common.scratch(3) as folder:
        ocean_bottom.write(folder, bed)
        timed(folder, settings + '"stack", "time_migration"]', 150_000 / (bed.instruments * len(bed.shot_m)))
        deep = timed(folder, settings + '{step = "depth_migration", every_shots = 105}]')
        print(
            f"The depth migration of 1,750 virtual shots: {1750 / 5 * deep.cpu_s['shot_images'] / 3600:.0f} processor "
            "hours"
        )


def run_time_lapse() -> None:
    baseline = Vintage(shots=550, channels=120, step_m=12_000, floor_m=3000, length_s=13.5)
    monitor = replace(baseline.later(), shots=421, channels=444, length_s=18)
    with common.scratch(26) as folder:
        time_lapse.write(folder, baseline, monitor)
        timed(folder, time_lapse.SETTINGS.replace("[90, 170]", "[300, 800]"), 5494 / baseline.shots)
        time_lapse.compare(codawatch.open(folder / "store"), folder, monitor)


def spacing(path: str = "spacing.png") -> None:
    """By the tests' modeller, which shares no code with the migration."""
    dense, figure = SeaBed(length_m=18_000, instruments=11, spacing_m=1000), new_figure(14, 7.5)
    gathers = [receiver_gather(dense, at_m, 18.75) for at_m in dense.instrument_m]
    for column, every in zip(figure.subplots(3, 3, sharex=True, sharey=True).T, (1, 5, 10), strict=True):
        bed = replace(dense, instruments=10 // every + 1, spacing_m=1000.0 * every)
        with common.scratch(1) as folder:
            write_gathers(folder / "gathers", bed, gathers[::every])
            ocean_bottom.write_model(folder / "model.csv", bed)
            timed(folder, ocean_bottom.SETTINGS)
            results = codawatch.open(folder / "store")
            at_m = results.line["easting_m"]
            between = (at_m >= bed.instrument_m[0]) & (at_m <= bed.instrument_m[-1])
            for axes, name in zip(column, ("primaries", "virtual", "depth"), strict=True):
                image = getattr(results, f"{name}_image").amplitude.sel(depth=slice(2400, None)).compute()
                flat, dipping = ocean_bottom.found_at(image[between], at_m[between], bed)[1:].mean(axis=1)
                print(
                    title := f"{every} km, {name.replace('depth', 'merged')}: flat {flat:.0%}, dipping {dipping:.0%}",
                    flush=True,
                )
                top, extent = (
                    clip_of(image.values),
                    (at_m[0] / 1000, at_m[-1] / 1000, image.depth[-1] / 1000, image.depth[0] / 1000),
                )
                axes.imshow(image.T, SEISMIC, aspect="auto", vmin=-top, vmax=top, extent=extent)
                axes.plot(bed.instrument_m / 1000, [bed.floor_m / 1000 - 0.25] * bed.instruments, "kv")
                axes.set(title=title, xlabel="distance (km)", ylabel="depth (km)")
                axes.label_outer()
    figure.savefig(path, dpi=80)


def run_sleipner() -> None:
    with common.scratch(1) as folder:
        sleipner(folder)
        timed(folder, '[survey]\nrecipe = "time_lapse"\npath = "baseline.sgy"\nmonitor = "monitor.sgy"')
        change = codawatch.open(folder / "store").change.compute()
    late_ms = 1000 * change.time_shift_s.sel(time=slice(1.25, 1.32)).median("time")
    under = late_ms.sel(cmp=slice(150, 195))
    print(
        f"Push-down {under.median():.1f} ms, from {under.min():.0f} to {under.max():.0f}; beyond 255, at most "
        f"{abs(late_ms[256:]).max():.1f}"
    )
    plume, beside = (change.sel(time=slice(0.86, 1.06), cmp=own) for own in (slice(107, 235), slice(260, None)))
    ratio = plume.difference.std() / beside.difference.std()
    print(
        f"NRMS {plume.time_nrms_percent.mean():.0f}% in the plume and {beside.time_nrms_percent.mean():.0f}% beside "
        f"it; RMS {ratio:.1f} times"
    )


if __name__ == "__main__":
    parts = {"kernels": kernels, "spacing": spacing} | {
        name[4:]: run for name, run in list(globals().items()) if name.startswith("run_")
    }
    for part in sys.argv[1:2] or parts:
        parts[part](*sys.argv[2:])
