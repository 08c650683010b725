"""The `sds` source: YEAR/NET/STA/CHA.TYPE/NET.STA.LOC.CHA.TYPE.YEAR.DAY.

The names spare opening files of other channels and days. What a file holds is still taken from its headers,
because a day's first records often lie in the file of the day before.
"""

import re
from collections.abc import Iterator

from ..config.days import days_of_year, to_date
from .channels import is_selected
from .files import Files
from .places import File

_NAME = re.compile(r"((?:[^./]*\.){3}[^./]*)\.[A-Z]\.(\d{4})\.(\d{1,3})(?:\.(?:gz|bz2|xz))?")


class Sds(Files):
    def files(self, days: range) -> Iterator[File]:
        years = range(to_date(days.start - 1).year, to_date(days.stop).year + 1)
        selected: dict[str, bool] = {}
        for file in self._place.walk(lambda folder: not re.fullmatch(r"\d{4}", folder) or int(folder) in years):
            if (name := _NAME.fullmatch(file.name.rpartition("/")[2])) and int(name[2]) in years:
                if name[1] not in selected:
                    selected[name[1]] = is_selected(name[1], self._settings)
                day = days_of_year(int(name[2])).start + int(name[3]) - 1
                if selected[name[1]] and days.start - 1 <= day <= days.stop:
                    yield file
            elif file.obstacle and not name:
                yield file
