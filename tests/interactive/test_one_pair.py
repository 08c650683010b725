"""`codawatch.correlate` and `codawatch.measure`, against a run's numbers and against known answers."""

import re
import subprocess
import sys

import numpy as np
import obspy
import pytest
import xarray as xr
from scipy.interpolate import CubicSpline

import codawatch
from support import REPOSITORY, needs_data
from support.project import RATE_HZ, counts, day, trace
from support.real import CALIFORNIA

PAIR = "XX.A..BHZ_XX.B..BHZ"
CORRELATE = {"segment_s": 600, "max_lag_s": 90}
MEASURE = {"coda_length_s": 60, "current_days": 3, "baseline_days": 4}


def stream(station, days=range(14)):
    return obspy.Stream([trace(station, number) for number in days])


@pytest.fixture(scope="module")
def correlations():
    return codawatch.correlate(stream("A"), stream("B"), **CORRELATE)


@pytest.mark.quick
def test_they_give_the_numbers_of_a_run(bulk, correlations):
    stored, expected = (bulk.expected[name].sel(pair=PAIR) for name in ("correlations", "pairs"))
    np.testing.assert_array_equal(correlations.correlation.astype(np.float16), stored.correlation)
    np.testing.assert_array_equal(correlations.segments, stored.segments)
    for found in (
        codawatch.measure(correlations, distance_km=float(stored.distance_km), **MEASURE),
        codawatch.measure(bulk.open().correlations.sel(pair=PAIR), **MEASURE),
    ):
        for name in expected.data_vars:
            np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=1e-6, err_msg=name)
        np.testing.assert_array_equal(found.date, expected.date)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"method": "mwcs"},
        {"band_hz": (0.3, 0.8)},
        {"reference_days": 10},
        {"reference": "absolute", "reference_days": 6},
    ],
)
def test_a_slower_medium_reads_negative_within_its_errors(correlations, settings):
    found = codawatch.measure(correlations, distance_km=10, **MEASURE, **settings)
    last = found.isel(date=slice(-4, None)).mean()
    assert last.trusted == 1
    assert abs(last.dvv_percent + 0.1) < 2 * last.error_percent < 0.1


def test_arrays_give_the_same_as_traces_and_a_delay_is_a_positive_lag(correlations):
    a, b = counts(0)["A"], counts(0)["B"]
    found = codawatch.correlate(a, b, sampling_rate=RATE_HZ, starttime=str(day(0)), **CORRELATE)
    xr.testing.assert_equal(
        found.correlation.drop_vars(["source", "receiver"]),
        correlations.correlation[:1].drop_vars(["source", "receiver"]),
    )
    delayed = codawatch.correlate(a, np.roll(a, round(7 * RATE_HZ)), sampling_rate=RATE_HZ, **CORRELATE)
    assert delayed.correlation[0].idxmax("lag") == 7


def test_a_masked_gap_costs_its_segments_and_a_trace_is_cut_at_midnight():
    whole = [trace(station, 0, start_s=-3600) for station in "AB"]
    assert codawatch.correlate(*whole, **CORRELATE).segments.values.tolist() == [11, 11]
    whole[0].data = np.ma.masked_array(whole[0].data, np.arange(len(whole[0])) // 50 == 40)
    assert codawatch.correlate(*whole, **CORRELATE).segments.values.tolist() == [9, 11]


@pytest.mark.parametrize("scale", [1e-18, 1e12])
def test_correlations_from_elsewhere_in_any_unit_with_days_missing(correlations, scale):
    daily = scale * correlations.correlation.values.astype(float)
    daily[5] = np.nan
    found = codawatch.measure(daily, lag_s=correlations.lag.values, band_hz=(0.1, 0.9), coda_start_s=10, **MEASURE)
    ours = codawatch.measure(correlations.drop_isel(date=5), coda_start_s=10, **MEASURE)
    assert (abs(found.dvv_percent.values - ours.dvv_percent.values) < ours.error_percent.values / 2).all()
    assert found.segments.values.tolist() == [1, 1, 1, 0, *[1] * 8]


@pytest.mark.parametrize(
    "scale", [1e-10, 1e6, np.where(np.arange(14) == 5, 1e9, 1)[:, None]], ids=["faint", "loud", "one loud day"]
)
def test_the_size_of_a_day_does_not_matter(correlations, scale):
    plain, scaled = (
        codawatch.measure(
            correlations.correlation.copy(data=correlations.correlation.values * s), distance_km=10, **MEASURE
        )
        for s in (1, scale)
    )
    assert scaled.trusted.all()
    assert (abs(scaled.dvv_percent - plain.dvv_percent) < plain.error_percent / 2).all()


def test_a_masked_day_is_missing_and_equal_arrays_are_an_autocorrelation(correlations):
    daily = np.ma.masked_array(correlations.correlation.values.copy())
    daily[5] = np.ma.masked
    found = codawatch.measure(daily, lag_s=correlations.lag.values, band_hz=(0.1, 0.9), coda_start_s=10, **MEASURE)
    assert found.segments[3] == 0
    a, start = counts(0)["A"], np.datetime64(day(0))
    of_arrays = codawatch.correlate(a, a.copy(), sampling_rate=RATE_HZ, starttime=start, **CORRELATE)
    of_traces = codawatch.correlate(trace("A", 0), trace("A", 0), **CORRELATE)
    assert (of_arrays.source, of_arrays.date) == (of_arrays.receiver, of_traces.date)
    np.testing.assert_array_equal(of_arrays.correlation, of_traces.correlation)


def test_recordings_that_share_nothing_give_no_trusted_value():
    noise = [
        obspy.Stream([trace(s, n, np.random.default_rng([n, ord(s)]).normal(size=36_000)) for n in range(14)])
        for s in "AB"
    ]
    assert not codawatch.measure(codawatch.correlate(*noise, **CORRELATE), distance_km=10, **MEASURE).trusted.any()


@needs_data("california-2005")
@pytest.mark.filterwarnings("ignore:readMSEEDBuffer")
def test_a_change_planted_in_californias_correlations_is_read():
    recorded = obspy.read(CALIFORNIA / "seed/*")
    ends = (recorded.select(station=name, channel="LHZ") for name in ("Q04C", "R04C"))
    correlations = codawatch.correlate(*ends, band_hz=(0.1, 0.3), max_lag_s=600)
    spline = CubicSpline(correlations.lag, correlations.correlation[30:], axis=1)
    planted = correlations.copy(deep=True)
    planted.correlation[30:] = spline(correlations.lag / 1.002)
    before, after = (codawatch.measure(c, distance_km=75.2, baseline_days=10) for c in (correlations, planted))
    assert (after.dvv_percent - before.dvv_percent)[-15:].mean() == pytest.approx(-0.2, abs=0.03)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: codawatch.correlate(stream("A") + stream("B"), stream("C")), "one channel, but has XX.A..BHZ, XX.B"),
        (lambda c: codawatch.correlate(stream("A"), obspy.Stream()), "receiver must hold one channel, but has none"),
        (lambda c: codawatch.correlate(np.zeros(9), np.zeros(9)), "sampling_rate"),
        (lambda c: codawatch.correlate(stream("A", [0]), stream("B", [1])), "share no whole segment"),
        (lambda c: codawatch.correlate(stream("A", [0]), stream("A", [1])), "Both are named XX.A..BHZ"),
        (lambda c: codawatch.correlate(stream("A"), stream("B"), band_hz=(1, 4)), "Nyquist frequency of 2.5"),
        (lambda c: codawatch.correlate(stream("A"), stream("B"), band=(1, 2)), "band is not a setting here.*band_hz"),
        (lambda c: codawatch.correlate(stream("A"), stream("B"), overlap=2), "overlap should be"),
        (lambda c: codawatch.correlate(stream("A"), stream("B"), segment_s=100), "max_lag_s .200. exceeds"),
        (lambda c: codawatch.correlate(np.ones(9), np.ones(9), sampling_rate=5, starttime=None), "starttime None is"),
        (lambda c: codawatch.measure(c.correlation.values, lag_s=c.lag.values, band_hz=0.5), "band_hz"),
        (lambda c: codawatch.measure(c.drop_vars("receiver")), "distance_km or coda_start_s"),
        (lambda c: codawatch.measure(c), "distance_km or coda_start_s"),
        (lambda c: codawatch.measure(c, distance_km=np.nan), "distance_km or coda_start_s"),
        (lambda c: codawatch.measure(c, distance_km=10), "reaches 112.8 s, but the lags end at 90"),
        (lambda c: codawatch.measure(c, distance_km=10, coda_length_s=60, current_days=20), "span 14"),
        (lambda c: codawatch.measure(c, distance_km=10, band_hz=(1, 2)), "within that of the correlations"),
        (lambda c: codawatch.measure(c.expand_dims("pair"), distance_km=10), "one pair's"),
        (lambda c: codawatch.measure(c.sel(lag=slice(0, None)), distance_km=10), "from -T through 0 to T"),
        (lambda c: codawatch.measure(c.isel(date=[0, 0]), distance_km=10, **MEASURE), "one a date"),
        (lambda c: codawatch.measure(c.correlation.values), "lag_s"),
        (lambda c: codawatch.measure(c.correlation.values, lag_s=c.lag.values), "band_hz is needed"),
        (lambda c: codawatch.measure(c.correlation.values, lag_s=c.lag.values, band_hz=(1, 1.9)), "Resample"),
    ],
)
def test_bad_input_is_refused_with_its_cause(correlations, call, message):
    with pytest.raises(codawatch.CodawatchError, match=message):
        call(correlations)


def test_the_manuals_examples_run_with_no_server_and_no_file(tmp_path):
    section = (REPOSITORY / "docs/python.md").read_text().partition("## One pair")[2].partition("\n## ")[0]
    examples = re.findall(r"```python\n(.*?)```", section, re.DOTALL)
    checks = "import sys\nassert not {'prefect', 'distributed'} & set(sys.modules)\nprint(float(dvv.dvv_percent[-1]))"
    command = [sys.executable, "-P", "-c", "\n".join([*examples, checks])]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=False)
    assert len(examples) > 1
    assert done.returncode == 0, done.stderr
    assert (float(done.stdout.split()[-1]), list(tmp_path.iterdir())) == (pytest.approx(-0.2, abs=0.02), [])
