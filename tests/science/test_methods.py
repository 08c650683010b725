"""Normalisations, operators, stacks and tiles, each against its literal formula."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch.science.arrays.tile import Blocks, Tile
from codawatch.science.correlate import cross_spectrum, stacked, to_lags
from codawatch.science.normalise import Normalisation, running_mean
from codawatch.science.numerics.half import narrowed
from codawatch.science.operators import Operator, weighted
from codawatch.science.segment_stack import Stack
from codawatch.science.segments import Segments
from codawatch.science.spectra import day_spectra
from codawatch.science.traces import Trace

OPERATORS = [
    Operator("correlation"),
    Operator("coherence"),
    Operator("coherence", 0.01),
    Operator("deconvolution", 0.01),
]
SEGMENTS = Segments.of((1, 10), 40.0, 40.0, 60, 0.5, 2)


def spectra(seed, *shape, segments=SEGMENTS):
    return np.random.default_rng(seed).standard_normal((*shape, 2, len(segments.bins))).astype(np.float16)


def as_complex(parts):
    return parts[..., 0, :].astype(float) + 1j * parts[..., 1, :].astype(float)


def ends(operator, source, receiver):
    return [weighted(x, w, operator.water_level) for x, w in zip((source, receiver), operator.weights, strict=True)]


@given(st.integers(1, 200), st.integers(0, 300), st.booleans())
def test_the_running_mean_is_the_literal_one(count, half, squares):
    size = np.abs(np.random.default_rng(count).standard_normal(count)).astype(np.float32)
    power = 2 if squares else 1
    literal = [np.mean(size[max(0, i - half) : i + half + 1] ** power) ** (1 / power) for i in range(count)]
    np.testing.assert_allclose(running_mean(size, half, squares), literal, rtol=1e-5)


def test_a_glitch_leaves_no_trace_in_the_quiet_after_it():
    size = np.full(1000, 1e-3, np.float32)
    size[100] = 2e9
    np.testing.assert_allclose(running_mean(size, 10, True)[111:], 1e-3, rtol=1e-6)


@pytest.mark.parametrize(
    ("kind", "in_burst"), [("one_bit", 1), ("running_mean", 1), ("running_rms", 1), ("clip", 3), ("none", 1000)]
)
@pytest.mark.parametrize("unit", [1e-12, 1e6])
def test_what_each_normalisation_leaves_of_a_burst(kind, in_burst, unit):
    samples = (unit * np.random.default_rng(0).standard_normal(100_000)).astype(np.float32)
    samples[50_000:52_000] *= 1000
    found = Normalisation(kind).in_time(samples, 100)
    assert found[50_100:51_900].std() / found[:49_000].std() == pytest.approx(in_burst, rel=0.05)
    assert (np.sign(found) == np.sign(samples)).all()
    assert not Normalisation(kind).in_time(np.zeros(50, np.float32), 100).any()


def test_smoothed_whitening_flattens_the_trend_and_keeps_the_detail():
    red = np.cumsum(np.random.default_rng(0).standard_normal(40 * 1800))
    plain, white = (
        np.abs(as_complex(day.values[day.accepted]))
        for width in (0, 0.5)
        for day in [day_spectra([Trace(0, 40.0, red)], SEGMENTS, 1, (), Normalisation("none", whitening_hz=width))]
    )
    assert plain[:, 50:100].mean() / plain[:, -100:-50].mean() > 4
    assert white[:, 50:100].mean() / white[:, -100:-50].mean() == pytest.approx(1, abs=0.03)
    assert white.std() / white.mean() == pytest.approx(0.52, abs=0.03)  # as Rayleigh's distribution has it


def test_deconvolution_is_the_water_level_formula():
    source, receiver = spectra(0, 2, 3)
    s, r = as_complex(source), as_complex(receiver)
    literal = r * s.conj() / np.maximum(np.abs(s) ** 2, 0.01 * (np.abs(s) ** 2).max(axis=1, keepdims=True))
    found = cross_spectrum(*ends(Operator("deconvolution", 0.01), source, receiver), np.ones(3, bool))
    np.testing.assert_allclose(found, literal.mean(axis=0), atol=1e-5)


@pytest.mark.parametrize(("shared", "least_r"), [(1, 0.99999), (0.3, 0.995)])
def test_regularised_coherence_follows_the_formula_for_a_pair(shared, least_r):
    """That formula adds a share of the mean of |F_r| |F_s| to it. Ours equals it for spectra of one shape."""
    common, *own = spectra(1, 3, 8).astype(float) * np.geomspace(1, 0.03, len(SEGMENTS.bins))
    source, receiver = ((shared * common + (1 - shared) * each).astype(np.float16) for each in own)
    cross = as_complex(receiver) * as_complex(source).conj()
    literal = (cross / (np.abs(cross) + 0.01 * np.abs(cross).mean(axis=1, keepdims=True))).mean(axis=0)
    found = cross_spectrum(*ends(Operator("coherence", 0.01), source, receiver), np.ones(8, bool))
    assert np.vdot(found, literal).real / np.linalg.norm(found) / np.linalg.norm(literal) > least_r


@given(
    st.sampled_from([((1, 30), 125), ((0.1, 0.9), 4), ((5, 6), 25), ((0.05, 10), 40), ((0.01, 0.02), 0.1)]),
    st.floats(1, 3),
    st.floats(0.002, 1),
    st.sampled_from(OPERATORS),
)
def test_a_tile_is_every_pair_by_itself(band_and_rate, length, lag_share, operator):
    band, rate = band_and_rate
    segment_s = round(length * 3000 / band[1])
    segments = Segments.of(band, rate, rate, segment_s, 0.5, lag_share * segment_s)
    sources, receivers = spectra(2, 2, 3, segments=segments), spectra(3, 3, 3, segments=segments)
    receivers[0], receivers[1, 1] = sources[0], 0
    tile = Tile(blocks := Blocks.of(segments, lag_share * segment_s, rate), operator, 2, 3)
    for some in (slice(0, 2), slice(2, 3)):
        tile.add(sources[:, some], receivers[:, some])
    for source, found in zip(sources, taken(tile, 2, 3, blocks), strict=True):
        cross = [3 * cross_spectrum(*ends(operator, source, receiver), np.ones(3, bool)) for receiver in receivers]
        expected = to_lags(np.array(cross), segments, lag_share * segment_s, rate)
        assert (np.abs(found - expected).max(axis=1) < 2e-3 * np.abs(expected).max(axis=1)).all()
    assert not taken(tile, 2, 3, blocks).any()


def taken(tile, sources, receivers, blocks):
    tile.take(out := np.full((sources, receivers, 2 * blocks.half + 1), np.nan), lambda sums, *_: sums)
    return out


def test_a_square_tile_makes_each_pair_once_and_gives_it_both_ways():
    segments = Segments.of((1, 10), 40, 40, 20, 0.5, 2)
    blocks, channels = Blocks.of(segments, 2, 40), spectra(0, 101, 2, segments=segments)
    square, plain = Tile(blocks, OPERATORS[0], 101, None), Tile(blocks, OPERATORS[0], 101, 101)
    square.add(channels, None)
    plain.add(channels, channels)
    expected = taken(plain, 101, 101, blocks)
    np.testing.assert_allclose(taken(square, 101, 101, blocks), expected, atol=1e-3 * np.abs(expected).max())


@given(st.integers(0, 99), st.integers(-32, 14))
def test_narrowing_is_numpys(seed, power):
    values = np.ldexp(np.random.default_rng(seed).integers(-(2**13), 2**13, 999), power - 12).astype(np.float32)
    np.testing.assert_array_equal(narrowed(values).view(np.uint16), values.astype(np.float16).view(np.uint16))
    assert narrowed(np.array([1e9, -1e9])).tolist() == [65_504, -65_504]


def noisy_copies(count, noise):
    lag = np.linspace(-4, 4, 1001)
    signal = np.cos(20 * lag) * np.exp(-(((lag - 1) / 0.2) ** 2))
    return signal, (signal + noise * np.random.default_rng(0).standard_normal((count, len(lag)))).astype(np.float32)


@pytest.mark.parametrize("kind", ["linear", "phase_weighted", "robust"])
@pytest.mark.parametrize("count", [1, 2, 9])
def test_identical_traces_stack_to_themselves(kind, count):
    signal, traces = noisy_copies(count, 0)
    np.testing.assert_allclose(Stack(kind)(traces), signal, atol=1e-5)
    assert not Stack(kind)(0 * traces).any()


def test_a_phase_weighted_stack_quietens_what_is_incoherent():
    signal, traces = noisy_copies(30, 0.3)
    linear, found = Stack()(traces), Stack("phase_weighted")(traces)
    assert found[:400].std() < linear[:400].std() / 8
    assert found[signal.argmax()] > 0.75


def test_a_robust_stack_leaves_out_bad_segments_and_costs_little_without_any():
    signal, traces = noisy_copies(30, 0.5)

    def misfit(kind):
        return (Stack(kind)(traces) - signal).std()

    clean = misfit("linear")
    assert misfit("robust") < 1.08 * clean
    traces[:3] += 20 * np.roll(signal, -300).astype(np.float32)
    assert misfit("robust") < 1.15 * clean < misfit("linear") / 2


def test_a_stack_of_single_segments_takes_only_the_shared_ones():
    source, receiver = ends(Operator(), *spectra(4, 2, 5))
    shared = np.array([1, 0, 1, 1, 0], bool)
    expected = to_lags(cross_spectrum(source, receiver, shared)[None], SEGMENTS, 2, 40)[0]
    np.testing.assert_allclose(stacked(source, receiver, shared, Stack(), SEGMENTS, 2, 40), expected, atol=1e-6)
