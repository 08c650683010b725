"""The `sds` source: YEAR/NET/STA/CHA.TYPE/NET.STA.LOC.CHA.TYPE.YEAR.DAY.

The names spare opening files of other channels and days. What a file holds is still taken from its headers,
because a day's first records often lie in the file of the day before.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import groupby

from ..config.days import days_of_year, to_date
from .files import Files
from .places import File
from .stations.channels import is_asked_for, is_selected, may_be_selected
from .stations.metadata import station_of

_NAME = re.compile(r"((?:[^./]*\.){3}[^./]*)\.[A-Z]\.(\d{4})\.(\d{1,3})(?:\.(?:gz|bz2|xz))?")


class Sds(Files):
    def files(self, days: range) -> Iterator[File]:
        years = range(to_date(days.start - 1).year, to_date(days.stop).year + 1)
        listing = self._place.walk(lambda folder: not re.fullmatch(r"\d{4}", folder) or int(folder) in years)
        for _, of_station in groupby(listing, lambda file: file.name.split("/")[:-2]):
            by_channel: dict[str, list[File]] = defaultdict(list)
            for file in of_station:
                if (name := _NAME.fullmatch(file.name.rpartition("/")[2])) and int(name[2]) in years:
                    day = days_of_year(int(name[2])).start + int(name[3]) - 1
                    by_channel[name[1]] += [file] * (days.start - 1 <= day <= days.stop)
                elif file.obstacle and not name:
                    yield file
            for channel in self._worth_opening(by_channel):
                yield from by_channel[channel]

    def _worth_opening(self, channels: Collection[str]) -> Iterator[str]:
        """Also a numbered component with no Z beside it; and those of a station with nothing to use, so it is named."""
        settings = self._settings
        served = {station_of(channel) for channel in channels if may_be_selected(channel, settings)}
        for channel in channels:
            may_be_vertical = may_be_selected(channel, settings) and channel[:-1] + "Z" not in channels
            is_alone = is_asked_for(channel, settings) and station_of(channel) not in served
            if is_selected(channel, settings) or may_be_vertical or is_alone:
                yield channel
