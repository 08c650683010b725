"""Which of a station's channels are used, and under which name."""

import pytest

from codawatch.config.loading import load
from codawatch.config.settings import Source
from codawatch.sources.stations.channels import is_selected, why_not_selected
from codawatch.sources.stations.sensors import Seen, channels_of, choose

HERE, NEAR, FAR = (35, 139), (35.0001, 139), (35.01, 139)


def chosen(days, **settings):
    return channels_of(choose({name: Seen(own, 20) for name, own in days.items()}, Source(path="x", **settings))[0])


def test_one_sensor_a_station_by_a_stated_order_that_can_be_overridden():
    seen = dict.fromkeys(["XX.A.10.HHZ", "XX.A.00.HHZ", "XX.A.00.BHZ", "XX.A.00.HNZ"], Seen(range(100), 20))
    assert channels_of(choose(seen, Source(path="x"))[0]) == ["XX.A.00.HHZ"]
    stations, skipped = choose(seen, Source(path="x", prefer=["BHZ"]))
    assert (channels_of(stations), "source.prefer" in skipped["XX.A.00.HHZ"]) == (["XX.A.00.BHZ"], True)


@pytest.mark.parametrize(
    ("better", "lesser", "both"),
    [
        (range(50, 99), range(50), True),
        (range(50), range(50, 51), True),
        ([range(1), range(99, 100)], range(100), True),
        (range(99), range(100), False),
        ([range(40), range(45, 100)], range(100), False),
        ([range(40), range(46, 100)], range(100), True),
    ],
)
def test_a_lesser_sensor_is_added_for_the_days_that_only_it_has(better, lesser, both):
    assert chosen({"XX.A..HHZ": better, "XX.A..EHZ": lesser}) == ["XX.A..EHZ"] * both + ["XX.A..HHZ"]


def test_horizontals_come_from_the_sensor_that_has_them():
    source = load({"source": {"path": "x"}, "correlate": {"components": ["ZZ", "TT"]}}).source
    names = ["XX.A..HHZ", "XX.A..HHE", "XX.A..BHZ", "XX.A..BHN", "XX.A..BHE", "XX.B..BH1", "XX.B..BH2"]
    stations = choose(dict.fromkeys(names, Seen(range(9), 20)), source)[0]
    assert (stations["XX.A"].verticals, stations["XX.A"].horizontals) == (["XX.A..HHZ"], [("XX.A..BHN", "XX.A..BHE")])
    assert stations["XX.B"].channels == ["XX.B..BH1", "XX.B..BH2"]


def test_a_horizontal_that_is_spelled_out_does_not_displace_the_vertical():
    codes = ["BHE", "BHN", "BHZ"]
    assert chosen({f"XX.A..{code}": range(9) for code in codes}, select=codes) == ["XX.A..BHZ"]


@pytest.mark.parametrize(
    ("second", "seen", "select", "names"),
    [
        ("XX.A.02.HHZ", Seen(range(9), 20, position=FAR), "*", ["XX.A", "XX.A.02"]),
        ("XX.A.01.BHZ", Seen(range(9), 20, position=FAR), "*", ["XX.A", "XX.A.01.BH"]),
        ("XX.A.02.HHZ", Seen(range(9), 20, position=NEAR), "*", ["XX.A"]),
        ("XX.A.02.HHZ", Seen(range(8, 30), 20, position=FAR), "*", ["XX.A"]),
        ("XX.A.02.HNZ", Seen(range(9), 20, position=FAR), "*", ["XX.A"]),
        ("XX.A.02.HNZ", Seen(range(9), 20, position=FAR), ["HHZ", "HNZ"], ["XX.A", "XX.A.02"]),
    ],
)
def test_sensors_that_record_side_by_side_at_different_places_are_stations(second, seen, select, names):
    both = {"XX.A.01.HHZ": Seen(range(9), 20, position=HERE), second: seen}
    assert list(choose(both, Source(path="x", select=select), apart_km=0.05)[0]) == names


@pytest.mark.parametrize(
    ("code", "dip", "reason"),
    [
        ("BH3", -90, ""),
        ("BH1", 88, ""),
        ("BHZ", 0, ""),
        ("BH3", None, "no station list gives its dip"),
        ("BHU", -35, "its dip is -35 degrees"),
        ("BDH", -90, "records pressure"),
        ("BHE", 0, "it is horizontal"),
    ],
)
def test_a_vertical_is_known_by_its_dip_and_any_channel_can_be_asked_for(code, dip, reason):
    channel, source = f"XX.A..{code}", Source(path="x")
    assert is_selected(channel, source, dip) == (not reason)
    assert reason in why_not_selected(channel, source, dip)
    assert is_selected(channel, Source(path="x", select=["BHZ", code]), dip)
