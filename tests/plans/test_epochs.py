"""What the station lists say of a channel on each day, without running anything."""

from types import SimpleNamespace

import numpy as np
import pytest

from codawatch.config.settings import Preprocess, Source
from codawatch.plans.inventory import Inventory, Orientations
from codawatch.plans.network.corrections import corrections
from codawatch.plans.network.whereabouts import whereabouts
from codawatch.science.baseline import Baselines, Run
from codawatch.sources.stations.index import StationIndex
from codawatch.sources.stations.metadata import EARLIEST, LATEST, Epoch, StationList
from codawatch.sources.stations.sensors import Seen, channels_of, choose

DAY = 86_400
HERE, THERE = (35.0, 139.0), (35.1, 139.0)


def epoch(code="BHZ", first=None, stop=None, place=HERE, **more):
    times = EARLIEST if first is None else first * DAY, LATEST if stop is None else stop * DAY
    return Epoch("XX", "A", *place, "", code, *times, **more)


def index(*epochs):
    return StationIndex.of([StationList(list(epochs))], [f"XX.A..{e.channel}" for e in epochs])


@pytest.mark.parametrize(
    ("epochs", "day", "steps"),
    [
        ([epoch(dip=-90)], 5, []),
        ([epoch(stop=5.5, dip=-90), epoch(first=5.5, dip=90)], 5, [[0, ""], [43_200, "-"]]),
        ([epoch(dip=90, response="r", response_is_upright=True)], 5, [[0, "r"]]),
        ([epoch(dip=90), epoch(response="r")], 5, [[0, "-r"]]),
        ([epoch(first=0, stop=3, response="old"), epoch(first=9, response="new")], 8, [[0, "old"]]),
        ([epoch(first=9, response="new")], 2, [[0, "new"]]),
        ([epoch(stop=3, response="old"), epoch(first=3)], 5, []),
    ],
)
def test_a_day_is_corrected_once_for_its_dip_and_borrows_no_other_sensors_response(epochs, day, steps):
    assert corrections([vars(e) for e in epochs], (), day, []) == steps


def test_a_day_keeps_its_response_when_the_list_forgets_its_epoch():
    assert corrections([vars(epoch(first=9, response="new"))], (), 2, [[0, "old"]]) == [[0, "old"]]


@pytest.mark.parametrize(
    ("dips", "vertical"),
    [
        ({"Z": -90, "N": -90, "E": -90}, "Z"),
        ({"Z": 0, "N": 90, "E": 90}, "Z"),
        ({"Z": None, "1": -90}, "Z"),
        ({"1": 0, "2": 0, "3": 90}, "3"),
        ({"Z": 0, "N": -90, "E": 0}, "N"),
    ],
)
def test_dips_that_contradict_each_other_leave_the_z_the_vertical(dips, vertical):
    recorded = {f"XX.A..BH{letter}": {"first": 0, "last": 9} for letter in dips}
    aims = Orientations(index(*(epoch(f"BH{letter}", dip=dip) for letter, dip in dips.items())), recorded)
    upright = [
        c for c in recorded if (c.endswith("Z") or aims.dips(c).on(5) in (-90, 90)) and aims.is_vertical(c).on(5)
    ]
    assert upright == [f"XX.A..BH{vertical}"]


def test_a_vertical_by_its_dip_alone_displaces_no_z_that_has_correlations():
    for is_stored, used in ((False, "XX.A..HH3"), (True, "XX.A..HNZ")):
        seen = {"XX.A..HH3": Seen(range(9), 100, -90), "XX.A..HNZ": Seen(range(9), 100, is_stored=is_stored)}
        assert channels_of(choose(seen, Source(path="x"))[0]) == [used]


@pytest.mark.parametrize(
    ("epochs", "places"),
    [
        ([epoch(stop=3), epoch(first=3, place=THERE)], "HHHTTTTT"),
        ([epoch(stop=3.4), epoch(first=3.4, place=THERE)], "HHH-TTTT"),
        ([epoch(first=-9), epoch(first=3, stop=5, place=THERE)], "HHHTTHHH"),
        ([epoch(stop=3, place=(35.0002, 139.0)), epoch(first=3)], "HHHHHHHH"),
    ],
    ids=["at midnight", "by day", "and back", "a better survey"],
)
def test_where_a_channel_stood(epochs, places):
    catalog = SimpleNamespace(channels={"XX.A..BHZ": {"first": 0, "last": 7}}, write_channels=lambda: None)
    config = SimpleNamespace(preprocess=Preprocess(), source=Source(path="x"))
    for stations in (index(*epochs), index()):
        stays = whereabouts(config, Inventory(catalog, stations), ["XX.A..BHZ"])
        assert "".join({HERE: "H", THERE: "T", None: "-"}[stays["XX.A..BHZ"].on(day)] for day in range(8)) == places


def levels(series, stations, daily=None):
    def reader(table):
        padded = np.pad(table, ((0, 0), (500, 500)), constant_values=np.nan)
        return lambda pair, days: (padded[pair, np.array(days) + 500], np.zeros(len(days), int))

    runs = [Run(int(np.isfinite(row).argmax()), pair, 0) for pair, row in enumerate(series)]
    zero = Baselines(runs, np.array(stations), reader(series), 10, reader(series if daily is None else daily))
    return series - np.array([zero[pair, 0] for pair in range(len(series))])[:, None], zero.bridged


def test_a_new_pair_keeps_what_set_its_forerunner_apart_from_the_neighbours():
    """The first pair had fallen by 1 alone. In the gap, everything fell by 0.2 more."""
    days = np.arange(100)
    common = -0.2 * (days >= 52)
    old, new = np.where(days < 50, -1.0 * (days >= 20), np.nan), np.where(days >= 55, 7.0, np.nan)
    values, bridged = levels(np.array([old, common, new]), [[0, 1], [1, 2], [0, 1]])
    assert (values[2, -1], bridged) == (pytest.approx(-1.2), [])


def test_a_step_just_before_a_lone_pair_ends_is_carried_over_in_full():
    days, noise = np.arange(100), np.random.default_rng(0).normal(0, 0.01, 100)
    daily = np.where(days < 50, -0.3 * (days >= 48) + noise, np.nan)
    stacks, new = np.convolve(daily, np.ones(11) / 11)[:100], np.where(days >= 55, 7.0, np.nan)
    values, bridged = levels(np.array([stacks, new]), [[0, 1], [0, 1]], np.array([daily, new]))
    assert (values[1, -1], len(bridged)) == (pytest.approx(-0.3, abs=0.02), 1)
