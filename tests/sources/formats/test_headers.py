"""Dates, places and directions in waveform headers that cannot be taken as they stand."""

from datetime import date

import numpy as np
import obspy
import pytest

from codawatch.config.days import DAY_S, to_day, today
from codawatch.plans.index_review import needs_review, reviewed
from codawatch.sources.formats.reader import Reader
from codawatch.sources.places import Disk, Unusable
from codawatch.storage.catalog import Catalog, Indexed
from codawatch.storage.store import Store
from support.records import CHANNEL, DAY, MIDNIGHT, made, record, samples_of, scanned, version_3
from support.services import as_bytes

SAMPLES = np.arange(900, dtype="i4")


def on(day):
    return obspy.UTCDateTime(day * DAY_S + 60)


@pytest.mark.parametrize("write", [record, lambda samples, start: version_3(made(samples, start))])
def test_records_of_1970_and_the_future_are_named_and_the_rest_is_used(tmp_path, write):
    raw = b"".join(write(SAMPLES, on(day)) for day in (0, DAY, today() + 400, today() + 1))
    found = scanned(tmp_path, raw)
    assert (list(found.channels[CHANNEL].seconds), found.retry_on) == ([DAY, today() + 1], today() + 399)
    assert "dated 1970-01-01" in found.problem
    assert f"dated {on(today() + 400).date}, in the future" in found.problem
    np.testing.assert_array_equal(samples_of(tmp_path, raw).traces[0].samples, SAMPLES)


def test_a_start_in_the_settings_makes_an_early_date_believed(tmp_path):
    with pytest.raises(Unusable, match=r"1970-04-11.*source\.start"):
        scanned(tmp_path, record(SAMPLES, on(100)))
    assert Reader(Disk(str(tmp_path)), list, date(1970, 1, 1)).scan("0").channels[CHANNEL].seconds == {100: 45}


def indexed(name, *days, channel=CHANNEL, **more):
    entry = {"rate_hz": 20, "days": [[day, day] for day in days], **more}
    return Indexed(name, hash(name), 1, {channel: entry}, reader="any")


@pytest.mark.parametrize(
    ("day", "channel", "start", "problem"),
    [
        (DAY - 7168 + 3, CHANNEL, None, "GPS week rollover"),
        (to_day(date(2000, 1, 1)), CHANNEL, None, "reset"),
        (to_day(date(1980, 1, 6)), CHANNEL, None, "reset"),
        (DAY - 7168, CHANNEL, date(1990, 1, 1), ""),
        (DAY - 7168, "XX.OLD..BHZ", None, ""),
        (DAY - 9000, CHANNEL, None, ""),
    ],
)
def test_a_day_decades_before_the_channels_others_is_left_out_if_a_clock_explains_it(
    tmp_path, day, channel, start, problem
):
    catalog = Catalog(Store(str(tmp_path)))
    catalog.add([indexed(str(number), DAY + number) for number in range(3)])
    stray = indexed("stray", day, channel=channel)
    assert needs_review(stray)
    (found,) = reviewed([stray], catalog, start)
    assert (found.channels == {} and problem in found.problem) if problem else found == stray


def test_only_the_rolled_over_part_of_a_file_is_left_out(tmp_path):
    (found,) = reviewed([indexed("both", DAY - 7168, DAY)], Catalog(Store(str(tmp_path))), None)
    assert (found.channels[CHANNEL]["days"], "1999-07-20" in found.problem) == ([[DAY, DAY]], True)


def test_hydrophones_get_their_own_name_when_other_files_hold_the_verticals(tmp_path):
    catalog, pressure = Catalog(Store(str(tmp_path))), indexed("p", DAY, channel=".A..Z", really="H")
    catalog.add(reviewed([pressure], catalog, None))
    assert list(reviewed([pressure], catalog, None)[0].channels) == list(catalog.channels) == [".A..Z"]
    catalog.add([indexed("z", DAY, channel=".A..Z")])
    assert list(reviewed([pressure], catalog, None)[0].channels) == [".A..H"]


def sac(folder, code="BHZ", **header):
    raw = as_bytes(made(SAMPLES, channel=f"XX.A..{code}", sac=header), "SAC")
    return scanned(folder, raw).channels[f"XX.A..{code}"]


def test_a_placeholder_is_no_position(tmp_path):
    for latitude, longitude in ((0, 0), (-12345, -12345), (12, -12345), (999, 999), (np.nan, 3)):
        assert sac(tmp_path, stla=latitude, stlo=longitude).position is None
    assert sac(tmp_path, stla=0, stlo=36.8).position == (0, 36.8)


@pytest.mark.parametrize(
    ("code", "incidence", "azimuth", "expected"),
    [
        ("BHZ", 0, 0, None),
        ("BHZ", 0, 77, None),
        ("BHZ", -90, 0, None),
        ("BHZ", 90, 0, None),
        ("BHN", 90, 360, None),
        ("BHE", 90, 90, None),
        ("BHE", 0, 0, None),
        ("BH3", -12345, -12345, None),
        ("BHZ", 180, 0, (90, 0)),
        ("BH3", 0, 0, (-90, 0)),
        ("BHN", 90, -12.3, (0, 347.7)),
        ("BHE", -12345, 270, (None, 270)),
        ("BH1", 90, 0, (0, 0)),
    ],
)
def test_sac_gives_a_direction_only_where_the_name_does_not(tmp_path, code, incidence, azimuth, expected):
    epochs = sac(tmp_path, code, cmpinc=incidence, cmpaz=azimuth).epochs
    assert [(epoch.dip, epoch.azimuth) for epoch in epochs] == [expected] * bool(expected)
    for epoch in epochs:
        assert (epoch.channel, epoch.response) == (code, None)
        assert (epoch.start_s, epoch.end_s) == pytest.approx((MIDNIGHT.timestamp, MIDNIGHT.timestamp + 45), abs=1e-3)


def test_quiet_samples_do_not_make_a_file_look_like_segy(tmp_path):
    for raw in (record(np.full(900, 0x50000), MIDNIGHT), as_bytes(made(np.full(900, 2.0000005, "f4")), "SAC")):
        assert raw[3224:3226] in (b"\0\5", b"\2\0")
        assert list(scanned(tmp_path, raw).channels) == [CHANNEL]
