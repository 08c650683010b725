import re

import pytest

from codawatch import SettingsError
from codawatch.config.loading import known_keys, load
from codawatch.storage.identity import Identities
from support import REPOSITORY

SOURCE = {"source": {"path": "waveforms"}}


def test_only_the_source_is_required_and_paths_follow_the_file(tmp_path):
    (tmp_path / "a.toml").write_text('[source]\npath = "waves"\nstations = "../s.csv"')
    config = load(tmp_path / "a.toml")
    assert (config.store, config.source.path) == (str(tmp_path / "store"), str(tmp_path / "waves"))
    assert config.source.stations == (str(tmp_path.parent / "s.csv"),)
    assert (config.preprocess.working_rate_hz, config.velocity.current) == (4, 11)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"velocity": {"curent_days": 5}},
            "velocity.curent_days is not a setting. Did you mean velocity.current_days?",
        ),
        ({"velocity": {"max_lag_s": 5}}, "Did you mean correlate.max_lag_s?"),
        ({"corelate": {}}, "Did you mean correlate?"),
        ({"source": {}}, "source.path is required"),
        ({"preprocess": {"band_hz": [0.9, 0.1]}}, "preprocess.band_hz should be [low, high]"),
        ({"preprocess": {"band_hz": [0.1]}}, "preprocess.band_hz"),
        ({"preprocess": {"rate_hz": 1}}, "preprocess.rate_hz (1) must be at least 4 times"),
        ({"preprocess": {"segment_s": 20}}, "preprocess.segment_s (20) is too short"),
        ({"correlate": {"max_lag_s": 100}}, "beyond correlate.max_lag_s (100). Raise that to 144"),
        ({"correlate": {"max_lag_s": float("nan")}}, "correlate.max_lag_s should be a finite number"),
        ({"correlate": {"max_distance_km": -1}}, "correlate.max_distance_km should be greater than 0"),
        ({"velocity": {"current_days": True}}, "velocity.current_days should be a number"),
        ({"velocity": {"side": "left"}}, "velocity.side should be 'both'"),
        ({"velocity": {"side": "toward"}}, "velocity.toward"),
        ({"velocity": {"reference_days": 15}}, "velocity.reference_days (15) must be at least twice"),
        ({"velocity": {"reference_start": "2020-01-01", "reference_end": "2020-02-01"}}, "velocity.reference ="),
        ({"outliers": {"median_days": 4}}, "outliers.median_days must be odd"),
        ({"source": {"kind": "fdsn", "provider": "GFZ"}}, "source.select or source.region is required"),
        ({"source": {"kind": "hinet", "path": "x"}}, "source.path does not go with"),
        ({"source": {"path": "x", "template": "{sta}.{doy}"}}, "source.template should use only"),
        ({"velocity": 3}, "velocity should be a table"),
        ({"store": "gs://bucket"}, "store should be a local path or s3://"),
    ],
)
def test_a_bad_setting_is_refused_by_name(settings, message):
    with pytest.raises(SettingsError, match=re.escape(message)):
        load(SOURCE | settings)


def test_a_password_in_a_url_is_refused_and_not_repeated():
    with pytest.raises(SettingsError, match="store must not hold") as refusal:
        load(SOURCE | {"store": "s3://key:hunter2@bucket"})
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp932"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(tmp_path, encoding, end):
    (tmp_path / "a.toml").write_bytes(end.join(["# 阿蘇山", "[source]", 'path = "波形"']).encode(encoding))
    assert load(tmp_path / "a.toml").source.path == str(tmp_path / "波形")


@pytest.mark.parametrize(
    ("content", "message"),
    [('[source]\npath = "C:\\data"', "line 2.*with /"), ("path = \u201ca\u201d", "curly"), ("#" * 2**21, "1 MiB")],
    ids=["backslash", "curly quotes", "huge"],
)
def test_a_bad_file_says_what_is_wrong(tmp_path, content, message):
    (tmp_path / "a.toml").write_text(content)
    with pytest.raises(SettingsError, match=message):
        load(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("settings", "first_changed"),
    [
        ({"preprocess": {"band_hz": [0.2, 0.9]}}, "spectra"),
        ({"correlate": {"max_lag_s": 300}}, "correlations"),
        ({"velocity": {"side": "causal"}}, "stretch"),
        ({"outliers": {"min_cc": 0.6}}, "clean"),
        ({"correlate": {"max_distance_km": 30}}, "result"),
        ({"velocity": {"current_days": 11}, "store": "elsewhere", "cluster": {"workers": 1}}, None),
    ],
)
def test_a_setting_changes_its_stage_and_those_after_it(settings, first_changed):
    before, after = (vars(Identities.of(load(SOURCE | extra))) for extra in ({}, settings))
    stages = list(before)
    assert [s for s in stages if before[s] != after[s]] == (
        stages[stages.index(first_changed) :] if first_changed else []
    )


def test_every_setting_is_documented():
    page = (REPOSITORY / "docs" / "settings.md").read_text()
    assert [key for key in known_keys() if not re.search(rf"`\[*{key.rpartition('.')[2]}\]*`", page)] == []


def test_no_break_spaces_count_as_spaces_except_in_a_value(tmp_path):
    (tmp_path / "a.toml").write_text('[source]\npath\xa0=\xa0"a\xa0b"')
    assert load(tmp_path / "a.toml").source.path == str(tmp_path / "a\xa0b")
