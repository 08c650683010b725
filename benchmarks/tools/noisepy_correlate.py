"""Runs in NoisePy's environment: its own correlation of one day, into ASDF files in CCF/."""

import json
import sys
from datetime import datetime, timedelta

import obspy
from datetimerange import DateTimeRange
from noisepy.seis import cross_correlate
from noisepy.seis.io.asdfstore import ASDFCCStore
from noisepy.seis.io.datatypes import Channel, ChannelData, ChannelType, ConfigParameters, Station
from noisepy.seis.io.numpystore import NumpyCCStore
from noisepy.seis.io.stores import RawDataStore

options = json.loads(sys.argv[1])
start = datetime.fromisoformat(options["day"] + "T00:00+00:00")
recorded = obspy.read(f"{options['sds']}/*/*/*/*/*")


class Recordings(RawDataStore):
    def get_timespans(self) -> list[DateTimeRange]:
        return [DateTimeRange(start, start + timedelta(seconds=options["seconds"]))]

    def get_channels(self, timespan: DateTimeRange) -> list[Channel]:
        return [Channel(ChannelType("HHZ"), Station("XX", name, *at, 0)) for name, at in options["stations"].items()]

    def read_data(self, timespan: DateTimeRange, chan: Channel) -> ChannelData:
        return ChannelData(recorded.select(station=chan.station.name).copy())

    def get_inventory(self, timespan: DateTimeRange, station: Station) -> obspy.Inventory:
        return obspy.Inventory()


if __name__ == "__main__":
    settings = {"sampling_rate": options["rate_hz"], "maxlag": options["max_lag_s"], "rm_resp": "no", "ncomp": 1}
    settings |= {"freqmin": options["band_hz"][0], "freqmax": options["band_hz"][1]}
    if "pairs" in options:
        # It would otherwise drop every segment that holds a burst.
        settings |= {
            "inc_hours": options["seconds"] // 3600,
            "step": 900,
            "time_norm": "one_bit",
            "max_over_std": 10**9,
        }
    pairs = {frozenset(pair) for pair in options.get("pairs", ())}

    def is_wanted(source: Channel, receiver: Channel) -> bool:
        return not pairs or {source.station.name, receiver.station.name} in pairs

    # For timing, the faster of its stores.
    store = NumpyCCStore("CCF") if pairs else ASDFCCStore("CCF")
    cross_correlate(Recordings(), ConfigParameters(**settings), store, pair_filter=is_wanted)
