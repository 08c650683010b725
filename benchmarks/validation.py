"""The figures of docs/validation.md. Name `real`, `simulated` or single parts, or nothing for all. About 20 minutes."""

import contextlib
import itertools
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace

import common
import numpy as np
import other_stretching
import pandas as pd

import codawatch
from codawatch.publish.gather_analysis import dispersion_of
from codawatch.science.refilter import refiltered
from codawatch.science.simulation.array import Field
from support import (
    accuracy,
    array,
    breaks,
    imports,
    long_record,
    real,
    scattered,
    servers,
    sharper,
    sitkin,
    small_array,
)
from support import history as simulated
from support.project import Project

New = Callable[[], Project]


@contextlib.contextmanager
def projects() -> Iterator[New]:
    """One Prefect server and cluster for all the runs."""
    with common.scratch(3) as folder, contextlib.ExitStack() as stack:
        os.environ["PREFECT_HOME"] = str(folder)
        prefect, dask = servers.Prefect(folder), servers.Dask(folder)
        stack.callback(prefect.stop)
        stack.callback(dask.stop)
        prefect.wait()
        os.environ["PREFECT_API_URL"], numbers = prefect.url, itertools.count()
        yield lambda: Project(folder / str(next(numbers)), dask.address)


def errors(new: New) -> None:
    truth = accuracy.season(365)
    for noise, shared, method in (
        (1.1, 0, "stretching"),
        (2.8, 0, "stretching"),
        (6, 0, "stretching"),
        (2.8, 0.5, "stretching"),
        (1.1, 0, "mwcs"),
        (2.8, 0, "mwcs"),
        (6, 0, "mwcs"),
    ):
        project = accuracy.seed_network(new(), 8, 365, noise, truth, shared=shared)
        project.set(velocity={"method": method}).run()
        (pairs, cc), (stations, _) = accuracy.within_one_sigma(project.open(), truth).values()
        print(f"| {method} | {cc:.2f} | {shared:.0%} | {pairs:.0%} | {stations:.0%} |")


def five_years(new: New) -> None:
    for name, day in (("300 days after the earthquake", 1100), ("at the earthquake", long_record.EARTHQUAKE)):
        _, truth, _ = long_record.seed_five_years(project := new(), change_day=day)
        for reference, leave_out in (("sliding", True), ("absolute", True), ("sliding", False)):
            project.set(velocity={"reference": reference, "leave_out": leave_out}, site={"enabled": False}).run()
            misfit = long_record.misfit_percent(project.open(), truth)
            print(f"| {name} | {reference} | {leave_out} | {misfit['pairs']:.3f}% | {misfit['stations']:.3f}% |")


def clock(new: New) -> None:
    jump, elsewhere, plain, corrected, _ = accuracy.clock_jump(new)
    print(f"jump {jump:.3f} s, elsewhere {elsewhere:.3f} s; dv/v moved by {plain:.4f}%, corrected {corrected:.4f}%")


def california(new: New) -> None:
    untouched, planted = real.california(new()), new()
    real.plant(planted.waveforms, -2e-3)
    real.rewritten(planted)
    for name, velocity in (
        ("default", {}),
        ("the paper's", {"leave_out": False}),
        ("absolute", {"leave_out": True, **real.BEFORE_PLANTING}),
    ):
        change = real.planted_change(
            *(p.open(result=p.set(velocity=velocity).run().result) for p in (planted, untouched))
        )
        print(f"{name}: median {change.median():.3f}%, pairs {change.sortby('pair').values.round(2)}")
    for name, (forward, backward) in real.against_the_authors(untouched.open().correlations.compute()).items():
        print(f"{name}: r = {forward:.2f}, reversed {backward:.2f}")


def history(new: New) -> None:
    correlations = (project := real.california(new())).open(result=project.run().result).correlations.compute()
    for what in breaks.PLANTED:
        print(what, dict(breaks.trials(correlations, (0.1, 0.3), what, real.WELL_PAIRED, (28, 35, 42, 49))))


def random_histories(new: New) -> None:
    def stations(histories: dict, response: bool) -> object:
        project = simulated.with_history(new, histories, 40, lambda n: -4e-5 * n, preprocess={"response": response})
        return project.open(result=project.run().result).stations.compute()

    uneventful = stations({}, True)
    found = [simulated.misfit(stations(simulated.random_histories(s, 40), s % 2 > 0), uneventful) for s in range(20)]
    apart, in_errors = (np.abs(np.concatenate(each)) for each in zip(*found, strict=True))
    print(f"{len(apart)} values: RMS {np.sqrt(np.mean(apart**2)):.4f}%, at most {apart.max():.3f}%")
    print(f"In their errors: RMS {np.sqrt(np.mean(in_errors**2)):.2f}, at most {in_errors.max():.1f}")


def no_signal(new: New) -> None:
    for seed in range(3):
        results = (project := real.shuffled(new(), seed)).open(result=project.run().result)
        ok, measured = int((results.pairs.flag == 0).sum()), int(results.pairs.cc.count())
        stations = int(results.stations.dvv_percent.count())
        print(f"{ok} of {measured} values ok, {stations} station values, {len(results.alerts)} alerts")


def halves(new: New) -> None:
    for by in ("hours", "days"):
        both = real.halved(new(), new(), by)
        for name, velocity in (("default", {}), ("advised", real.ADVISED)):
            results = (each.open(result=each.set(velocity=velocity).run().result) for each in both)
            print(
                "by {}, {} coda: {:.2f} of the errors, on {} values".format(
                    by, name, *real.against_their_errors(*results)
                )
            )


def piton(new: New) -> None:
    print("dv/v {}, flags {}".format(*real.planted_autocorrelations(new())))


def socal(new: New) -> None:
    for name, (r, deviation) in imports.socal(new()).items():
        print(f"{name}: r = {r:.2f}, standard deviation {deviation:.3f}%")


def kilauea(new: New) -> None:
    found = accuracy.kilauea(new()) | {"wide, alone": accuracy.kilauea(new(), band_hz=None, variants="")["main"]}
    for variant, (change, flagged) in found.items():
        print(f"{variant}: {change:+.2f}%, {flagged:.0%} of the later days flagged")


def great_sitkin(new: New) -> None:
    alerts = sitkin.alerts_of(new(), sitkin.table())
    print(alerts.assign(gone=sitkin.gone_within_a_week(alerts, sitkin.table())).to_string())
    for size in (0.3, 0.5, 1.0):
        print("{}% steps: {:.0%} of {} found within three days".format(size, *sitkin.planted_steps(new(), size)))


def wghs(new: New) -> None:
    print(small_array.wghs(new()))


def short_records(new: New) -> None:
    for cc, method, leave_out in (
        (0.15, "stretching", True),
        (0.2, "stretching", True),
        (0.3, "stretching", True),
        (0.2, "mwcs", True),
        (0.3, "mwcs", True),
        (0.2, "stretching", False),
        (0.3, "stretching", False),
    ):
        found = accuracy.short_record(new().set(velocity={"leave_out": leave_out}), cc, method)
        print(f"| {method} | {leave_out} | {cc} |", " | ".join(f"{share:.0%}" for share in found), "|")


def small_arrays(_: New) -> None:
    print(small_array.simulated_figures())


def beside_others(new: New) -> None:
    """On Mao's traces, and on Kilauea's correlations at 0.2-0.5 Hz."""
    stretching, spectral, reference, current = accuracy.mao()
    print(f"mao: stretching {stretching:+.4f}%, MWCS {spectral:+.4f}%")
    accuracy.kilauea(project := new())
    stored = project.open().correlations
    daily = refiltered(stored.correlation.values[0], stored.lag.values, (0.2, 0.5), None)
    raw = project.open().pairs.raw_percent.values[0]
    for tool in (other_stretching.yam, other_stretching.msnoise):
        found, _ = tool(project.folder / f"{tool.__name__}-mao", reference, np.array([current, current]), 20, (10, 35))
        series, _ = tool(project.folder / tool.__name__, daily.mean(axis=0), daily, 4, (3, 12))
        series = series - series[:20].mean()
        difference = np.sqrt(np.mean((series - raw) ** 2))
        print(f"{tool.__name__}: mao {found[0]:+.4f}%; kilauea {series[38:].mean():+.2f}%, {difference:.3f}% RMS off")


def surface_waves(new: New) -> None:
    grid = {f"R{i}{j}": (25 * i - 110, 25 * j - 110) for i in range(10) for j in range(10)}
    strewn = {f"R{i}": tuple(xy) for i, xy in enumerate(np.random.default_rng(1).uniform(-150, 150, (60, 2)))}
    line = {f"R{i}": (10 * i - 240, 0) for i in range(48)}
    usual = Field()
    for name, places, source, field in (
        ("grid, middle", grid, "R44", usual),
        ("grid, corner", grid, "R00", usual),
        ("grid, all", grid, "all", usual),
        ("grid, one direction", grid, "R44", replace(usual, half_width_deg=0)),
        ("grid, wide sector", grid, "R44", replace(usual, half_width_deg=75)),
        ("grid, all sides", grid, "R44", replace(usual, half_width_deg=180)),
        ("grid, near sources", grid, "R44", replace(usual, distance_m=600)),
        ("grid, local noise 2.5", grid, "R44", replace(usual, local_noise=2.5)),
        ("grid, local noise 4", grid, "R44", replace(usual, local_noise=4)),
        ("scattered", strewn, "R0", usual),
        ("line, along it", line, "R0", replace(usual, from_deg=270)),
        ("line, 30 degrees off", line, "R0", usual),
    ):
        project = array.with_field(new(), places, field, seconds=1800, rate_hz=100)
        project.set(preprocess={"segment_s": 300}, correlate={"max_lag_s": 4}, gather={"velocity_m_s": None})
        found = dispersion_of(codawatch.gather(project.config, source=source))
        picked = ~np.isnan(found.picked_m_s)
        frequency = found.frequency_hz[picked]
        errors = 100 * np.abs(found.picked_m_s[picked] / field.velocity_m_s(frequency) - 1)
        picks = "none | |"
        if picked.any():
            picks = f"{frequency[0]:.1f} to {frequency[-1]:.1f} | {np.median(errors):.2f}% | {errors.max():.2f}%"
        print(f"| {name} | {picks} | {field.from_deg:.0f} | {found.noise_from_deg:.0f} |", flush=True)


def sharp(new: New) -> None:
    for daily_cc in (0.4, 0.25):
        found = sharper.healing_drop(new(), side=8, daily_cc=daily_cc)
        errors = " | ".join(f"{np.sqrt((found[name] ** 2).mean()):.4f}%" for name in ("sharp", "stacked"))
        sized = f"{found['size'].mean():.2f} ± {found['size'].std():.2f} | {(abs(found['size'] - 1) < 0.1).mean():.0%}"
        print(f"| {daily_cc} | {errors} | {(found.late == 0).mean():.0%} | {sized} | {found.within.mean():.0%} |")


def sharp_california(new: New) -> None:
    untouched = real.california(new()).set(velocity=real.ADVISED)
    untouched.run()
    quiet = untouched.open().stations.sharp_percent.compute()
    scatter = untouched.open().pairs.daily_percent.std("date").to_series()
    print(f"a pair's single day scatters by {scatter.min():.2f} to {scatter.max():.2f}%")
    print(f"untouched: the largest daily change is {abs(quiet.diff('date')).max():.3f}%")
    for dvv in (-2e-3, -1e-2):
        real.plant((planted := new()).waveforms, dvv)
        real.rewritten(planted).set(velocity=real.ADVISED).run()
        change = real.sharp_change(planted.open(), untouched.open())
        steps = planted.open().stations.sharp_percent.sel(station=change.station).diff("date").compute()
        for name, size in change.to_series().items():
            own = steps.sel(station=name)
            print(f"| {dvv:.1%} | {name} | {size:.2f}% | {own.min():.2f}% on {own.idxmin().dt.date.item()} |")


def piton_hours(new: New) -> None:
    for dvv in (0, -5e-3):
        stations = sharper.piton_hours(new(), dvv)
        for name in stations.station.values:
            own = stations.sel(station=name)
            change = [
                own[v][sharper.NOON :].mean() - own[v][: sharper.NOON].mean() for v in ("dvv_percent", "sharp_percent")
            ]
            steps = own.sharp_percent.diff("date")
            print(
                f"| {dvv:.1%} | {name} | {own.dvv_percent.count().item()} | {own.error_percent.median():.2f}% | "
                f"{change[0]:.2f}% | {change[1]:.2f}% | {steps.min():.2f}% at {steps.idxmin().dt.hour.item()} h |"
            )


def mao(_: New) -> None:
    print(sharper.mao_spectrum()[["dvv_percent", "spectrum_percent", "spectrum_error_percent"]].to_dataframe())


def sinusoid_skill(series: pd.Series) -> float:
    """Of a fit to the first two thirds of the days, on the rest."""
    series = series.dropna()
    phase, stop = 2 * np.pi * (series.index - series.index[0]).days.to_numpy() / 365.25, 2 * len(series) // 3
    terms = np.stack([np.ones(len(phase)), np.sin(phase), np.cos(phase)], axis=1)
    left = series - terms @ np.linalg.lstsq(terms[:stop], series.iloc[:stop], rcond=None)[0]
    return 1 - left.iloc[stop:].var() / series.iloc[stop:].var()


def utah(new: New) -> None:
    for columns in (sharper.UTAH_COLUMNS, sharper.UTAH_COLUMNS[:2]):
        skill = (results := sharper.utah(new(), columns)).explained.skill.to_series()
        print(columns, skill.round(2).to_dict(), f"mean {skill.mean():.3f}")
    seasonal = [sinusoid_skill(results.stations.dvv_percent.sel(station=name).to_series()) for name in skill.index]
    print(f"A yearly sinusoid alone: mean {np.mean(seasonal):.3f}")
    print("terms with shuffled weather:", [len(sharper.utah(new(), shuffled=seed).terms) for seed in range(3)])


def slow_patches(_: New) -> None:
    patches = [(*np.random.default_rng(seed).uniform(-4, 4, 2).tolist(),) for seed in range(12)]
    for free_path_km in (None, 1.5, 15):
        found = np.array([scattered.misplaced_km(patch, free_path_km, seed % 3) for seed, patch in enumerate(patches)])
        closer = (found[:, 0] < found[:, 1]).sum()
        usual, most = np.median(found, axis=0).round(2), found.max(axis=0).round(2)
        print(f"| {free_path_km} | median {usual} | most {most} | {closer} of 12 |")


REAL = (
    california,
    history,
    no_signal,
    halves,
    piton,
    socal,
    kilauea,
    great_sitkin,
    wghs,
    sharp_california,
    piton_hours,
    utah,
)
SIMULATED = (
    short_records,
    errors,
    five_years,
    clock,
    random_histories,
    surface_waves,
    small_arrays,
    sharp,
    mao,
    slow_patches,
)

if __name__ == "__main__":
    parts = {part.__name__: (part,) for part in (*REAL, *SIMULATED, beside_others)}
    parts |= {"real": REAL, "simulated": SIMULATED}
    with projects() as new:
        for name in sys.argv[1:] or ("real", "simulated", "beside_others"):
            for part in parts[name]:
                print(f"\n{part.__name__}", flush=True)
                part(new)
