"""NMO, semblance, picking and Dix: known answers, and slow literal versions of the formulas."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch import reflection as r
from codawatch.science.reflection.events import Analysis, find_events
from codawatch.science.reflection.interpolation import sampled_at
from codawatch.science.reflection.intervals import Picks, fit_intervals, knots
from codawatch.science.reflection.moveout import inverse_nmo

TIME = 0.004 * np.arange(1000)
OFFSET = np.linspace(100, 3050, 60)
SPEEDS = np.arange(1400.0, 2200, 10)
T0, RMS = np.array([2.0, 2.4, 2.9]), np.array([1500, 1554.03, 1683.18])


def hyperbolas(t0=T0, rms=RMS, sizes=(1, 1, 1), noise=0.1):
    events = (
        np.reshape(a, (-1, 1)) * r.ricker(TIME - np.hypot(t, OFFSET / v)[:, None], 25)
        for t, v, a in zip(t0, rms, sizes, strict=True)
    )
    return sum(events) + noise * np.random.default_rng(0).standard_normal((len(OFFSET), len(TIME)))


def sinc_at(trace, positions):
    return np.sinc(positions[:, None] - np.arange(len(trace))) @ trace


def smooth_noise(seed, shape, top_hz=50):
    noise = np.random.default_rng(seed).standard_normal(shape) * np.hanning(shape[1]) ** 0.5
    return r.bandpass(noise, TIME[: shape[1]], (5, top_hz)) * np.hanning(shape[1]) ** 0.25


def test_dix_returns_the_layers():
    true = np.sqrt(np.cumsum(np.diff(T0, prepend=0) * np.square([1500, 1800, 2200])) / T0)
    np.testing.assert_allclose(true, RMS, atol=0.005)
    interval, depth = r.dix(T0, RMS)
    np.testing.assert_allclose(interval, [1500, 1800, 2200], atol=0.1)
    np.testing.assert_allclose(depth, [1500, 1860, 2410], atol=0.1)
    assert np.isnan(r.dix([1, 1.1], [2000, 1500])[0][1])


@pytest.mark.parametrize("kind", ["plain", "ab"])
def test_picks_are_within_a_step_of_the_scan(kind):
    picked = r.pick(r.semblance(hyperbolas(), OFFSET, TIME, SPEEDS, kind), SPEEDS, 1500)
    np.testing.assert_allclose(np.interp(T0, TIME, picked), RMS, atol=10)


def test_ab_semblance_survives_a_reversal():
    gather = hyperbolas(sizes=(1, np.linspace(1, -1, 60), 1))
    plain, ab = (r.semblance(gather, OFFSET, TIME, [RMS[1]], kind)[0, 600] for kind in ("plain", "ab"))
    assert (ab > 0.85, plain < 0.1) == (True, True)
    assert r.pick(r.semblance(gather, OFFSET, TIME, SPEEDS, "ab"), SPEEDS, 1500)[600] == pytest.approx(RMS[1], abs=10)


@pytest.mark.parametrize(("kind", "terms"), [("plain", 1), ("ab", 2)])
def test_noise_has_the_semblance_of_chance(kind, terms):
    found = r.semblance(hyperbolas(sizes=(0, 0, 0)), OFFSET, TIME, SPEEDS, kind)
    assert found[:, 500:800].mean() == pytest.approx(terms / 60, rel=0.25)


@given(
    st.integers(0, 99),
    st.integers(1, 40),
    st.integers(40, 130),
    st.sampled_from([0, 0.3]),
    st.sampled_from([1e-9, 1, 1e7]),
)
def test_semblance_is_its_formula(seed, traces, count, start_s, scale):
    rng, time_s = np.random.default_rng(seed), start_s + TIME[:count]
    offsets, gather = rng.uniform(-400, 400, traces), smooth_noise(seed, (traces, count))
    gather[rng.random(traces) < 0.1] = np.nan
    speed = rng.uniform(1400, 3000)
    times = np.hypot(time_s, offsets[:, None] / speed)
    corrected = np.array([sinc_at(trace, (t - start_s) / 0.004) for trace, t in zip(gather, times, strict=True)])
    corrected[(times > 1.5 * time_s) | (times > time_s[-1] + 0.002)] = np.nan
    parts = np.zeros((4, count))
    for at, column in enumerate(corrected.T):
        if len(a := column[np.isfinite(column)]):
            p = np.abs(offsets[np.isfinite(column)]) - np.abs(offsets[np.isfinite(column)]).mean()
            parts[:, at] = a.sum() ** 2 / len(a), (a @ p) ** 2 / (p @ p) if len(a) > 1 else 0, a @ a, len(a)
    mean, slope, energy = (np.convolve(part, np.ones(5), "same") for part in parts[:3])
    for kind, above in (("plain", mean), ("ab", mean + slope)):
        literal = np.where(parts[3] >= 6, above / np.maximum(energy, 1e-300), 0)
        np.testing.assert_allclose(r.semblance(scale * gather, offsets, time_s, [speed], kind)[0], literal, atol=0.02)


@given(st.integers(0, 999), st.floats(-3, 3))
def test_interpolation_is_band_limited_in_any_order(seed, slope):
    trace, rng = smooth_noise(seed, (1, 200), 35), np.random.default_rng(seed)
    positions = np.concatenate([100.3 + slope * np.arange(30), rng.uniform(0, 199, 37)])
    np.testing.assert_allclose(sampled_at(trace, positions[None])[0], sinc_at(trace[0], positions), atol=0.004)
    assert np.isnan(sampled_at(trace, np.array([[-0.6, 199.6, np.nan, np.inf, -1e30]]))).all()


def test_nmo_flattens_mutes_and_can_be_undone():
    gather = hyperbolas([1.0], [1500], [1], noise=0)
    flat = r.nmo(gather, OFFSET, TIME, 1500)
    live = np.hypot(1, OFFSET / 1500) <= 1.5
    np.testing.assert_allclose(flat[live, 250], 1, atol=0.002)
    assert np.isnan(flat[~live, 250]).all()
    assert r.stack(flat)[250] == pytest.approx(1, abs=0.002)
    np.testing.assert_allclose(inverse_nmo(flat, OFFSET, TIME, 1500)[:20, 240:400], gather[:20, 240:400], atol=0.005)


@given(st.integers(0, 999))
def test_the_path_is_the_cheapest_of_all(seed):
    scan = 3 * np.random.default_rng(seed).random((6, 5))

    def cost(path):
        ends = np.exp(-scan[path, np.arange(5)])
        return np.hypot(2, np.diff(path)) @ (ends[1:] + ends[:-1]) / 2

    paths = (np.array([2, *rest]) for rest in itertools.product(range(6), repeat=4))
    least = min(cost(path) for path in paths if np.abs(np.diff(path)).max() <= 3)
    assert cost(r.pick(scan, 1 + np.arange(6), 3, stiffness=2).astype(int) - 1) == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("avoid", [True, False])
def test_multiples_draw_the_picker_unless_they_are_predicted(avoid):
    t0, rms = (
        [0.6, 1.0, 1.5, 2.1, 1.2, 1.8, 2.4, 3.0, 1.6, 2.2],
        [1500, 1650, 1900, 2150, 1500, 1500, 1500, 1500, 1595, 1570],
    )
    gather = hyperbolas(t0, rms, [2, 0.5, 0.25, 0.25, -1.5, 1, -1, 1, -0.7, 0.7])
    how = Analysis(np.arange(1400.0, 3000, 10), 0.04, 1500, avoid_multiples=avoid)
    events = find_events(gather.astype("f4"), OFFSET, TIME, how, 0.6)
    if avoid:
        np.testing.assert_allclose(events.time_s, t0[1:4], atol=0.01)
        np.testing.assert_allclose(events.rms_m_s, rms[1:4], rtol=0.01)
    else:
        assert events.rms_m_s[events.time_s > 1.7].max() < 1700


def test_the_fit_ignores_a_wild_pick_and_says_where_it_is_bounded():
    time_s = np.arange(1.1, 3, 0.1)
    rms = np.sqrt((1500**2 + (time_s - 1) * 2000**2) / time_s)

    def fit(speeds, **options):
        return fit_intervals(Picks.of(time_s, speeds, 0.004 * speeds, 1.0, 1500), knots(2, 0.08), 1500, **options)

    wild = fit(rms * np.where(np.arange(len(rms)) == 9, 1.12, 1))
    np.testing.assert_allclose(wild.interval_m_s[3:], 2000, rtol=0.02)
    assert (wild.kept.argmin(), wild.is_bounded.any()) == (9, False)
    held = fit(rms, bounds=(1400, 1900))
    assert (held.interval_m_s.max(), held.is_bounded[2:-3].all()) == (pytest.approx(1900), True)


def test_radon_takes_the_curved_events_and_leaves_the_flat():
    def events(times, moveouts):
        return sum(
            r.ricker(TIME - (t + q * (OFFSET / OFFSET[-1]) ** 2)[:, None], 25)
            for t, q in zip(times, moveouts, strict=True)
        )

    primaries, multiples = events([1.0, 1.5, 2.2], [0, 0, 0]), events([0.95, 1.5, 2.0], [0.15, 0.25, 0.4])
    found = r.radon_multiples(primaries + multiples, OFFSET, TIME, 0.06, 0.6, 70)
    assert np.sum((found - multiples) ** 2) < 0.01 * np.sum(multiples**2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: r.semblance(np.zeros((3, 9)), [1, 2], TIME[:9], [1500]), "offset_m has shape"),
        (lambda: r.nmo(np.zeros((2, 8)), [1, 2], TIME[:9], 1500), r"samples must be \[trace, time\]"),
        (lambda: r.nmo(np.zeros((1, 3)), [1], [0, 1, 3], 1500), "equal steps"),
        (lambda: r.migrate_time(np.zeros((1, 9)), [0], [0], TIME[:9], [0], np.nan), "rms_m_s must be finite"),
        (
            lambda: r.migrate_depth(np.zeros((1, 9)), 0, 99, TIME[:9], np.full((4, 4), 1500), 10, 30),
            "outside the velocity model",
        ),
        (lambda: r.migrate_depth(np.zeros((1, 9)), 0, 0, TIME[:9], np.full((4, 4), 1500), 20, 30), "cell_m at most"),
    ],
)
def test_arrays_that_do_not_fit_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.slow
def test_the_kernels_on_a_processor_with_no_wide_vectors(tmp_path):
    chosen = "picks_are_within or band_limited or flat_reflector or stencil"
    command = [sys.executable, "-m", "pytest", "-q", "-k", chosen, os.fspath(__file__).rpartition("/")[0]]
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(command, env=os.environ | generic, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
