"""SAC correlations under other names, and with a `b` that is wrong."""

import numpy as np
import pytest
from obspy.io.sac import SACTrace

from codawatch.cli.main import main
from codawatch.config.days import to_date
from codawatch.config.errors import SettingsError
from codawatch.config.loading import load
from codawatch.sources.other_tools.offered import Hints, look_at
from support import DATA, needs_data
from support.imports import stored_days

LAG = np.arange(-1000, 1001) / 10
PLACES = {"evla": 35.0, "evlo": 139.0, "stla": 35.1, "stlo": 139.1}


def wavelet(at_s):
    return np.exp(-(((LAG - at_s) / 2) ** 2)) * np.cos(3 * (LAG - at_s))


BOTH_SIDES = wavelet(7) + 0.6 * wavelet(-7) + 0.01 * np.random.default_rng(0).normal(size=len(LAG))


def write(folder, name, values=BOTH_SIDES, **header):
    path = folder / "sac" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    SACTrace(data=values.astype(np.float32), **({"delta": 0.1, "b": -100.0} | PLACES | header)).write(str(path))
    return path


def imported(folder, *options):
    return main(["import", "sac", str(folder / "sac"), *map(str, options), "-c", str(folder / "codawatch.toml")])


def peak_s(folder):
    found, lag_s = stored_days(folder)
    ((values,),) = (days.values() for days in found.values())
    return lag_s[values.argmax()]


@pytest.mark.parametrize(
    ("name", "header", "pair"),
    [
        ("ECH.00Z.CAN.00Z_ccgn_2020.061.00.00.00.sac", {}, (".ECH.00.Z", ".CAN.00.Z")),
        ("ECH_CAN_1583020800_24", {"knetwk": "G"}, ("G.ECH..Z", "G.CAN..Z")),
        ("G.ECH.00.BHZ_G.CAN..BHN_2020-03-01.sac", {}, ("G.ECH.00.BHZ", "G.CAN..BHN")),
        ("G.ECH.BHZ-G.CAN.BHE.20200301.sac", {}, ("G.ECH..BHZ", "G.CAN..BHE")),
        ("JOKAHHZSTCDHHZ.2020.061.stk", {"knetwk": "HV", "kstnm": "JOKA-STC"}, ("HV.JOKA..HHZ", "HV.STCD..HHZ")),
        ("2020-03-01/COR_ECH_CAN.SAC", {"kcmpnm": "TT"}, (".ECH..T", ".CAN..T")),
        ("ZR/NZ.A_NZ.B/2020-03-01.sac", {}, ("NZ.A..Z", "NZ.B..R")),
        ("NZ/NZ.A_NZ.B_2020-03-01.sac", {}, ("NZ.A..Z", "NZ.B..Z")),
        ("XX.A_XX.B_EN_2020-03-01.sac", {}, ("XX.A..E", "XX.B..N")),
        ("DAY_STACK_2020-03-01.sac", {"kevnm": "ECH", "kstnm": "CAN"}, (".ECH..Z", ".CAN..Z")),
    ],
)
def test_the_usual_names(name, header, pair, tmp_path):
    write(tmp_path, name, **header)
    (one,) = look_at("sac", tmp_path / "sac", Hints()).found
    assert (one.pair, str(to_date(one.day)), one.positions[0]) == (pair, "2020-03-01", (35, 139))


def test_a_pattern_names_the_parts_and_chooses_the_files(tmp_path):
    for name in ("can~G.ech/1.3.2020.pcc", "can~G.ech/1.3.2020.ccgn", "can~G.ech/31.2.2020.pcc"):
        write(tmp_path, name)
    offered = look_at("sac", tmp_path / "sac", Hints(names="{receiver}~{source}/{day}.{month}.{year}.p*"))
    assert [(one.pair, str(to_date(one.day))) for one in offered.found] == [(("G.ech..Z", ".can..Z"), "2020-03-01")]
    assert ["does not fit" in why or "not a date" in why for why in offered.skipped.values()] == [True, True]
    for names, cause in (("{sta}.sac", "not a field"), ("{source}.sac", "needs {receiver}"), ("{doy}", "needs {year}")):
        with pytest.raises(SettingsError, match=cause):
            look_at("sac", tmp_path / "sac", Hints(names=names))


def test_parts_of_a_day_are_averaged(tmp_path):
    write(tmp_path, "ECH_CAN_1583020800_1", wavelet(7))
    write(tmp_path, "ECH_CAN_1583064000_1", wavelet(-20))
    assert imported(tmp_path) == 0
    found, lag_s = stored_days(tmp_path)
    values = found[".CAN..Z", ".ECH..Z"]["2020-03-01"]
    assert np.interp(-7, lag_s, values) == pytest.approx(np.interp(20, lag_s, values), rel=0.02)


@pytest.mark.parametrize("b", [0.0, 3600.0, -500.0])
def test_a_b_that_leaves_no_negative_lags_gives_way_to_the_middle(b, tmp_path, capsys):
    write(tmp_path, "XX.A_XX.B_2020-03-01.sac", b=b)
    assert (imported(tmp_path), peak_s(tmp_path)) == (0, 7)
    assert "zero lag was taken to be in the middle" in capsys.readouterr().out


@pytest.mark.parametrize(("b", "zero"), [(-50.0, "middle"), (-90.0, "100"), (-150.0, "middle")])
def test_a_b_that_the_data_contradict_is_refused_until_zero_lag_is_given(b, zero, tmp_path, capsys):
    write(tmp_path, "XX.A_XX.B_2020-03-01.sac", b=b)
    assert imported(tmp_path) == 2
    assert "symmetric about their middle, 100 s" in capsys.readouterr().err
    assert (imported(tmp_path, "--zero-lag", zero), peak_s(tmp_path)) == (0, 7)


def test_a_true_b_off_the_middle_is_believed(tmp_path):
    write(tmp_path, "XX.A_XX.B_2020-03-01.sac", BOTH_SIDES[400:], b=-60.0)
    assert (imported(tmp_path), peak_s(tmp_path)) == (0, 7)
    assert imported(tmp_path, "--zero-lag", 500) == 2


def test_an_autocorrelation_shows_a_b_that_is_one_sample_out(tmp_path, capsys):
    write(tmp_path, "XX.A_XX.A_2020-03-01.sac", np.roll(wavelet(0) + wavelet(9) + wavelet(-9), 1))
    assert imported(tmp_path) == 2
    assert "symmetric about 100.1 s" in capsys.readouterr().err


def test_one_sided_correlations_are_not_cut_in_the_middle(tmp_path, capsys):
    write(tmp_path, "XX.A_XX.B_2020-03-01.sac", BOTH_SIDES[1000:], b=0.0)
    assert imported(tmp_path) == 2
    assert "may be one-sided" in capsys.readouterr().err
    assert (imported(tmp_path, "--zero-lag", "header"), abs(peak_s(tmp_path))) == (0, 7)
    assert load(tmp_path).velocity.side == "causal"


def test_a_store_of_the_first_importer_goes_on_under_its_names(tmp_path):
    header = {"kevnm": "D12345", "kstnm": "JOKA-STC", "knetwk": "HV"}
    first = write(tmp_path, "JOKAHHZSTCDHHZ.2020.061.stk", **header)
    assert imported(tmp_path, "--pair", "HV.D12345..Z", "HV.JOKA-STC..Z") == 0
    for path in (first, *tmp_path.glob("store/correlations/*/imported.*")):
        path.unlink()
    write(tmp_path, "JOKAHHZSTCDHHZ.2020.062.stk", **header)
    assert imported(tmp_path) == 0
    found = {pair: list(days) for pair, days in stored_days(tmp_path)[0].items()}
    assert found == {("HV.D12345..Z", "HV.JOKA-STC..Z"): ["2020-03-01", "2020-03-02"]}


@needs_data("kilauea-2018")
def test_real_files_give_their_pair_places_and_zero_lag():
    offered = look_at("sac", DATA / "kilauea-2018/daily", Hints(first_date=to_date(17_618)))
    assert {(one.pair, one.first_lag_s) for one in offered.found} == {(("HV.JOKA..HHZ", "HV.STCD..HHZ"), -200)}
    assert offered.found[0].positions[0] == pytest.approx((19.4336, -155.0045), abs=1e-4)
    assert [one.day for one in offered.found] == list(range(17_618, 17_686))
