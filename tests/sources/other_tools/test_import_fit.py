"""Stacks of many days, the band's edges, the choice of components, and the settings that an import writes."""

import tomllib
from datetime import date, timedelta

import h5py
import numpy as np
import pytest

from codawatch.cli.import_file import for_correlations
from codawatch.cli.main import main
from codawatch.config.days import ALL_DAYS
from codawatch.config.errors import SettingsError
from codawatch.config.loading import load
from codawatch.config.settings import Correlate, Source
from codawatch.plans.import_settings import Lags, Pace, unsuited
from codawatch.plans.network.imported import choose_pairs
from codawatch.plans.network.pairs import plan_network
from codawatch.plans.source import DataSource
from codawatch.science.segments import lag_axis
from codawatch.sources.other_tools.found import Found
from codawatch.sources.other_tools.offered import Hints, Offered, look_at
from codawatch.storage.correlations import Correlations
from codawatch.storage.store import Store
from support import needs_data
from support.imports import SOCAL, SOCAL_DEVIATIONS, socal, stored_days

pytestmark = pytest.mark.quick

# As NoisePy lays them out, with zero one sample after the middle.
LAG = (np.arange(2401) - 1201) / 20
PLACES = {"latS": 35.0, "lonS": 139.0, "latR": 35.0, "lonR": 139.0, "dt": 0.05, "comp": "zz"}


def wavelet(at_s, hz=3.0, width_s=1.0):
    return np.exp(-(((LAG - at_s) / width_s) ** 2)) * np.cos(2 * np.pi * hz * (LAG - at_s))


def write_stacks(folder, months, groups=None):
    for month in months:
        start = date(2020, month, 1)
        path = folder / "XX.A/XX.A" / f"{start:%Y_%m_%d}_00_00_00T{start + timedelta(60):%Y_%m_%d}_00_00_00.h5"
        path.parent.mkdir(parents=True, exist_ok=True)
        with h5py.File(path, "w") as file:
            for name, values in (
                groups or {"Allstack_linear/EN": wavelet(5), "Allstack_linear/ZZ": wavelet(0)}
            ).items():
                file.create_dataset(f"AuxiliaryData/{name}", data=values).attrs.update(PLACES)
    return folder


def imported(folder, path, *options):
    return main(["import", "noisepy", str(path), *map(str, options), "-c", str(folder / "codawatch.toml")])


def planned(folder):
    config, warnings = load(folder), []
    source = DataSource(config, ALL_DAYS, store := Store(config.store), warnings.append)
    return plan_network(config, source.files(), Correlations.of(store, config), {}, warnings.append), warnings


def test_stacks_lie_on_their_middle_days_with_settings_that_suit_them(tmp_path):
    groups = {"Allstack_linear/NE": wavelet(5), "Allstack_pws/NE": wavelet(9)}
    stacks = write_stacks(tmp_path / "STACK", [1, 2, 3], groups)
    assert [imported(tmp_path, stacks, "--band", 2, 4) for _ in range(2)] == [0, 0]
    found, lag_s = stored_days(tmp_path)
    days = found["XX.A..E", "XX.A..N"]
    assert list(days) == ["2020-01-31", "2020-03-02", "2020-03-31"]
    assert np.corrcoef(days["2020-03-02"], np.interp(lag_s, LAG, wavelet(-5)))[0, 1] > 0.999
    config = load(tmp_path)
    assert (config.source.stack_days, config.velocity.current, config.outliers.median_days) == (60, 1, 1)
    assert (config.velocity.coda_length_s, config.velocity.reference_days) == (10, 2900)
    network, warnings = planned(tmp_path)
    assert (network.positions["XX.A..N"], warnings) == ((35, 139), [])
    assert imported(tmp_path, stacks, "--band", 1, 2) == 2


def test_correlations_are_taken_before_the_stacks_that_were_made_of_them(tmp_path):
    write_stacks(tmp_path / "STACK", [1])
    with h5py.File(tmp_path / "2020_01_05_00_00_00T2020_01_06_00_00_00.h5", "w") as file:
        file.create_dataset("AuxiliaryData/XX.A_XX.A/bhe_bhn", data=wavelet(5)).attrs.update(PLACES)
    offered = look_at("noisepy", tmp_path, Hints())
    assert [(one.pair, one.span_days) for one in offered.found] == [(("XX.A..BHE", "XX.A..BHN"), 1)]
    assert "Left out the stacks" in offered.notes[0]


def test_settings_for_daily_files_are_told_what_to_change(tmp_path, capsys):
    text = '[source]\nkind = "imported"\n[correlate]\nmax_lag_s = 50\n[velocity]\ncoda_length_s = 20\n'
    (tmp_path / "codawatch.toml").write_text(text)
    assert imported(tmp_path, write_stacks(tmp_path / "STACK", [1, 2, 3])) == 0
    advice = "Set source.stack_days = 60, velocity.current_days = 1, velocity.reference_days = 2900."
    assert advice in capsys.readouterr().out
    assert advice in planned(tmp_path)[1][0]


def test_a_line_beside_the_band_is_kept_out_except_in_a_store_that_has_it_already(tmp_path, capsys):
    def line_share(day):
        found, lag_s = stored_days(tmp_path)
        spectrum = np.abs(np.fft.rfft(found["XX.A..E", "XX.A..N"][day])) ** 2
        return spectrum[np.fft.rfftfreq(len(lag_s), lag_s[1] - lag_s[0]) > 4.1].sum() / spectrum.sum()

    groups = {"Allstack_linear/EN": wavelet(5) + wavelet(0, 4.3, 15)}
    assert imported(tmp_path, write_stacks(tmp_path / "first", [1], groups), "--band", 2, 4) == 0
    assert line_share("2020-01-31") < 1e-4
    # Without this record, a store is one of the first importer's.
    for record in tmp_path.glob("store/correlations/*/imported.*"):
        record.unlink()
    for month in (2, 3):
        assert imported(tmp_path, write_stacks(tmp_path / str(month), [month], groups)) == 0
        assert line_share(f"2020-0{month}-01") > 0.5
        assert "gentler filter" in capsys.readouterr().out


def test_components_choose_among_imported_pairs_only_where_they_are_set():
    zz, zr, en, auto = pairs = [
        ("XX.A..HHZ", "XX.B..HHZ"),
        ("XX.A..Z", "XX.B..R"),
        ("XX.A..E", "XX.A..N"),
        ("XX.A..Z", "XX.A..Z"),
    ]
    assert choose_pairs(pairs, Correlate()) == (pairs, {})
    chosen, left_out = choose_pairs(pairs, Correlate(components=["ZZ"]))
    assert (chosen, list(left_out)) == ([zz, en, auto], ["ZR between stations"])
    assert choose_pairs(pairs, Correlate(single_station=["NE"]))[0] == [zz, zr, en]
    assert choose_pairs(pairs, Correlate(components=["RZ"], single_station=[]))[0] == []


def test_a_run_names_the_components_that_it_leaves_out(tmp_path):
    assert imported(tmp_path, write_stacks(tmp_path / "STACK", [1]), "--band", 2, 4) == 0
    settings = tmp_path / "codawatch.toml"
    settings.write_text(settings.read_text().replace("# single_station", "single_station"))
    network = planned(tmp_path)[0]
    assert list(network.pairs.values()) == [("XX.A..E", "XX.A..N")]
    assert list(network.skipped) == ["ZZ at single stations"]
    settings.write_text(settings.read_text().replace('"EN", ', ""))
    with pytest.raises(SettingsError, match="leave none of the imported pairs, which are EN at single"):
        planned(tmp_path)


@pytest.mark.parametrize("seed", range(4))
def test_the_settings_written_fit_any_rate_lags_band_distance_and_spacing(seed):
    random = np.random.default_rng(seed)
    for _ in range(150):
        rate_hz = float(random.choice([0.2, 1, 4, 20, 100, 500]))
        half = int(10 ** random.uniform(2, 5.5))
        offered = Offered([Found(("a", "b"), 0, rate_hz, -half / rate_hz, 2 * half + 1, list)])
        # At least eight of the band's longest periods are in the lags.
        low = max(float(f"{rate_hz / 2.6 * (24 / half) ** random.uniform():.2g}"), 1e-3)
        band = (low, min(low * random.uniform(1.2, 10), rate_hz / 2)) if random.uniform() < 0.8 else None
        span, spacing = (int(random.choice([1, 1, 5, 30, 365])) for _ in range(2))
        reach_s = Lags.of(offered, band, []).max_lag_s
        apart_km = [0.0, *(random.uniform(0, 1.7, 2) * reach_s)]
        text = for_correlations(Source(kind="imported"), Lags.of(offered, band, apart_km), Pace.of(span, spacing))
        config = load(tomllib.loads(text))
        last_s = lag_axis(config.correlate.max_lag_s, config.preprocess.lag_rate_hz)[-1]
        assert config.correlate.max_lag_s <= offered.max_lag_s + 1e-6, text
        assert config.velocity.lag_needed_s(max(apart_km)) <= last_s + 1e-9, (apart_km, text)
        assert unsuited(config, span, spacing) == ""


@pytest.mark.parametrize(("band", "cause"), [((4, 2), "two rising"), ((8, 12), "Nyquist"), ((0.01, 0.02), "no coda")])
def test_a_band_that_the_files_cannot_give_is_refused_before_anything_is_written(band, cause, tmp_path, capsys):
    assert imported(tmp_path, write_stacks(tmp_path / "STACK", [1]), "--band", *band) == 2
    assert cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["STACK"]


@needs_data("socal-2016")
def test_real_autocorrelations_are_symmetric_about_the_zero_lag_that_they_get():
    one = next(one for one in look_at("noisepy", min(SOCAL.rglob("*.h5")), Hints()).found if len(set(one.pair)) == 1)
    values, zero = one.load(), round(-one.first_lag_s * one.rate_hz)
    np.testing.assert_allclose(values[zero + 1 : zero + 500], values[zero - 1 : zero - 500 : -1], atol=1e-6)


@needs_data("socal-2016")
@pytest.mark.slow
def test_real_stacks_follow_the_published_series(project):
    for station, (r, deviation) in socal(project).items():
        assert r >= 0.9, station
        assert deviation == pytest.approx(SOCAL_DEVIATIONS[station], rel=0.25), station
