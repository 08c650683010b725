"""What the first release's deployments and notebooks call, with the arguments that it had there."""

import inspect
import pkgutil

import pytest

RELEASED = {
    "flows.monitor:daily": "config start end as_of verify",
    "flows.monitor:backfill": "config start end as_of verify",
    "science.coda:Coda.of": "lag_s start_s end_s side subwindows subwindow_share top_hz",
    "science.correlate:cross_spectrum": "source receiver shared",
    "science.correlate:to_lags": "cross segments max_lag_s lag_rate_hz",
    "science.operators:weighted": "spectra weight water_level",
    "science.segments:Segments.of": "band_hz rate_hz lag_rate_hz segment_s overlap max_lag_s",
    "science.segments:lag_axis": "max_lag_s rate_hz",
    "science.spectra:day_spectra": "recorded segments max_gap_s responses normalisation",
    "science.stretch:measure": "reference currents lag_s coda trials",
    "science.stretch:stretched": "trace lag_s at_s stretches",
    "science.stretch:trial_stretches": "limit step top_hz end_s",
    "science.traces:Trace": "start_s rate_hz samples",
}


@pytest.mark.parametrize("name", RELEASED)
def test_it_is_where_it_was_and_takes_the_same_arguments_first(name):
    found, released = pkgutil.resolve_name(f"codawatch.{name}"), RELEASED[name].split()
    parameters = list(inspect.signature(getattr(found, "fn", found)).parameters.values())
    assert [one.name for one in parameters[: len(released)]] == released
    assert all(one.default is not one.empty for one in parameters[len(released) :])
