"""Both migrations, on data from travel-time formulas, and against slow literal versions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft
from scipy.ndimage import correlate1d
from scipy.signal import hilbert, resample

from codawatch import reflection as r
from codawatch.science.reflection import reverse_time, waves

TIME = 0.004 * np.arange(400)
DIP = np.radians(20)


def wavelets(arrival_s, peak_hz=25):
    return r.ricker(TIME - arrival_s[:, None], peak_hz)


def top_of(trace, axis):
    """Where the envelope peaks, and the phase there in degrees."""
    analytic = hilbert(resample(np.nan_to_num(trace), 16 * len(trace)))
    at = np.abs(analytic).argmax()
    return axis[0] + at * (axis[1] - axis[0]) / 16, np.angle(analytic[at], deg=True)


def mirrored(source, receiver, depth_m, dip, speed):
    """Travel times by way of a plane that is `depth_m` deep at x = 0."""
    normal = depth_m * np.cos(dip) + source * np.sin(dip)
    return np.hypot(receiver - source + 2 * normal * np.sin(dip), 2 * normal * np.cos(dip)) / speed


def scattered(source, receiver, x, z, speed):
    return (np.hypot(source - x, z) + np.hypot(receiver - x, z)) / speed


def time_image(samples, midpoint, offset, position, speed, **options):
    return np.array(
        [r.stack(g) for g in r.migrate_time(samples, midpoint, offset, TIME, position, speed, **options)[0]]
    )


def test_kirchhoff_keeps_a_flat_reflector_as_it_is():
    midpoint = 12.5 * np.arange(200)
    (trace,) = time_image(wavelets(np.full(200, np.hypot(1, 500 / 1500))), midpoint, 500, midpoint[100:101], 1500)
    time_s, phase = top_of(trace, TIME)
    assert (time_s, phase, trace.max()) == (
        pytest.approx(1, abs=0.002),
        pytest.approx(0, abs=5),
        pytest.approx(1, abs=0.03),
    )


def test_kirchhoff_focuses_a_diffractor_and_places_a_dip():
    midpoint, offset = (grid.ravel() for grid in np.meshgrid(12.5 * np.arange(200), [100, 400, 700]))
    ends, position = (midpoint + offset / 2, midpoint - offset / 2), 12.5 * np.arange(200)
    point = time_image(wavelets(scattered(*ends, 1250, 900, 2000)), midpoint, offset, position, 2000)
    column, row = np.unravel_index(np.abs(point).argmax(), point.shape)
    assert (column, point[column, row] > 0) == (100, True)
    assert TIME[row] == pytest.approx(0.9, abs=0.01)
    assert np.sum(point[96:105] ** 2) > 0.9 * np.sum(point**2)
    plane = time_image(wavelets(mirrored(*ends, 500, DIP, 2000)), midpoint, offset, position[50:130], 2000)
    times, phases = np.array([top_of(trace, TIME) for trace in plane]).T
    slope, depth_m = np.polyfit(position[50:130], times * 1000, 1)
    assert (np.degrees(np.arctan(slope)), depth_m) == (pytest.approx(20, abs=0.2), pytest.approx(500, abs=4))
    assert np.abs(phases).max() < 15


def test_image_gathers_are_flat_only_at_the_true_velocity():
    midpoint, offset = (grid.ravel() for grid in np.meshgrid(12.5 * np.arange(160), 100 + 200 * np.arange(8)))
    samples = wavelets(np.hypot(1, offset / 2000))
    for speed, least, most in ((2000, -0.001, 0.001), (2100, 0.02, 0.03), (1900, -0.04, -0.02)):
        (gather,), class_m = r.migrate_time(samples, midpoint, offset, TIME, [1000], speed)
        assert least < top_of(gather[-1], TIME)[0] - top_of(gather[0], TIME)[0] < most
    assert class_m.tolist() == np.unique(offset).tolist()


def literal_kirchhoff(samples, midpoint, half, position, speed, is_antialiased=True):
    """One image trace, with the triangle as a filter in frequency."""
    omega, spacing, image = 2 * np.pi * fft.rfftfreq(1024, 0.004), midpoint[1] - midpoint[0], np.zeros(len(TIME))
    for spectrum, y in zip(fft.rfft(samples, 1024) * np.sqrt(-1j * omega), position - midpoint, strict=True):
        down, up = (np.sqrt(TIME[1:] ** 2 / 4 + (y + side * half) ** 2 / speed[1:] ** 2) for side in (1, -1))
        t, slope = down + up, np.abs((y + half) / down + (y - half) / up) / speed[1:] ** 2
        tangent = slope * speed[1:] / (TIME[1:] / 2 * (1 / down + 1 / up))
        edge = np.clip(3 - 2 * tangent / np.tan(np.radians(30)), 0, 1)
        weight = edge**2 * (3 - 2 * edge) * TIME[1:] / t / np.sqrt(t) * spacing * np.sqrt(2 / np.pi) / speed[1:]
        length = np.clip(slope * spacing * is_antialiased, 0.004, 0.12)[:, None]
        triangle = (np.sinc(omega * length / (2 * np.pi)) / np.sinc(omega * 0.004 / (2 * np.pi))) ** 2
        image[1:] += weight * (spectrum * triangle * np.exp(1j * omega * t[:, None])).sum(axis=1).real / 512
    return image


@pytest.mark.parametrize("gradient", [600, -300])
def test_kirchhoff_is_its_formula(gradient):
    noise = r.bandpass(np.random.default_rng(0).standard_normal((30, 400)), TIME, (8, 45)) * np.hanning(400)
    midpoint, speed = 40.0 * np.arange(30), 2000 + gradient * TIME
    (found,) = time_image(noise, midpoint, 300, [430], speed)
    literal = literal_kirchhoff(noise, midpoint, 150, 430, speed)
    np.testing.assert_allclose(found[40:], literal[40:], atol=0.01 * np.abs(literal).max())


def test_anti_aliasing_quiets_what_wide_spacing_leaves_above_a_reflector():
    midpoint, samples = 60.0 * np.arange(40), wavelets(np.full(40, 1.0))
    (found,), aliased = (
        time_image(samples, midpoint, 0, [1200], 1500),
        literal_kirchhoff(samples, midpoint, 0, 1200, np.full(400, 1500), False),
    )
    assert np.sum(found[:235] ** 2) < 0.02 * np.sum(aliased[:235] ** 2)


@given(st.integers(0, 99), st.integers(5, 40), st.integers(5, 40), st.integers(1, 15))
def test_the_stencil_is_the_wave_equation(seed, across, down, pairs):
    rng = np.random.default_rng(seed)
    speed, signal = rng.uniform(1500, 3000, (across, down)), rng.standard_normal((2 * pairs, 1))
    medium, where = waves.Medium(speed, 10, 0.0015), (rng.integers(across) + 60, rng.integers(down) + 60)
    medium.advance(field := medium.at_rest(), medium.points([10 * (where[0] - 60)], [10 * (where[1] - 60)]), signal)
    courant2 = (np.pad(speed, 60, "edge") * 0.0015 / 10) ** 2
    now, before = np.zeros((2, *courant2.shape))
    weights = np.array([-9, 128, -1008, 8064, -14350, 8064, -1008, 128, -9]) / 5040
    for (value,) in signal:
        laplacian = sum(correlate1d(now, weights, axis, mode="constant") for axis in (0, 1))
        laplacian[where] += value
        now, before = 2 * now - before + courant2 * laplacian, now
    np.testing.assert_allclose(field[0][medium.inside], now[60:-60, 60:-60], atol=0.003 * np.abs(now).max())


def test_the_edges_absorb():
    medium, signal = (
        waves.Medium(np.full((60, 60), 2000.0), 10, 0.002),
        r.ricker(0.002 * np.arange(1000) - 0.1, 20)[:, None],
    )
    field, source, sizes = medium.at_rest(), medium.points([300], [300]), []
    for part in np.split(signal, 10):
        medium.advance(field, source, part)
        sizes.append(np.abs(field[0][medium.inside]).max())
    assert max(sizes[3:]) < 0.01 * sizes[0]


def depth_image(arrival):
    source, offset = (grid.ravel() for grid in np.meshgrid(np.arange(600, 2000, 80), np.arange(20, 600, 20)))
    samples = wavelets(arrival(source, source - offset), 16)[:, :300]
    return r.migrate_depth(samples, source, source - offset, TIME[:300], np.full((200, 110), 2000), 10, 45)


def test_reverse_time_makes_a_flat_reflector_a_zero_phase_peak():
    image = depth_image(lambda *ends: mirrored(*ends, 805, 0, 2000))
    assert top_of(image[110], 10 * np.arange(110)) == (pytest.approx(805, abs=3), pytest.approx(0, abs=10))


def test_reverse_time_focuses_a_diffractor_and_places_a_dip():
    point = depth_image(lambda *ends: scattered(*ends, 1100, 600, 2000))
    column, row = np.unravel_index(np.abs(point).argmax(), point.shape)
    assert (column, abs(row - 60) <= 1, point[column, row] > 0) == (110, True, True)
    plane = depth_image(lambda *ends: mirrored(*ends, 300, DIP, 2000))[50:110]
    depths, phases = np.array([top_of(trace, 10 * np.arange(110)) for trace in plane]).T
    slope, depth_m = np.polyfit(10 * np.arange(50, 110), depths, 1)
    assert (np.degrees(np.arctan(slope)), depth_m) == (pytest.approx(20, abs=0.5), pytest.approx(300, abs=8))
    assert np.abs(phases).max() < 20


def test_checkpoints_give_the_image_that_memory_does():
    receiver = np.arange(0, 300, 20.0)
    shot = reverse_time.Shot(
        wavelets(mirrored(300, receiver, 300, 0, 2000), 16).astype("f4"), 300, 5, receiver, 0 * receiver
    )
    kept, again = (
        reverse_time.migrate_shot(shot, TIME, np.full((40, 40), 2000.0), 10, 45, room) for room in (1 << 30, 1)
    )
    assert kept[0].any()
    np.testing.assert_array_equal(kept, again)


def test_smoothing_never_crosses_the_sea_floor():
    speed = np.where(np.arange(60) < 20 + np.arange(30)[:, None] // 3, 1500, np.where(np.arange(60) < 45, 2000, 3000.0))
    smooth = reverse_time.smoothed(speed, 7)
    assert (smooth[speed == 1500] == 1500).all()
    assert (smooth[speed > 1500].min(), 2000 < smooth[15, 44] < 2500) == (pytest.approx(2000), True)
