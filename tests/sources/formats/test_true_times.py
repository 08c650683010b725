"""Samples come out at the times at which they were taken, whatever rate their headers state."""

import struct

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample

from codawatch.science.bandpass import bandpass
from codawatch.science.traces import Trace, assemble
from codawatch.sources.formats import streams as formats
from support import DATA, needs_data
from support.array import at, seg2, write_segy
from support.records import CHANNEL, DAY, MIDNIGHT, made, record, samples_of, scanned, version_3
from support.services import as_bytes

RATE, EACH, RECORDS = 20, 900, 80
TOLERANCE_S = 0.005
INDEX = np.arange(EACH * RECORDS)


def ground(time_s):
    """Its steepest slope is about 100,000 counts a second, so an error of 100 is a millisecond."""
    return np.round(8000 * np.sin(2 * np.pi * 0.93 * time_s) + 9000 * np.cos(2 * np.pi * 0.97 * time_s)).astype("i4")


def recorded(time_s, errors_s=0.0, write=record, **options):
    stamps_s = time_s[::EACH] + errors_s
    pieces = zip(ground(time_s).reshape(-1, EACH), stamps_s.tolist(), strict=True)
    return b"".join(write(samples, MIDNIGHT + stamp_s, **options) for samples, stamp_s in pieces)


def assembled(folder, *contents):
    return assemble(samples_of(folder, *contents).traces, TOLERANCE_S, 1)


def error_ms(trace):
    """All but the samples at a tear."""
    errors = trace.samples - ground(trace.start_s + np.arange(len(trace.samples)) / trace.rate_hz)
    return np.quantile(np.abs(errors), 0.998) / 100


def as_version_3(samples, start):
    return version_3(made(samples, start), 4096)


@pytest.mark.parametrize("ppm", [-3000, -40, 7, 19, 900])
@pytest.mark.parametrize("write", [record, as_version_3])
@pytest.mark.slow
def test_a_drift_of_either_sign_within_half_a_sample_a_record_or_beyond(tmp_path, ppm, write):
    time_s = 100.013 + INDEX / RATE * (1 + ppm * 1e-6)
    (trace,), bridged = assembled(tmp_path, recorded(time_s, write=write))
    assert (trace.rate_hz, bridged) == (RATE, [])
    assert (trace.start_s, trace.end_s) == pytest.approx((time_s[0], time_s[-1] + 0.05), abs=0.03)
    assert error_ms(trace) < 0.1


@pytest.mark.parametrize(
    "options", [{"order": "<"}, {"correction": -73_456}, {"correction": 999, "applied": True}, {"exact_rate": 20.0001}]
)
def test_the_time_correction_and_blockettes_count(tmp_path, options):
    (trace,), _ = assembled(tmp_path, recorded(100 + INDEX / 20.00037, **options))
    assert error_ms(trace) < 0.1


def test_a_drift_that_only_the_correction_field_states(tmp_path):
    def corrected(samples, start):
        return record(samples, start, correction=round((start - MIDNIGHT) % 45 * 1e4))

    (trace,), _ = assembled(tmp_path, recorded(INDEX / RATE * 1.00002, write=corrected))
    assert error_ms(trace) < 0.1


@given(st.integers(0, 9999))
def test_any_history_of_drifts_and_small_tears(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    ppm = np.interp(INDEX, np.linspace(0, len(INDEX), 4), rng.uniform(-60, 60, 4))
    tears_s = np.zeros(len(INDEX))
    tears_s[EACH * (rng.choice(7, 2, replace=False) * 10 + 5)] = rng.uniform(-0.07, 0.07, 2)
    time_s = 50 + np.cumsum((1 + ppm * 1e-6) / RATE + tears_s)
    raw = recorded(time_s)
    cut = 4096 * rng.integers(1, RECORDS)
    traces, _ = assembled(tmp_path_factory.getbasetemp(), raw[cut:], raw[:cut], raw[cut:])
    assert sum(len(trace.samples) for trace in traces) == pytest.approx((time_s[-1] - time_s[0]) * RATE, abs=4)
    assert len(traces) <= 3
    assert max(map(error_ms, traces)) < 1000 * TOLERANCE_S


@pytest.mark.parametrize("jitter_s", [0.0002, 0.008, 0.04])
@pytest.mark.parametrize("seed", range(4))
def test_jitter_is_neither_a_gap_nor_a_rate(tmp_path, jitter_s, seed):
    time_s, errors_s = 100 + INDEX / RATE, np.random.default_rng(seed).uniform(-jitter_s, jitter_s, RECORDS)
    (trace,), bridged = assembled(tmp_path, recorded(time_s, errors_s))
    assert (trace.rate_hz, bridged, trace.start_s) == (RATE, [], pytest.approx(100, abs=0.008))
    np.testing.assert_array_equal(trace.samples, ground(time_s))
    (trace,), bridged = assembled(tmp_path, recorded(time_s * 1.00005, errors_s))
    assert (bridged, error_ms(trace) < 1 + 400 * jitter_s) == ([], True)


def test_rounded_stamps_and_one_bad_stamp_change_no_sample(tmp_path):
    time_s = 100 + INDEX / 128
    for errors_s in (np.round(time_s[::EACH], 2) - time_s[::EACH], 0.0035 * (np.arange(RECORDS) == 30)):
        (trace,), bridged = assemble(samples_of(tmp_path, recorded(time_s, errors_s, rate=128)).traces, 0.001, 1)
        assert (bridged, trace.start_s) == ([], pytest.approx(100, abs=0.002))
        np.testing.assert_array_equal(trace.samples, ground(time_s))


def test_gaps_and_flat_lines_stay_gaps_in_a_drifting_record(tmp_path):
    def flat_at_times(samples, start):
        return b"" if 900 < start - MIDNIGHT < 960 else record(samples * (not 1800 < start - MIDNIGHT < 1890), start)

    traces, _ = assembled(tmp_path, recorded(10 + INDEX / RATE * 1.00003, write=flat_at_times))
    assert [(round(t.start_s), round(t.end_s)) for t in traces] == [(10, 910), (1000, 1810), (1900, 3610)]
    assert max(map(error_ms, traces)) < 0.2


def test_a_fast_oscillators_day_does_not_reach_into_the_next(tmp_path):
    found = scanned(tmp_path, recorded(86_400 - (len(INDEX) - INDEX) / 20.002)).channels[CHANNEL]
    assert found.seconds == {DAY: pytest.approx(len(INDEX) / 20.002, abs=0.05)}


def test_consecutive_files_show_a_drift_but_a_regular_gap_or_overlap_is_none(tmp_path):
    def files(time_s, more=0):
        pieces = (time_s[first : first + 12_000 + more] for first in range(0, len(INDEX), 12_000))
        return [as_bytes(made(ground(some), MIDNIGHT + some[0]), "SAC") for some in pieces]

    (trace,), _ = assembled(tmp_path, *files(INDEX / RATE * (1 - 3e-5)))
    assert error_ms(trace) < 0.1
    for more in (-1, 1):
        (trace,), bridged = assembled(tmp_path, *files(INDEX / RATE, more))
        assert (len(bridged), error_ms(trace)) == (5 * (more < 0), 0)
    traces, _ = assembled(tmp_path, *files(INDEX / RATE + INDEX // 12_000 * 0.37))
    assert (len(traces), max(map(error_ms, traces)) < 0.02) == (6, True)


@pytest.mark.parametrize("rate_hz", [2.50005, 19.99987, 99.9987, 128.0])
def test_an_odd_rate_is_resampled_truly_to_the_end_of_the_day(rate_hz):
    samples = 1000 * np.sin(2 * np.pi * 0.93 * (0.004 + np.arange(round(86_000 * rate_hz)) / rate_hz))
    first, found = bandpass(Trace(0.004, rate_hz, samples), (0.1, 1), 2.5)
    expected = 1000 * np.sin(2 * np.pi * 0.93 * (first + np.arange(len(found))) / 2.5)
    np.testing.assert_allclose(found[500:-500], expected[500:-500], atol=1)


@needs_data("piton-2010")
def test_a_drift_planted_in_a_real_recording_is_taken_out(tmp_path):
    (real,) = obspy.read(DATA / "piton-2010/YA.UV05.00.HHZ.D.2010.244")
    true = real.data[:720_000]
    fast = np.round(resample(true.astype(float), 720_014)).astype("i4")
    raw = b"".join(record(fast[i : i + 900], MIDNIGHT + i * 7200 / 720_014, 100) for i in range(0, len(fast), 900))
    (trace,), _ = assembled(tmp_path, raw)
    assert len(trace.samples) == len(true)
    assert np.std((trace.samples - true)[100:-100]) < 0.002 * np.std(true) < np.std(fast[: len(true)] - true) / 50


@needs_data("california-2005")
def test_the_jitter_of_real_stamps_changes_nothing():
    stream, _ = formats.read((DATA / "california-2005/seed/D.2005.136.5.16.172526.seed").read_bytes())
    assert 1e-4 < max(np.ptp(trace.stats.stamps[1]) for trace in stream) < 1e-3
    for trace in stream:
        (found,), _ = assemble([Trace(0, 1.0, trace.data[:86_400], trace.stats.stamps)], 0.005 / 0.4, 1)
        np.testing.assert_array_equal(found.samples, trace.data[:86_400])


@pytest.mark.parametrize("lost_s", [0, 1])
def test_a_record_in_a_leap_second_is_read_and_joins_the_next(tmp_path, lost_s):
    """The next stamp is a second earlier where the clock has really counted the leap second."""
    samples, new_year = ground(INDEX[:1800] / RATE), obspy.UTCDateTime(2017, 1, 1)
    raw = record(samples[:900], new_year - 0.75, second=60) + record(samples[900:], new_year + 45.25 - lost_s)
    ((trace,), problem) = formats.read(raw)
    assert (problem, trace.stats.starttime, formats.is_whole_miniseed(raw[:4096])) == (
        "",
        new_year + 0.25 - lost_s,
        True,
    )
    np.testing.assert_array_equal(trace.data, samples)
    sac = bytearray(as_bytes(made(samples, new_year - 0.75), "SAC"))
    struct.pack_into("<i", sac, 296, 60)
    assert formats.read(bytes(sac))[0][0].stats.starttime == new_year - 0.75


@pytest.mark.parametrize("rate_hz", [0.1, 3, 30, 40, 75, 100, 100 / 3, 128, 99.9987, 20.0002, 1024, 3000])
def test_sac_gives_its_rate_unrounded(tmp_path, rate_hz):
    found = scanned(tmp_path, as_bytes(made(ground(INDEX[:99]), rate=rate_hz), "SAC"))
    assert (found.channels[CHANNEL].rate_hz, found.problem) == (pytest.approx(rate_hz, rel=1e-15), "")


def test_an_interval_that_another_program_has_rounded_is_restored_with_a_word_if_nothing_confirms_it(tmp_path):
    for count, is_doubted in ((1280, False), (1281, False), (1000, True)):
        found = scanned(tmp_path, as_bytes(made(ground(INDEX[:count]), rate=1 / 0.007812), "SAC"))
        assert (found.channels[CHANNEL].rate_hz, "taken for 128 Hz" in found.problem) == (128, is_doubted)
    found = scanned(tmp_path, seg2([(ground(INDEX[:3000]), {"SAMPLE_INTERVAL": 0.000333})]))
    assert [channel.rate_hz for channel in found.channels.values()] == [3000]


@pytest.mark.parametrize("order", "<>")
def test_sac_7_has_its_times_in_doubles(tmp_path, order):
    delta, begin = 1 / 99.99871234, 3_000_000.3234
    raw = bytearray(as_bytes(made(ground(INDEX[:99])), "SAC", byteorder=order))
    for kind, offset, value in (("f", 0, delta), ("f", 20, begin)):
        struct.pack_into(order + kind, raw, offset, value)
    assert "may round it by 0.12 s" in scanned(tmp_path, bytes(raw)).problem
    struct.pack_into(f"{order}i", raw, 304, 7)
    (trace,), problem = formats.read(bytes(raw) + struct.pack(f"{order}22d", delta, begin, *[-12345] * 20))
    assert (trace.stats.sampling_rate, trace.stats.starttime, problem) == (99.99871234, MIDNIGHT + begin, "")
    assert (len(trace), "doubt" in trace.stats) == (99, False)


@pytest.mark.parametrize(
    ("step_us", "count", "apart_s", "traces", "rate_hz", "doubt"),
    [
        (333, 3000, 1, 1, 3000, ""),
        (7812, 1281, 10, 3, 128, ""),
        (9091, 2200, 20, 3, 110, ""),
        (1000, 2001, 2, 3, 1000, ""),
        (7000, 1000, 7, 3, 1e6 / 7000, ""),
        (333, 2000, 1, 1, 3000, "taken for 3000 Hz"),
        (9091, 2200, 20, 1, 1e6 / 9091, "0.2 s an hour"),
    ],
)
def test_segys_whole_microseconds(tmp_path, step_us, count, apart_s, traces, rate_hz, doubt):
    some = [(ground(INDEX[:count]), MIDNIGHT + apart_s * i, at(5)) for i in range(traces)]
    raw = bytearray(write_segy(tmp_path / "a.sgy", some).read_bytes())
    for offset in range(3600 + 116, len(raw), 240 + 4 * count):
        struct.pack_into(">H", raw, offset, step_us)
    found = scanned(tmp_path, bytes(raw))
    assert (found.channels[".X5Y0..Z"].rate_hz, bool(found.problem)) == (rate_hz, bool(doubt))
    assert doubt in found.problem
    raw[3500] = 2
    struct.pack_into(">Id", raw, 3268, 0, step_us + 0.25)
    found = scanned(tmp_path, bytes(raw))
    assert (found.channels[".X5Y0..Z"].rate_hz, found.problem) == (1e6 / (step_us + 0.25), "")
