"""The user's station lists as an import needs them, before there is a run or a store."""

from ..config.settings import Source
from ..sources.coordinates import Frame
from ..sources.stations import read_station_file, station_files
from .station_index import StationIndex


def listed_stations(source: Source) -> StationIndex:
    lists = [read_station_file(item, Frame.of(source), lambda _: False) for item in station_files(source)]
    return StationIndex.of(lists)
