"""Whatever ends up with no value has its true reason, and the setting that is advised does give values."""

import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch.science.advice.settings import current_days_for, days_in_windows, least_days
from support.project import POSITIONS, counts, day, trace

AB = "XX.A..BHZ_XX.B..BHZ"


def said(project, capsys, *arguments):
    capsys.readouterr()
    code = project.cli(*arguments)
    return code, capsys.readouterr().out


@given(st.sets(st.integers(0, 90), min_size=1), st.integers(1, 17), st.sampled_from([0.2, 0.5, 1.0]))
def test_the_advised_window_measures_most_days(days, longest, min_fill):
    own = np.array(sorted(days))
    length = current_days_for([own], longest, min_fill)
    windows = [days & set(range(first, first + length)) for first in range(-20, 91)]
    measured = set().union(*(some for some in windows if len(some) >= least_days(length, min_fill)))
    assert len(measured) >= 0.75 * len(days)
    assert days_in_windows(own, length) == max(map(len, windows))
    assert current_days_for([np.arange(40)], longest, min_fill) == longest


def test_days_far_apart_name_a_window_that_gives_values(project, capsys):
    project.add([0, 1, 40, 80], "AB").set(velocity={"current_days": 11}, site={"enabled": False})
    code, output = said(project, capsys, "run")
    assert code == 0
    assert re.search(r"no window has enough days.*asks for 6 .* the fullest has 2\b", output)
    advised = int(re.search(r"velocity\.current_days = (\d+) would give values", output)[1])
    assert project.set(velocity={"current_days": advised}).run().trusted >= 3


@pytest.fixture(scope="module")
def untidy(new_project):
    """A and B are well. C is late for the reference, D has one day, and E only scraps. F has no position."""
    project = new_project(positions=POSITIONS | {"E": (35.05, 139.05)}).add(range(6), "AB").add([3, 4, 5], "C")
    for name, seconds in (("E", 300), ("F", 7200)):
        trace(name, 0, counts(0)["A"][: 5 * seconds]).write(project.path(name, 0), format="MSEED")
    reference = {"reference": "absolute", "reference_start": day(0), "reference_end": day(2)}
    project.add([0], "D").set(velocity=reference, site={"enabled": False})
    project.summary = project.run()
    return project


@pytest.mark.quick
def test_each_pair_and_station_has_its_own_reason(untidy, capsys):
    (result,) = json.loads(said(untidy, capsys, "status", "--json")[1])["results"]
    causes = {
        re.sub(r"XX\.|\.\.BHZ|_", "", name): g["cause"] for g in result["pairs_without_value"] for name in g["pairs"]
    }
    assert causes == {"AC": "no_reference", "BC": "no_reference", "AD": "few_days", "BD": "few_days"} | dict.fromkeys(
        ("AE", "BE", "DE"), "no_segment"
    )
    settings = {"C": "velocity.reference_start", "D": "velocity.min_fill", "E": "segment_s", "F": "station list"}
    reasons, text = result["stations_without_value"], said(untidy, capsys, "status")[1]
    assert sorted(reasons) == [f"XX.{name}" for name in settings]
    for name, setting in settings.items():
        assert setting in reasons[f"XX.{name}"]
        assert f"XX.{name}: {reasons[f'XX.{name}']}" in text
    assert set(result["unusable_pairs"].values()) == {"no_data"}


def test_a_run_names_late_pairs_apart_from_sparse_ones(untidy):
    (late,), (sparse,) = ([w for w in untidy.summary.warnings if words in w] for words in ("reference", "enough days"))
    assert ("XX.A..BHZ_XX.C..BHZ" in late, "XX.D" in late, "XX.C" in sparse) == (True, False, False)
    assert "2021-12-24 to 2021-12-26" in late
    assert "correlations are from 2021-12-27 to 2021-12-29" in late
    assert untidy.run().warnings == untidy.summary.warnings


@pytest.mark.parametrize(
    ("station", "code", "why"), [("C", 0, "no day in the reference"), ("E", 2, "no usable segment")]
)
def test_an_empty_export_says_why(untidy, capsys, tmp_path, station, code, why):
    found, output = said(untidy, capsys, "export", "stations", "--station", station, "-o", tmp_path / "s.csv")
    assert (found, f"XX.{station} has no trusted value" in output, why in output) == (code, True, True)
    assert "no trusted" not in said(untidy, capsys, "export", "stations", "--station", "A", "-o", tmp_path / "a.csv")[1]


def test_a_coda_beyond_the_lags_and_ends_that_never_record_together(project):
    for name, start_s in (("A", 0), ("B", 0), ("C", 40_000)):
        trace(name, 0, start_s=start_s).write(project.path(name, 0), format="MSEED")
    project.set(
        correlate={"max_distance_km": 8, "max_lag_s": 70}, velocity={"current_days": 1}, site={"enabled": False}
    )
    project.run()
    groups = {group["cause"]: group for group in project.status()["results"][0]["pairs_without_value"]}
    assert (sorted(groups), groups["beyond_lags"]["pairs"]) == (["beyond_lags", "no_shared_segment"], [AB])
    assert "correlate.max_lag_s (70). That would have to be 72" in groups["beyond_lags"]["reason"]


@pytest.mark.parametrize(
    ("settings", "step"),
    [
        ('[source]\npath = "x"', "codawatch run"),
        ('[source]\npath = "x"\n[gather]\nmax_lag_s = 2', "codawatch gather"),
        ('[source]\nkind = "series"', "codawatch import series"),
    ],
)
def test_an_empty_store_points_to_the_command_that_can_fill_it(project, capsys, settings, step):
    project.config.write_text(settings)
    assert re.search(f"Start with: {step}.* -c {project.config}", said(project, capsys, "status")[1])
