import doctest

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch.science import stretch
from codawatch.science.coda import Coda, side_toward
from codawatch.science.numerics.half import bits_of, widen
from codawatch.science.stack import gather, moving_sums, moving_totals
from codawatch.science.stretch import measure, trial_stretches

LAG = np.arange(-800, 801) / 4
TRIALS = trial_stretches(0.025, 5e-4, 0.9, 140)


def waves(seed):
    """An analytic coda, which can be evaluated at any time."""
    rng = np.random.default_rng(seed)
    frequency, phase = rng.uniform(0.1, 0.9, 150), rng.uniform(0, 2 * np.pi, 150)
    return lambda t: np.cos(2 * np.pi * frequency * t[..., None] + phase).sum(axis=-1) * np.exp(-np.abs(t) / 80)


def literal(reference, current, inside):
    """The paper's search, word for word: stretch the current trace, step by 0.05%, then halve ten times."""

    def cc(e):
        moved = np.sinc((LAG[inside, None] * (1 + e) - LAG) * 4) @ current
        return moved @ reference[inside] / np.linalg.norm(moved) / np.linalg.norm(reference[inside])

    best, step = max(np.linspace(-0.025, 0.025, 101), key=cc), 5e-4
    for _ in range(10):
        step /= 2
        best = max((best - step, best, best + step), key=cc)
    return best, cc(best)


@given(st.integers(0, 10**6), st.floats(-0.02, 0.02), st.sampled_from(["both", "causal", "acausal"]), st.floats(0, 80))
def test_recovers_analytic_stretches_in_every_window(seed, true, side, start):
    coda = waves(seed)
    trials = trial_stretches(0.025, 5e-4, 0.9, start + 100)
    found = measure(
        coda(LAG), coda(LAG / (1 + true))[None], LAG, Coda.of(LAG, start, start + 100, side, 6, top_hz=0.9), trials
    )
    assert found.stretch.shape == (7, 1)
    assert np.abs(found.stretch - true).max() < 1e-6
    assert found.cc.min() > 0.9999


@pytest.mark.parametrize("true", [-0.02, 0.02])
def test_recovers_the_ends_of_the_promised_range(true):
    coda = waves(1)
    found = measure(coda(LAG), coda(LAG / (1 + true))[None], LAG, Coda.of(LAG, 40, 140), TRIALS)
    assert abs(found.stretch[0, 0] - true) < 1e-6


def test_later_arrivals_are_a_positive_stretch():
    def pulse(at_s):
        return np.exp(-(((LAG - at_s) / 2) ** 2)) * np.cos(3 * (LAG - at_s))

    found = measure(pulse(100), pulse(100.3)[None], LAG, Coda.of(LAG, 40, 140, "causal"), TRIALS)
    assert found.stretch[0, 0] == pytest.approx(0.003, abs=1e-5)


@pytest.mark.parametrize(("noise", "tolerance"), [(0.0, 1e-6), (0.5, 1e-5)])
def test_agrees_with_the_literal_method(noise, tolerance):
    """With noise, the two differ by the slivers at the coda's ends: a twentieth of the measurement's error."""
    reference, current = waves(2)(LAG), waves(2)(LAG / 1.0013) + noise * waves(3)(LAG)
    expected, expected_cc = literal(reference, current, Coda.of(LAG, 40, 140, "causal").indices)
    found = measure(reference, current[None], LAG, Coda.of(LAG, 40, 140, "causal", top_hz=0.9), TRIALS)
    assert found.stretch[0, 0] == pytest.approx(expected, abs=tolerance)
    assert found.cc[0, 0] == pytest.approx(expected_cc, abs=2e-3)


def test_each_side_sees_only_its_own_change():
    coda = waves(4)
    current = np.where(LAG > 0, coda(LAG / 1.001), coda(LAG / 0.998))[None]
    found = {
        s: measure(coda(LAG), current, LAG, Coda.of(LAG, 40, 140, s), TRIALS).stretch[0, 0]
        for s in ("causal", "acausal", "both")
    }
    assert found["causal"] == pytest.approx(0.001, abs=1e-6)
    assert found["acausal"] == pytest.approx(-0.002, abs=1e-6)
    assert -0.002 < found["both"] < 0.001


def test_waves_toward_a_point_near_the_receiver_are_causal():
    assert side_toward(source_km=30, receiver_km=5) == "causal"
    assert side_toward(source_km=5, receiver_km=30) == "acausal"


def test_the_papers_subwindows():
    coda = Coda.of(LAG, 20, 120, "causal", 6)
    spans = [LAG[coda.indices[coda.cuts[a] : coda.cuts[b]]][[0, -1]].tolist() for a, b in coda.windows]
    assert spans == [[20, 119.75], *([start, start + 49.75] for start in range(20, 71, 10))]


def test_a_best_value_at_the_edge_and_a_dead_trace_are_no_measurement():
    coda = waves(5)
    found = measure(coda(LAG), np.stack([coda(LAG / 1.0258), 0 * LAG]), LAG, Coda.of(LAG, 40, 140), TRIALS)
    assert np.isnan(found.stretch[0]).all()
    assert found.cc[0, 0] > 0.9
    assert np.isnan(found.cc[0, 1])


def test_a_narrow_band_has_a_rival_and_a_broad_one_none():
    tone, broad, coda = np.cos(5 * LAG), waves(6)(LAG), Coda.of(LAG, 100, 120)
    assert measure(tone, tone[None], LAG, coda, TRIALS).rival[0, 0] > 0.9
    assert measure(broad, broad[None], LAG, coda, TRIALS).rival[0, 0] < 0.5


def test_high_frequencies_get_a_finer_search():
    lag, coda = np.arange(-4000, 4001) / 20, waves(7)
    trials = trial_stretches(0.025, 5e-4, 4.5, 150)
    reference, current = (coda(5 * t) * np.exp(np.abs(t) / 20) for t in (lag, lag / 1.00123))
    assert measure(reference, current[None], lag, Coda.of(lag, 50, 150), trials).stretch[0, 0] == pytest.approx(
        0.00123, abs=1e-6
    )


def test_storing_as_float16_moves_dvv_by_under_a_millionth():
    coda = Coda.of(LAG, 20, 120)
    reference = 2e-4 * waves(8)(LAG)
    daily = np.stack([reference + 3e-4 * waves(seed)(LAG) for seed in range(9, 29)])
    exact, stored = (measure(reference, d, LAG, coda, TRIALS).stretch for d in (daily, daily.astype(np.float16)))
    assert np.abs(exact - stored).max() < 1e-6


@given(st.integers(0, 1000), st.integers(1, 9))
def test_stacks_weigh_days_and_skip_missing_ones(seed, length):
    rng = np.random.default_rng(seed)
    daily, weights = (
        rng.normal(size=(12, 5)).astype(np.float16).astype(np.float32),
        rng.integers(0, 3, 12).astype(float),
    )
    terms = daily * weights[:, None]
    daily[weights == 0] = np.nan
    runs = [slice(first, first + length) for first in range(13 - length)]
    np.testing.assert_allclose(moving_sums(daily, weights, length), [terms[run].sum(axis=0) for run in runs], atol=1e-5)
    sums, cut = gather(bits_of(daily), weights[None], np.array([3, 1]))
    np.testing.assert_allclose(sums[0], terms.sum(axis=0), atol=1e-5)
    np.testing.assert_array_equal(cut, np.nan_to_num(daily[:, [3, 1]]))
    assert moving_totals(weights > 0, length).tolist() == [np.count_nonzero(weights[run]) for run in runs]


def test_the_docstring_example_runs():
    assert doctest.testmod(stretch) == (0, 5)


def test_every_finite_float16_is_widened_exactly():
    values = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
    values = values[np.isfinite(values)]
    widen(bits_of(values), out := np.empty(len(values), np.float32))
    np.testing.assert_array_equal(out, values)


def test_the_reference_may_be_a_list_and_there_may_be_no_traces():
    lag = np.arange(-800, 801) / 4
    rest = lag, Coda.of(lag, 20, 120), trial_stretches(0.01, 5e-4, 0.5, 120)
    found = measure(np.sin(3 * lag).tolist(), np.sin(3 * lag / 1.002)[None], *rest)
    assert found.stretch[0, 0] == pytest.approx(0.002, abs=1e-5)
    assert measure(np.sin(3 * lag), np.zeros((0, len(lag))), *rest).stretch.shape == (1, 0)
