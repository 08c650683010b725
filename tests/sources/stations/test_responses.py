"""Responses from every kind of list, and in every unit."""

import gzip
import io

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from obspy.io.xseed import Parser

from codawatch import SettingsError
from codawatch.config.settings import Source
from codawatch.sources.stations.coordinates import Frame
from codawatch.sources.stations.index import StationIndex
from codawatch.sources.stations.lists import listed_stations, parse_stations
from support import DATA, needs_data
from support.services import as_bytes

POLES = [-4.44 + 4.44j, -4.44 - 4.44j]
POLE_ZERO = "ZEROS 3\nPOLES 2\n-4.44 4.44\n-4.44 -4.44\nCONSTANT 2.0e8\n"
TABLE = "network,station,latitude,longitude\nCH,A,46,7\n"


def parse(content, name="list", wanted=bool):
    return parse_stations(content.encode() if isinstance(content, str) else content, name, Frame(), wanted)


def values(response, frequency_hz):
    log_gain, phase = (np.interp(frequency_hz, response.frequency_hz, c) for c in (response.log_gain, response.phase))
    return np.exp(log_gain + 1j * phase)


def geophone(frequency_hz):
    s = 2j * np.pi * frequency_hz
    return 2e8 * s**2 / ((s - POLES[0]) * (s - POLES[1]))


def is_geophone(response, sign=1):
    return np.allclose(values(response, response.frequency_hz), sign * geophone(response.frequency_hz), 1e-5, 1e-9)


def xml(unit, zeros=2, per_metre=1.0, dip=-90, stages=True):
    s = 2j * np.pi
    shape = abs(s**zeros / ((s - POLES[0]) * (s - POLES[1])))
    response = Response.from_paz(
        [0j] * zeros, POLES, 2e8 * shape / per_metre, output_units="COUNTS", normalization_factor=1 / shape
    )
    response.response_stages[0].input_units = response.instrument_sensitivity.input_units = unit
    response.response_stages = response.response_stages * stages
    channel = Channel("HHZ", "", 46, 7, 0, 0, 0, dip, sample_rate=100, response=response)
    return as_bytes(Inventory([Network("CH", [Station("A", 46, 7, 0, [channel])])], "tests"), "STATIONXML")


UNITS = [
    *((unit, 2, 1) for unit in ("M/S", "m/s", "M/SEC", "m s-1", "meters per second", "M/S - Velocity in Meters")),
    *((unit, 1, 1) for unit in ("M/S**2", "m/s^2", "m/s/s", "m/s2", "m/s²", "M/(SEC**2)", "m*s^-2")),
    *[("M", 3, 1), ("metres", 3, 1), ("NM", 3, 1e9), ("um", 3, 1e6), ("nm/s", 2, 1e9), ("NM/SEC", 2, 1e9)],
    *[("µm/s", 2, 1e6), ("MM/S", 2, 1e3), ("cm/s/s", 1, 1e2), ("NM/SEC**2", 1, 1e9), ("gal", 1, 1e2)],
    *[("g", 1, 1 / 9.80665), ("in/s", 2, 1 / 0.0254)],
]


@pytest.mark.parametrize(("unit", "zeros", "per_metre"), UNITS)
def test_one_sensor_has_one_response_in_any_unit(unit, zeros, per_metre):
    text = f"* INPUT UNIT : {unit}\n" + POLE_ZERO.replace("3", str(zeros)).replace("2.0e8", str(2e8 / per_metre))
    for epoch in (parse(xml(unit, zeros, per_metre)).epochs[1], parse(text, "CH.A..HHZ.pz").epochs[0]):
        assert (is_geophone(epoch.response), epoch.response_problem) == (True, "")


@pytest.mark.parametrize(("unit", "told"), [("Pa", "a pressure"), ("counts", "no known"), ("furlongs", "'furlongs'")])
def test_another_unit_is_applied_as_it_is_and_named(unit, told):
    found = StationIndex.of([parse(xml(unit))])
    assert is_geophone(found.of_channel("CH.A..HHZ")[0]["response"])
    assert told in found.notes[0]


def test_a_bare_sensitivity_is_named():
    epoch = parse(xml("M/S", stages=False)).epochs[1]
    assert (epoch.response, "only an overall sensitivity" in epoch.response_problem) == (None, True)


def test_an_epoch_says_whether_its_response_holds_its_dip():
    up, down = (parse(xml("M/S", dip=dip)).epochs[1] for dip in (-90, 90))
    (listed,) = parse("* DIP (SEED) : 90\n" + POLE_ZERO, "CH.A..HHZ.pz").epochs
    assert [(e.dip, e.response_is_upright) for e in (up, down, listed)] == [(-90, False), (90, True), (90, False)]
    assert (is_geophone(down.response, -1), is_geophone(listed.response)) == (True, True)


@pytest.mark.parametrize(
    ("code", "comment", "dip"),
    [
        ("HHZ", "DIP : 0", -90),
        ("HHZ", "DIP : -90", -90),
        ("HHZ", "DIP : 180", 90),
        ("HHZ", "DIP : 90", 90),
        ("HHN", "DIP : 90", 0),
        ("HHN", "DIP : 0", 0),
        ("HH3", "DIP : 0", None),
        ("HH3", "DIP (SAC) : 0", -90),
    ],
)
def test_a_pole_zero_files_dip_in_either_convention(code, comment, dip):
    assert parse(f"* {comment}\n{POLE_ZERO}", f"CH.A..{code}.pz").epochs[0].dip == dip


@pytest.mark.parametrize(
    ("name", "start_s"),
    [
        ("SAC_PZs_CH_A_HHZ_00_1971.001.00.00.00.0000_2599.365.23.59.59.99999", 365 * 86400),
        ("SAC_PZs_CH_A_HHZ_00_1971.001.00.00.00.0000_99999.9999.24.60.60.99999", 365 * 86400),
        ("SAC_PZs_CH_A_HHZ", -1e11),
        ("old/SACPZ.CH.A.00.HHZ", -1e11),
        ("CH.A.HHZ.SAC_PZ", -1e11),
    ],
)
def test_a_pole_zero_file_with_no_comments_goes_by_its_name(name, start_s):
    (epoch,) = StationIndex.of([parse(POLE_ZERO, name)]).of_channel("CH.A.00.HHZ")
    assert (is_geophone(epoch["response"]), epoch["start_s"]) == (True, start_s)


def test_a_malformed_pole_zero_epoch_costs_only_itself():
    head = "* NETWORK (KNETWK): CH\n* STATION (KSTNM): A\n* CHANNEL (KCMPNM): HHZ\n* START : {}-01-01T00:00:00\n"
    bad, good = parse(head.format(2010) + POLE_ZERO.replace("-4.44 4.44", "x") + head.format(2012) + POLE_ZERO).epochs
    assert (bad.response, "cannot be read" in bad.response_problem, is_geophone(good.response)) == (None, True, True)
    with pytest.raises(SettingsError, match="names no channel"):
        parse(POLE_ZERO, "sensor")


@needs_data("piton-2010")
def test_a_real_channel_has_one_response_as_seed_resp_and_poles_and_zeros(tmp_path):
    path, name = next((DATA / "piton-2010").glob("DATA.*")), "YA.UV05.00.HHZ"
    seed = StationIndex.of([parse(path.read_bytes(), wanted=name.__eq__)]).of_channel(name)[-1]
    for file, text in Parser(str(path)).get_resp():
        if "UV05" in file:
            (tmp_path / file).write_bytes(text.getvalue())
    found = StationIndex.of([parse(b"".join(file.read_bytes() for file in tmp_path.iterdir()), wanted=name.__eq__)])
    resp = found.of_channel(name)[-1]
    assert (found.position(name), resp["start_s"], resp["rate_hz"]) == (None, seed["start_s"], 100)
    written = io.StringIO()
    obspy.read_inventory(path).select(station="UV05", channel="HHZ").write(written, "SACPZ")
    poles = parse(written.getvalue()).epochs[-1]
    assert (poles.latitude, poles.dip, poles.start_s) == (seed["latitude"], seed["dip"], seed["start_s"])
    band = np.geomspace(0.01, 10, 50)
    assert values(resp["response"], band) == pytest.approx(values(seed["response"], band), rel=1e-4)
    # Poles and zeros leave out the digital filters.
    assert values(poles.response, band) == pytest.approx(values(seed["response"], band), rel=0.02)


def test_lists_among_waveforms_and_other_files(tmp_path):
    waveform = io.BytesIO()
    obspy.Trace(np.arange(900, dtype="i4")).write(waveform, "MSEED")
    files = {"day.mseed": waveform.getvalue(), "day.gz": gzip.compress(waveform.getvalue()), "a.png": b"\x89PNG\0\0\1"}
    files |= {"README": b"Our stations.", "todo.txt": b"Mend the fence.", "events.xml": b"<quakeml/>"}
    for name, raw in files.items():
        (tmp_path / name).write_bytes(raw)
    source = Source(path="x", stations=[str(tmp_path)])
    with pytest.raises(SettingsError, match="holds no station list"):
        listed_stations(source)
    (tmp_path / "list.csv").write_text(TABLE)
    (tmp_path / "SAC_PZs_CH_A_HHZ").write_text(POLE_ZERO)
    found = listed_stations(source)
    assert (found.position("CH.A..HHZ"), len(found.of_channel("CH.A..HHZ"))) == ([46, 7], 1)
    assert [note[:7] for note in found.notes] == ["2 files"]
    with pytest.raises(SettingsError, match="found no station columns"):
        listed_stations(Source(path="x", stations=[str(tmp_path / "README")]))
